"""Keysight PNA, PNA-X and PNA-L."""

import re
from collections.abc import Sequence

import numpy as np

from vnacal_instruments._analyzer import Capabilities, RawSweep, SweepSettings
from vnacal_instruments._errors import DriverError
from vnacal_instruments._link import Link
from vnacal_instruments._scpi import ScpiAnalyzer


class Pna(ScpiAnalyzer):
    """Works in the active channel, with hidden measurements of its own."""

    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        self.capabilities = Capabilities(ports=int(self.query_number("SYST:CAP:HARD:PORT:COUN?")))
        self._channel = int(self.query_number("SYST:ACT:CHAN?")) or 1
        self._sense, self._calc = f"SENS{self._channel}", f"CALC{self._channel}"
        self._traces: set[str] = set()
        self._settings: SweepSettings | None = None
        self._f = np.empty(0)

    @classmethod
    def recognizes(cls, identity: str) -> bool:
        return bool(re.match(r"(Keysight|Agilent)[^,]*,\s*(N52\d\d|E83\d\d)", identity))

    def configure(self, wanted: SweepSettings) -> SweepSettings:
        if wanted.segments:
            raise DriverError("This driver takes linear and log sweeps.")
        self._settings = None
        self._take_over()
        sense, power = self._sense, f"SOUR{self._channel}:POW"
        numbers = {
            "start": (f"{sense}:FREQ:STAR", 1.0),
            "stop": (f"{sense}:FREQ:STOP", 1.0),
            "points": (f"{sense}:SWE:POIN", 0.0),
            # The analyzer rounds up to its next filter, at most half as wide again.
            "if_bandwidth": (f"{sense}:BWID", (wanted.if_bandwidth or 0) / 2),
            "power": (power, 0.01),
            "averages": (f"{sense}:AVER:COUN", 0.0),
        }
        for header, _ in numbers.values():
            self.remember(header)
        self.set_word(f"{sense}:SWE:TYPE", "LOG" if wanted.spacing == "log" else "LIN")
        self.set_word(f"{sense}:AVER", "1" if wanted.averages > 1 else "0")
        for name, (header, _) in numbers.items():
            if (value := getattr(wanted, name)) is not None:
                self.set_number(header, value)
        actual = {
            name: self.read_back(header, name, getattr(wanted, name), tolerance)
            for name, (header, tolerance) in numbers.items()
        }
        self.set_number(f"{sense}:SWE:GRO:COUN", wanted.averages)
        self._f = self.query_doubles(f"{sense}:X?", count=int(actual["points"]))
        self._settings = SweepSettings(
            actual["start"],
            actual["stop"],
            int(actual["points"]),
            actual["if_bandwidth"],
            actual["power"],
            wanted.averages,
            wanted.spacing,
        )
        return self._settings

    def sweep(self, ports: Sequence[int]) -> RawSweep:
        settings = self._settings or self.configure(SweepSettings())
        # A port drives only if some measurement needs it.
        names = [self._trace(f"S{receiver}{source}") for receiver in ports for source in ports]
        sweeps = self.capabilities.ports * settings.averages
        duration = self.query_number(f"{self._sense}:SWE:TIME?") * sweeps
        trigger = (f"{self._sense}:AVER:CLE", f"{self._sense}:SWE:MODE GRO", "*OPC?")
        self.query(*trigger, extra_time=2 * duration)
        self.raise_errors("the sweep")
        traces = [
            self.query_doubles(
                f"{self._calc}:PAR:SEL '{name}'",
                f"{self._calc}:DATA? RDATA",
                count=2 * len(self._f),
            ).view(complex)
            for name in names
        ]
        self.raise_errors("reading the sweep")
        return RawSweep(self._f, np.stack(traces, axis=-1).reshape(-1, len(ports), len(ports)))

    def _take_over(self) -> None:
        # Remembered first, so that they come back last, on the user's own stimulus.
        self.set_word(f"{self._sense}:SWE:MODE", "HOLD")
        if not self._traces:
            if selected := self.query(f"{self._calc}:PAR:SEL?").strip('"'):
                self.on_restore(f"{self._calc}:PAR:SEL '{selected}'")
            self.write(f"{self._calc}:PAR:SEL '{self._trace('S11')}'")
        self.set_word(f"{self._sense}:CORR", "0")
        self.set_word(f"{self._sense}:CORR:EXT", "0")
        self.set_word(f"{self._sense}:AVER:MODE", "SWE")
        self.set_word("TRIG:SOUR", "IMM")
        self.set_word("FORM", "REAL,64")
        self.set_word("FORM:BORD", "SWAP")

    def _trace(self, parameter: str) -> str:
        name = f"vnacal_{parameter}"
        if name not in self._traces:
            # A client that was killed leaves its measurements behind.
            if f"{name}," not in self.query(f"{self._calc}:PAR:CAT:EXT?"):
                self.write(f"{self._calc}:PAR:EXT '{name}','{parameter}'")
            self._traces.add(name)
            self.on_restore(f"{self._calc}:PAR:DEL '{name}'")
        return name
