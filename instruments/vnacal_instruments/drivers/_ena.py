"""Keysight ENA: E5061B, E5063A, E5071C and E5072A."""

import re
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from vnacal_instruments._data import Capabilities, Complexes, RawSweep, Reals
from vnacal_instruments._link import Link
from vnacal_instruments._pieces import Piece
from vnacal_instruments._scpi_analyzer import pairs
from vnacal_instruments._terms import TermAnalyzer

WITHOUT_SWEEP_TIME = {k: v for k, v in TermAnalyzer.headers.items() if k != "sweep time"}
_TERMS = {"leakage": ("ED", "EX"), "match": ("ES", "EL"), "tracking": ("ER", "ET")}
_POWER_COLUMN_FLAG = 3  # its place in the header of a segment table


class Ena(TermAnalyzer):
    """Traces have numbers, so the user's first few are borrowed."""

    headers: ClassVar[dict[str, str]] = TermAnalyzer.headers | {"if_bandwidth": "SENS{c}:BAND"}
    trigger_source: ClassVar[str] = "BUS"
    most_averages = 999
    point_counts = range(2, 20_002)
    segment_rows = 201

    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        self.has_raw_array = True
        self._borrowed = 0
        self.discover()
        self.sense, self.calc = f"SENS{self.channel}", f"CALC{self.channel}"

    @classmethod
    def recognizes(cls, identity: str) -> bool:
        return bool(re.match(r"(Keysight|Agilent)[^,]*,\s*E50[67]\d", identity, re.IGNORECASE))

    def discover(self) -> None:
        ports = self.optional_count("SERV:PORT:COUN?", 2)
        self.capabilities = Capabilities(ports=ports, error_terms=True)
        self.channel = self.optional_count("SERV:CHAN:ACT?", 1)
        # Elsewhere the raw array is unconfirmed, and traces are read with all processing off.
        self.has_raw_array = not re.match(r"E506\d|E507[01][AB]", self.model)

    def take_over(self) -> None:
        panel = self.panel
        self.scpi.errors()
        # A bus trigger is dropped unless the channel is waiting for one.
        panel.set("trigger", "TRIG:SOUR", self.trigger_source)
        panel.set("continuous sweep", f"INIT{self.channel}:CONT", 1)
        self.prepare_channel()

    def prepare_channel(self) -> None:
        panel = self.panel
        self.scpi.write("ABOR")
        panel.set_if_present("trigger scope", "TRIG:SCOP", "ACT")
        if not panel.set_if_present("averaging trigger", "TRIG:AVER", 1):
            self.most_averages = 1
        panel.set("correction", self.header("correction"), 0)
        panel.set_if_present("port extension", f"{self.sense}:CORR:EXT", 0)
        panel.set_if_present("fixture", f"{self.calc}:FSIM:STAT", 0)
        self.set_format()

    def set_format(self) -> None:
        self.panel.set("format", "FORM:DATA", "REAL")  # 64 bits, unlike on the PNA
        self.panel.set("byte order", "FORM:BORD", "SWAP")
        self.scpi.binary = True

    def power_headers(self) -> list[str]:
        power = self.header("power")
        if self.scpi.optional(f"{power}:PORT:COUP?") not in ("0", "+0"):
            return [power]
        return [f"{power}:PORT{port}" for port in range(1, self.capabilities.ports + 1)]

    def has_own_levels(self) -> bool:
        if self.scpi.query(f"{self.header('spacing')}?") != "SEGM":
            return super().has_own_levels()
        return bool(self.scpi.array(f"{self.sense}:SEGM:DATA?", count=None)[_POWER_COLUMN_FLAG])

    def load_segments(self, piece: Piece) -> None:
        table = f"{self.sense}:SEGM:DATA"
        if not self.panel.knows("segments"):
            found = self.scpi.array(f"{table}?", count=None)
            self.panel.on_put_back("segments", f"{table} {self.scpi.encoded(found)}")
        # The zeros: by start and stop, and with no IF bandwidth, power, delay or time of their own.
        values = np.append([5, 0, 0, 0, 0, 0, len(piece.segments)], piece.segments)
        self.scpi.write(f"{table} {self.scpi.encoded(values)}")

    def show_traces(self, count: int) -> None:
        header = f"{self.calc}:PAR:COUN"
        if self.scpi.number(f"{header}?") < count:
            self.panel.set("trace count", header, count, watch=False)

    def sweep_traces(self, parameters: Sequence[str]) -> None:
        """A port drives only while some trace needs it. Spare borrowed traces repeat the others."""
        self._borrowed = max(len(parameters), self._borrowed * self.panel.knows("trace 1"))
        self.show_traces(self._borrowed)
        commands = []
        for index in range(self._borrowed):
            trace = f"{self.calc}:PAR{index + 1}"
            self._borrow(f"trace {index + 1}", trace)
            commands.append(f"{trace}:DEF {parameters[index % len(parameters)]}")
        self.scpi.write(*commands)
        restart = [f"{self.sense}:AVER:CLE"] if self.own_averages > 1 else []
        self.trigger(*restart, "TRIG:SING", "*OPC?")  # *OPC? does not wait for a plain TRIG

    def read_raw(self, names: Sequence[str], points: int) -> list[Complexes]:
        return [self.read_trace(f"{self.sense}:DATA:RAWD? {name}", points=points) for name in names]

    def measure(self, piece: Piece, ports: Sequence[int]) -> RawSweep:
        parameters = [f"S{receiver}{source}" for receiver, source in pairs(ports)]
        if self.has_raw_array:
            self.sweep_traces([f"S{port}{port}" for port in ports])
            return self.assembled(self.read_raw(parameters, piece.points))
        self.sweep_traces(parameters)
        if not self.panel.knows("selection"):
            selected = self.optional_count(f"SERV:CHAN{self.channel}:TRAC:ACT?", 1)
            self.panel.on_put_back("selection", f"{self.calc}:PAR{selected}:SEL")
        reads = ((f"{self.calc}:PAR{n}:SEL", f"{self.calc}:DATA:SDAT?") for n in range(1, 17))
        return self.assembled(
            [self.read_trace(*next(reads), points=piece.points) for _ in parameters]
        )

    def read_frequencies(self, count: int | None) -> Reals:
        return self.scpi.array(f"{self.sense}:FREQ:DATA?", count=count)

    def term_command(self, kind: str, receiver: int, source: int) -> tuple[str, str]:
        return f"{self.sense}:CORR:COEF", f"{_TERMS[kind][receiver != source]},{receiver},{source}"

    def begin_terms(self, ports: Sequence[int]) -> None:
        listed = ",".join(map(str, ports))
        self.scpi.write(f"{self.sense}:CORR:COEF:METH:SOLT{len(ports)} {listed}")

    def finish_terms(self) -> None:
        self.scpi.write(f"{self.sense}:CORR:COEF:SAVE")
        self.scpi.write(f"{self.header('correction')} 1")

    def terms_frequencies(self) -> Reals:
        """The analyzer interpolates its terms to the sweep that it has."""
        return self.read_frequencies(None)

    def measure_both(
        self, piece: Piece, ports: Sequence[int]
    ) -> tuple[Complexes, Complexes] | None:
        if not self.has_raw_array:
            return None
        raw, shown = self.measure(piece, ports).s, []
        for receiver, source in pairs(ports):
            query = f"{self.sense}:DATA:CORR? S{receiver}{source}"
            if (values := self.scpi.optional_array(query, 2 * piece.points)) is None:
                return None
            shown.append(values.view(complex))
        return raw, self.assembled(shown).s

    def _borrow(self, name: str, trace: str) -> None:
        if self.panel.knows(name):
            return
        parameter = self.scpi.query(f"{trace}:DEF?").partition("(")[0]
        undo = [f"{trace}:DEF {parameter}"]
        # A receiver trace also has a source port.
        if not parameter.startswith("S") and (source := self.scpi.optional(f"{trace}:SPOR?")):
            undo.append(f"{trace}:SPOR {source}")
        self.panel.on_put_back(name, lambda: self.scpi.write(*undo))
