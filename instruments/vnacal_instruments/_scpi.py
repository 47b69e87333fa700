"""What SCPI analyzers share: an error queue, read-back, and putting settings back."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vnacal_instruments._analyzer import Analyzer
from vnacal_instruments._errors import DriverError
from vnacal_instruments._link import Link

_SIMULATOR_SERIAL = "VNACALSIM"
_QUEUE_LENGTH = 100


class ScpiAnalyzer(Analyzer):
    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        self._undo: list[str] = []
        self._remembered: set[str] = set()
        self.write("*CLS")

    def query(self, *commands: str, extra_time: float = 0.0) -> str:
        with self.link.exchange(_joined(commands), extra_time):
            return self.link.read_line()

    def query_number(self, command: str) -> float:
        reply = self.query(command)
        try:
            return float(reply)
        except ValueError:
            raise DriverError(
                f"{command} was answered with {reply[:60]!r}, not a number."
            ) from None

    def query_doubles(self, *commands: str, count: int) -> NDArray[np.float64]:
        """A little-endian 64-bit block; the link is allowed 100 kB/s, as slow GPIB gives."""
        with self.link.exchange(_joined(commands), extra_time=8 * count / 1e5):
            values = np.frombuffer(self.link.read_block(8 * count), "<f8")
        if not (abs(values) < 9e37).all():  # SCPI writes NaN as 9.91e37
            raise DriverError(f"The reply to {commands[-1]} holds values that are not numbers.")
        return values

    def write(self, *commands: str) -> None:
        """Send commands, and raise if the analyzer objects."""
        with self.link.exchange(_joined(commands)):
            pass
        self.raise_errors(_joined(commands))

    def raise_errors(self, context: str) -> None:
        errors = []
        for _ in range(_QUEUE_LENGTH):
            reply = self.query("SYST:ERR?")
            if reply.split(",")[0].strip("+- ") == "0":
                break
            errors.append(reply)
        if errors:
            raise DriverError(f"After {context!r} the analyzer reports {'; '.join(errors[:5])}.")

    def remember(self, header: str) -> None:
        """Arrange for this setting's present value to come back on closing."""
        if header not in self._remembered:
            self.on_restore(f"{header} {self.query(f'{header}?')}")
            self._remembered.add(header)

    def on_restore(self, command: str) -> None:
        """Commands run on closing, the latest first."""
        self._undo.append(command)

    def set_word(self, header: str, word: str) -> None:
        self.remember(header)
        self.write(f"{header} {word}")
        if (actual := self.query(f"{header}?").replace("+", "")) != word:
            raise DriverError(f"{header} was set to {word}, but reads back as {actual}.")

    def set_number(self, header: str, value: float) -> None:
        self.remember(header)
        self.write(f"{header} {value!r}")

    def read_back(self, header: str, name: str, wanted: float | None, tolerance: float) -> float:
        actual = self.query_number(f"{header}?")
        if wanted is not None and not math.isclose(actual, wanted, abs_tol=tolerance):
            raise DriverError(
                f"The analyzer cannot set {name} to {wanted:.12g}: it went to {actual:.12g}."
            )
        return actual

    def simulated_kit(self) -> str | None:
        return self.query("SIM:KIT?") if _SIMULATOR_SERIAL in self.identity else None

    def simulate_connection(self, item: str, ports: Sequence[int]) -> None:
        self.write(f"SIM:CONN '{item}',{','.join(map(str, ports))}")

    def restore(self) -> None:
        commands, self._undo, self._remembered = self._undo[::-1], [], set()
        if commands:
            self.write("*CLS", "ABOR", *commands)


def _joined(commands: Sequence[str]) -> str:
    rooted = [command if command.startswith("*") else f":{command}" for command in commands]
    return ";".join(rooted).removeprefix(":")
