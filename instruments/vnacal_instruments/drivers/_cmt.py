"""Copper Mountain, through its S2VNA or S4VNA program."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from vnacal_instruments._data import RawSweep
from vnacal_instruments._errors import DriverError
from vnacal_instruments._pieces import Piece
from vnacal_instruments.drivers._ena import WITHOUT_SWEEP_TIME, Ena


class CopperMountain(Ena):
    headers: ClassVar[dict[str, str]] = WITHOUT_SWEEP_TIME
    point_counts = range(2, 500_002)

    @classmethod
    def recognizes(cls, identity: str) -> bool:
        return bool(re.match(r"(CMT|Copper Mountain[^,]*|Planar)\s*,", identity, re.IGNORECASE))

    def discover(self) -> None:
        super().discover()
        if self.scpi.optional("SYST:READ?") == "0":
            raise DriverError("The Copper Mountain program has not found its analyzer yet.")
        self.capabilities = replace(self.capabilities, switch_terms=True)

    def set_format(self) -> None:
        """The socket carries only ASCII, and some versions do not know the setting."""
        if "HISLIP" in self.link.address.upper():
            super().set_format()
        else:
            self.panel.set_if_present("format", "FORM:DATA", "ASC")

    def measure_switch_terms(self, piece: Piece, ports: Sequence[int]) -> RawSweep:
        """R is a port's reference receiver and T its test receiver; then receiver and source."""
        self.sweep_traces([f"S{port}{port}" for port in ports])
        terms = []
        for source, idle in (ports, ports[::-1]):
            names = f"R{idle}{source}", f"T{idle}{source}", f"R{source}{source}", f"S{idle}{source}"
            returning, leaving, incident, ratio = self.read_raw(names, piece.points)
            if not (leaving.all() and np.allclose(ratio * incident, leaving, rtol=1e-3, atol=0)):
                raise DriverError(
                    "The analyzer's raw S-parameters are not plain ratios of its receivers, so "
                    "switch terms do not belong to them. Switch System Correction off in its "
                    "program, or use a method that needs no switch terms."
                )
            terms.append(returning / leaving)
        return self.assembled_switch_terms(*terms)
