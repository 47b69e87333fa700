"""Keysight PNA, and the E5080, Streamline and PXI analyzers that share its firmware."""

import re
from collections.abc import Sequence
from itertools import count

import numpy as np

from vnacal_instruments._data import Capabilities, Complexes, RawSweep, Reals
from vnacal_instruments._errors import NoCalibrationError
from vnacal_instruments._link import Link
from vnacal_instruments._named_traces import NamedTraces
from vnacal_instruments._pieces import Piece
from vnacal_instruments._scpi_analyzer import pairs

_MODELS = r"N52\d\d|E83\d\d|E508\d|P50\d\d|P93\d\d|M9[348]\d\d"
_FACTORY_CORRECTED = r"E508\d|P50\d\d|P93\d\d|M9[348]\d\d"
_SEGMENT_COLUMNS = 7  # state, points, start, stop, IF bandwidth, dwell time and power
_TERMS = {"leakage": ("EDIR", "EXTLK"), "match": ("ESRM", "ELDM"), "tracking": ("ERFT", "ETRT")}


class Pna(NamedTraces):
    define_trace, list_traces = "EXT", "CAT:EXT?"
    most_averages = 65536
    point_counts = range(1, 100_004)
    segment_rows = 100

    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        # The E836x, which has two ports, does not know the question.
        ports = self.optional_count("SYST:CAP:HARD:PORT:COUN?", 2)
        self.capabilities = Capabilities(ports=ports, switch_terms=True, error_terms=True)
        self.channel = self.optional_count("SYST:ACT:CHAN?", 1)
        self._sense = f"SENS{self.channel}"
        self._factory = f"SYST:FCOR:CHAN{self.channel}"
        # With all processing off, SDATA is raw too; the oldest firmware may lack RDATA.
        self._raw = "SDATA" if self.model.startswith("E83") else "RDATA"

    @classmethod
    def recognizes(cls, identity: str) -> bool:
        return bool(re.match(rf"(Keysight|Agilent)[^,]*,\s*({_MODELS})", identity, re.IGNORECASE))

    def take_over(self) -> None:
        panel, sense = self.panel, self._sense
        self.scpi.errors()
        panel.set("sweep mode", f"{sense}:SWE:MODE", "HOLD", watch=False)
        panel.set("trigger", "TRIG:SOUR", "IMM")
        self.keep_selection()
        panel.set("correction", self.header("correction"), 0)
        panel.set_if_present("port extension", f"{sense}:CORR:EXT", 0)
        panel.set_if_present("fixture", f"CALC{self.channel}:FSIM:STAT", 0)
        panel.set_if_present("frequency offset", f"{sense}:FOM:STAT", 0)
        panel.set_if_present("average mode", f"{sense}:AVER:MODE", "SWE")
        if re.match(_FACTORY_CORRECTED, self.model):
            # Gain ranging makes the receivers depend on the device, which no calibration follows.
            panel.set_if_present("factory gain ranging", f"{self._factory}:RFR:STAT", 0)
            panel.set_if_present("factory correction", f"{self._factory}:COUP:STAT", "OFF")
        self.set_format()

    def power_headers(self) -> list[str]:
        power = self.header("power")
        if self.scpi.optional(f"{power}:COUP?") not in ("0", "+0"):
            return [power]
        return [f"{power}{port}" for port in range(1, self.capabilities.ports + 1)]

    def load_segments(self, piece: Piece) -> None:
        table = f"{self._sense}:SEGM"
        if not self.panel.knows("segments"):
            self.panel.on_put_back("segments", self._table_as_found(table))
        self.panel.set("segment power", f"{table}:POW:CONT", 0)
        self.panel.set("segment IF bandwidth", f"{table}:BWID:CONT", 0)
        values = np.array([(1, n, start, stop) for start, stop, n in piece.segments], float)
        self.scpi.write(f"{table}:LIST SSTOP,{len(values)},{self.scpi.encoded(values.ravel())}")

    def measure(self, piece: Piece, ports: Sequence[int]) -> RawSweep:
        return self.assembled(self._sweep([f"S{r}{s}" for r, s in pairs(ports)], piece))

    def measure_switch_terms(self, piece: Piece, ports: Sequence[int]) -> RawSweep:
        one, two = ports
        ratios = [f"a{two}/b{two},{one}", f"a{one}/b{one},{two}"]  # then the port that drives
        return self.assembled_switch_terms(*self._sweep(ratios, piece))

    def read_frequencies(self, count: int) -> Reals:
        return self.scpi.array(f"{self._sense}:X?", count=count)

    def term_command(self, kind: str, receiver: int, source: int) -> tuple[str, str]:
        name = _TERMS[kind][receiver != source]
        return f"{self._sense}:CORR:CSET:DATA", f"{name},{receiver},{source}"

    def begin_terms(self, ports: Sequence[int]) -> None:
        """In a new Cal Set, so that none is overwritten."""
        listing = self.scpi.optional("CSET:CAT? NAME") or self.scpi.optional(
            f"{self._sense}:CORR:CSET:CAT? NAME"
        )
        taken = (listing or "").strip('"').split(",")
        self._cal_set = next(name for n in count(1) if (name := f"vnacal{n}") not in taken)
        self.scpi.write(f"{self._sense}:CORR:CSET:CRE '{self._cal_set}'")

    def finish_terms(self) -> None:
        cal_set = f"{self._sense}:CORR:CSET"
        self.scpi.write(f"{cal_set}:SAVE")
        self.scpi.write(f"{cal_set}:ACT '{self._cal_set}',1", f"{self.header('correction')} 1")

    def terms_frequencies(self) -> Reals:
        if re.match(_FACTORY_CORRECTED, self.model):
            states = (self.scpi.optional(f"{self._factory}:{n}:STAT?") for n in ("RFR", "COUP"))
            if {"1", "AUTO"} & set(states):
                raise NoCalibrationError(
                    "This calibration rests on the factory correction, which is off in raw sweeps, "
                    f"so its terms do not fit them. Calibrate the analyzer after {self._factory}"
                    ":COUP:STAT OFF and :RFR:STAT OFF."
                )
        # A Cal Set keeps its own frequencies, whatever the channel sweeps.
        f = self.scpi.optional_array(f"{self._sense}:CORR:CSET:STIM?", None)
        return self.scpi.array(f"{self._sense}:X?", count=None) if f is None else f

    def measure_both(
        self, piece: Piece, ports: Sequence[int]
    ) -> tuple[Complexes, Complexes] | None:
        if self._raw != "RDATA":
            return None
        raw, parameters = self.measure(piece, ports).s, [f"S{r}{s}" for r, s in pairs(ports)]
        return raw, self.assembled(self.read_named(parameters, "SDATA", piece.points)).s

    def _table_as_found(self, table: str) -> str:
        if not (rows := int(self.scpi.number(f"{table}:COUN?"))):
            return f"{table}:DEL:ALL"
        found = self.scpi.array(f"{table}:LIST? SSTOP", count=None).reshape(rows, -1)
        # It lists a power for each port, but takes more than one only while they are all in use.
        if len(self.power_headers()) == 1 or not self.scpi.number(f"{table}:POW:CONT?"):
            found = found[:, :_SEGMENT_COLUMNS]
        return f"{table}:LIST SSTOP,{rows},{self.scpi.encoded(found.ravel())}"

    def _sweep(self, parameters: Sequence[str], piece: Piece) -> list[Complexes]:
        sense = self._sense
        self.use_traces(parameters)
        if self.own_averages == 1:
            self.trigger(f"{sense}:SWE:MODE SING", "*OPC?")
        else:
            self.panel.set("groups", f"{sense}:SWE:GRO:COUN", self.own_averages, watch=False)
            self.trigger(f"{sense}:AVER:CLE", f"{sense}:SWE:MODE GRO", "*OPC?")
        return self.read_named(parameters, self._raw, piece.points)
