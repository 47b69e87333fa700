"""NanoVNA-H, H4 and their kin, through the text shell."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vnacal_instruments._analyzer import SIMULATOR_SERIAL, refusal
from vnacal_instruments._data import RawSweep, SweepSettings
from vnacal_instruments._errors import DriverError, LinkError
from vnacal_instruments._link import Link
from vnacal_instruments._pieces import Limits, Piece
from vnacal_instruments.drivers._one_path import OnePathAnalyzer

_PROMPT = b"ch> "
# Frequency, S11 and S21, without calibration, delay or offset, in binary.
_RAW_BINARY = 1 | 2 | 4 | 8 | 16 | 32 | 128
_RECORD = np.dtype([("f", "<u4"), ("s11", "<c8"), ("s21", "<c8")])
_LARGEST_DIVIDER = 512
_SKIPS_DELAY_FROM = (1, 1)  # the firmware version


class NanoVna(OnePathAnalyzer):
    """Power is a drive step and not in dBm, so it is left alone."""

    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        link.resynchronize = self._resynchronize
        self._markers = 0
        self._undo: dict[str, str] = {}
        self._if_bandwidth: float | None = None
        points = re.search(r"\bp:(\d+)", _ask(link, "info"))
        self._most_points = int(points[1]) if points else 101

    @classmethod
    def recognizes(cls, identity: str) -> bool:
        return identity.startswith("NanoVNA shell,")

    @classmethod
    def identify(cls, link: Link) -> str:
        _skip_to(link, "hello")
        info, version = _ask(link, "info"), _ask(link, "version")
        if "tinysa" in info.lower() or "vna" not in info.lower():
            raise DriverError(f"This is not a NanoVNA: it says {info[:80]!r}.")
        board = re.search(r"Board:\s*([^\r\n,]+)", info)
        serial = SIMULATOR_SERIAL if SIMULATOR_SERIAL in info else "0"
        return f"NanoVNA shell,{board[1] if board else 'NanoVNA'},{serial},{version}"

    def ask_operator(self, request: str) -> str:
        return _ask(self.link, f"sim {request}")

    def read_panel(self) -> SweepSettings:
        if not (sweep := re.fullmatch(r"(\d+) (\d+) (\d+)", reply := _ask(self.link, "sweep"))):
            raise LinkError(f"The NanoVNA describes its sweep as {reply[:60]!r}.")
        start, stop, points = map(int, sweep.groups())
        return SweepSettings(start, stop, points, self._bandwidth("")[1])

    def take_over(self) -> None:
        """Older firmware ignores the request for raw data, and says nothing."""
        link, undo = self.link, self._undo
        undo.setdefault("pause", "resume")
        if "cal'ed" in _ask(link, "cal"):
            undo.setdefault("cal", "cal on")
        undo.setdefault("sweep", f"sweep {_ask(link, 'sweep')}")
        self._command("pause")
        self._command("cal off")
        version = re.search(r"(\d+)\.(\d+)", self.identity.rpartition(",")[2])
        if not version or (int(version[1]), int(version[2])) < _SKIPS_DELAY_FROM:
            if not re.fullmatch(r"[-+.\de]+", delay := _ask(link, "edelay")):
                raise DriverError(f"The NanoVNA gives its electrical delay as {delay[:40]!r}.")
            undo.setdefault("edelay", f"edelay {delay}")
            self._command("edelay 0")

    def set_levels(self, settings: SweepSettings) -> SweepSettings:
        divider, actual = self._bandwidth("")
        if actual is not None and settings.if_bandwidth not in (None, actual):
            self._undo.setdefault("bandwidth", f"bandwidth {divider}")
            fastest = self._bandwidth("0")[1] or 0.0
            count = min(max(int(fastest / (settings.if_bandwidth or 1)), 1), _LARGEST_DIVIDER)
            actual = self._bandwidth(str(count - 1))[1]
        self._if_bandwidth = actual
        return replace(settings, if_bandwidth=actual, power=None)

    def limits(self, whole: Piece) -> Limits:
        """A scan goes beyond the frequency range without complaint; the screen's sweep does not."""
        start, stop = (min(round(end), 2**32 - 1) for end in (whole.start, whole.stop))
        self._command(f"sweep {start} {stop}")
        actual = self.read_panel()
        for name, wanted in (("stop", whole.stop), ("start", whole.start)):
            if getattr(actual, name) != round(wanted):
                raise refusal(name, wanted, getattr(actual, name))
        return Limits(points=range(2, self._most_points + 1), whole_hertz=True)

    def measure(self, piece: Piece, ports: Sequence[int]) -> RawSweep:
        link, points = self.link, piece.points
        command = f"scan {round(piece.start)} {round(piece.stop)} {points} {_RAW_BINARY}"
        seconds = 2 * points * (2 / (self._if_bandwidth or 1e3) + 3e-3)
        with link.exchange(f"{command}\r", extra_time=seconds):
            _read_echo(link, command)
            if link.peek(1)[0] == _RAW_BINARY:
                if (head := struct.unpack("<HH", link.read_exactly(4))) != (_RAW_BINARY, points):
                    raise ValueError(f"the scan has {head[1]} points where {points} belong")
                records = np.frombuffer(link.read_exactly(points * _RECORD.itemsize), _RECORD)
                if link.read_until(_PROMPT).strip():
                    raise ValueError("the scan is longer than its header says")
                return self.assembled(records["f"], records["s11"], records["s21"], ports)
            text = link.read_until(_PROMPT).decode("latin-1")
            if len(words := text.split()) != 5 * points:
                raise ValueError(f"the scan is not {points} lines of data: {text[:60]!r}")
            table = np.array(words, float).reshape(points, 5)
        s11, s21 = np.ascontiguousarray(table[:, 1:]).view(complex).T
        return self.assembled(table[:, 0], s11, s21, ports)

    def watch(self) -> dict[str, str]:
        queries = {"if_bandwidth": "bandwidth", "power": "power", "delay": "edelay"}
        watched = {name: _ask(self.link, query) for name, query in queries.items()}
        return watched | {"correction": "on" if "cal'ed" in _ask(self.link, "cal") else "off"}

    def put_back(self) -> None:
        for name, command in reversed(list(self._undo.items())):
            _ask(self.link, command)
            del self._undo[name]

    def _command(self, command: str) -> None:
        if objection := _ask(self.link, command):
            raise DriverError(f"To {command!r} the NanoVNA answers {objection[:80]!r}.")

    def _bandwidth(self, divider: str) -> tuple[int, float | None]:
        """The divider and the bandwidth in Hz, where the firmware has that setting."""
        reply = _ask(self.link, f"bandwidth {divider}".strip())
        if divider and "Hz" not in reply:
            reply = _ask(self.link, "bandwidth")
        found = re.search(r"(\d+) \((\d+) ?Hz\)", reply)
        return (int(found[1]), float(found[2])) if found else (0, None)

    def _resynchronize(self) -> None:
        self._markers += 1
        _skip_to(self.link, f"marker{self._markers}")


def _ask(link: Link, command: str) -> str:
    with link.exchange(f"{command}\r"):
        _read_echo(link, command)
        return link.read_until(_PROMPT).decode("latin-1").strip()


def _read_echo(link: Link, command: str) -> None:
    if (echo := link.read_line()) != command:
        raise ValueError(f"the echo is {echo[:60]!r}")


def _skip_to(link: Link, word: str) -> None:
    """The shell answers a word that it does not know with that word and a question mark."""
    with link.exchange(f"\r{word}\r"):
        link.read_until(f"{word}?".encode())
        link.read_until(_PROMPT)
