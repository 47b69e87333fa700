"""Siglent SNA5000A. Its commands are known only from public drivers, so this keeps to few."""

import re
from collections.abc import Sequence
from typing import ClassVar

from vnacal_instruments._data import Capabilities, RawSweep, Reals
from vnacal_instruments._errors import LinkError
from vnacal_instruments._pieces import Piece
from vnacal_instruments._scpi import Scpi
from vnacal_instruments.drivers._ena import WITHOUT_SWEEP_TIME, Ena

_NOT_SWEPT = 1e-10


class _OneAtATime(Scpi):
    joins = False

    def start(self) -> None:
        """Without an error queue, reading back is the only check."""
        if not self._probe(self.error_query):
            self.error_query = ""
        self.errors()


class Siglent(Ena):
    speech = _OneAtATime
    headers: ClassVar[dict[str, str]] = WITHOUT_SWEEP_TIME
    trigger_source = "MAN"
    most_averages = segment_rows = 1

    @classmethod
    def recognizes(cls, identity: str) -> bool:
        return bool(re.match(r"Siglent[^,]*,\s*SNA5", identity, re.IGNORECASE))

    def discover(self) -> None:
        self.capabilities = Capabilities(ports=int(self.scpi.number("SERVICE:PORT:COUNT?")))

    def prepare_channel(self) -> None:
        self.panel.set_if_present("correction", self.header("correction"), 0)

    def power_headers(self) -> list[str]:
        return [self.header("power")]

    def has_own_levels(self) -> bool:
        return self.scpi.query(f"{self.header('spacing')}?").upper().startswith(("POW", "SEGM"))

    def show_traces(self, count: int) -> None:
        for trace in range(1, count + 1):
            self.panel.set(f"display of trace {trace}", f"DISP:WIND:TRAC{trace}", 1, watch=False)

    def measure(self, piece: Piece, ports: Sequence[int]) -> RawSweep:
        sweep = super().measure(piece, ports)
        if (abs(sweep.s).max(axis=1) < _NOT_SWEPT).any():
            raise LinkError("The analyzer handed out points that it had not swept.")
        return sweep

    def read_frequencies(self, count: int | None) -> Reals:
        return self.scpi.array(f"{self.calc}:DATA:XAXIS?", count=count)
