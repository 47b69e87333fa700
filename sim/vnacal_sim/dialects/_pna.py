"""Keysight PNA, with one channel."""

import re
import time
from pathlib import Path

import numpy as np

from vnacal_sim._operator import Operator
from vnacal_sim._physics import Hardware, Stimulus
from vnacal_sim._scpi import ScpiDialect, command
from vnacal_sim._scpi_syntax import Command, ScpiError, definite_block
from vnacal_sim._standards import Complexes, Reals

_IF_BANDWIDTHS = np.outer(10.0 ** np.arange(8), (1, 1.5, 2, 3, 5, 7)).ravel()
_EXTENSION_DELAY = 137e-12  # s, on each port


class Pna(ScpiDialect):
    """Data changes only when a sweep ends. `*OPC?` ends one at once; polling waits it out."""

    definition_file = Path(__file__).with_name("pna.yaml")

    def __init__(self, hardware: Hardware, operator: Operator) -> None:
        super().__init__(hardware, operator)
        self.settings["format"] = "ASC,0"
        self._traces = {"CH1_S11_1": "S11"}
        self._selected = "CH1_S11_1"
        self._displayed = {1: "CH1_S11_1"}
        self._running: tuple[float, int] | None = None  # when it ends, and its count of sweeps
        self._averaged: list[tuple[Complexes, int]] = []
        self._data = hardware.measure(self._stimulus(1))

    def front_panel(self) -> dict[str, object]:
        traces = {"traces": dict(self._traces), "selected": self._selected}
        return super().front_panel() | traces | {"displayed": dict(self._displayed)}

    def setting_changed(self, name: str) -> None:
        settings = self.settings
        if name == "start":
            settings["stop"] = max(settings["stop"], settings["start"])
        elif name == "stop":
            settings["start"] = min(settings["stop"], settings["start"])
        elif name == "if_bandwidth":
            settings[name] = float(_IF_BANDWIDTHS[np.searchsorted(_IF_BANDWIDTHS, settings[name])])
        elif name == "sweep_mode":
            count = {"SING": 1, "GRO": settings["groups"]}.get(settings[name])
            self._running = count and (time.monotonic() + count * self._sweep_time(), count)
        if name in ("start", "stop", "points", "spacing"):
            self._averaged = []
            self._data = np.zeros((settings["points"], *self._data.shape[1:]), complex)

    def _stimulus(self, averages: int) -> Stimulus:
        settings = self.settings
        space = np.geomspace if settings["spacing"] == "LOG" else np.linspace
        f = space(settings["start"], settings["stop"], settings["points"])
        return Stimulus(f, settings["if_bandwidth"], settings["power"], averages)

    def _sweep_time(self) -> float:
        return float(self.settings["points"] * (1.2 / self.settings["if_bandwidth"] + 2e-5) + 0.05)

    def _advance(self, wait: bool) -> None:
        if self._running is None or self.settings["trigger"] != "IMM":
            return
        if wait or time.monotonic() >= self._running[0]:
            self._sweep(self._running[1])
            self._running, self.settings["sweep_mode"] = None, "HOLD"

    def _sweep(self, count: int) -> None:
        """Sweep the ports that some trace drives; an average keeps old sweeps until cleared."""
        settings = self.settings
        averages = settings["averages"] if settings["averaging"] else 1
        count = averages if settings["average_mode"] == "POIN" else min(count, averages)
        fresh = self.hardware.measure(self._stimulus(count)) * settings["output"]
        self._averaged = [*self._averaged[-1:], (fresh, count)] if averages > 1 else [(fresh, 1)]
        sweeps, weights = zip(*self._averaged, strict=True)
        driven = sorted({int(parameter[2]) - 1 for parameter in self._traces.values()})
        self._data[:, :, driven] = np.average(sweeps, axis=0, weights=weights)[:, :, driven]

    def _processed(self) -> Complexes:
        """What the screen shows: somebody else's calibration and port extensions, if on."""
        f, data = self._stimulus(1).f[:, None, None], self._data
        if self.settings["correction"]:
            data = (data - 0.04 * np.eye(data.shape[1])) * 1.1 * np.exp(2j * np.pi * f * 3.1e-9)
        if self.settings["extension"]:
            data = data * np.exp(4j * np.pi * f * _EXTENSION_DELAY)
        return data

    def _array(self, values: Reals) -> str | bytes:
        if self.settings["format"] == "ASC,0":
            return ",".join(f"{value:+.11E}" for value in values)
        order = "<" if self.settings["byte_order"] == "SWAP" else ">"
        size = 8 if self.settings["format"] == "REAL,64" else 4
        return definite_block(values.astype(f"{order}f{size}").tobytes())

    def _existing(self, received: Command) -> str:
        if received.text() not in self._traces:
            raise ScpiError(103, "Measurement not found")
        return received.text()

    @command("*OPC?")
    def operation_complete(self, _: Command) -> str | None:
        self._advance(wait=True)
        return None if self._running else "+1"

    @command("*WAI")
    def wait(self, _: Command) -> None:
        self._advance(wait=True)

    @command("ABORt")
    def abort(self, _: Command) -> None:
        if self._running:
            self._running, self.settings["sweep_mode"] = None, "HOLD"

    @command("SENSe#:SWEep:MODE?")
    def sweep_mode(self, _: Command) -> str:
        self._advance(wait=False)
        return str(self.settings["sweep_mode"])

    @command("SENSe#:SWEep:TIME?")
    def sweep_time(self, _: Command) -> str:
        return f"{self._sweep_time():+.11E}"

    @command("SENSe#:SWEep:TIME")
    def set_sweep_time(self, received: Command) -> None:
        received.number()  # checked, then overruled: this model always sweeps as fast as it can

    @command("SENSe#:AVERage:CLEar")
    def clear_average(self, _: Command) -> None:
        self._averaged = []

    @command("SYSTem:CAPability:HARDware:PORTs:COUNt?")
    def port_count(self, _: Command) -> str:
        return f"{self.hardware.ports:+d}"

    @command("FORMat[:DATA]")
    def set_format(self, received: Command) -> None:
        kind, bits = received.text().upper(), received.number(1) if received.arguments[1:] else 32
        if not kind.startswith("ASC") and (kind != "REAL" or bits not in (32, 64)):
            raise ScpiError(-224, "Illegal parameter value")
        self.settings["format"] = f"REAL,{bits:.0f}" if kind == "REAL" else "ASC,0"

    @command("FORMat[:DATA]?")
    def format(self, _: Command) -> str:
        return str(self.settings["format"]).replace(",", ",+")

    @command("CALCulate#:PARameter[:DEFine]:EXTended")
    def define_trace(self, received: Command) -> None:
        port = f"[1-{self.hardware.ports}]"
        if not re.fullmatch(f"S{port}{port}", received.text(1)):
            raise ScpiError(-224, "Illegal parameter value")
        if received.text() in self._traces:
            raise ScpiError(108, "Duplicate measurement name")
        self._traces[received.text()] = received.text(1)

    @command("CALCulate#:PARameter:DELete[:NAME]")
    def delete_trace(self, received: Command) -> None:
        name = self._existing(received)
        del self._traces[name]
        self._displayed = {slot: shown for slot, shown in self._displayed.items() if shown != name}
        self._selected = "" if self._selected == name else self._selected

    @command("CALCulate#:PARameter:SELect")
    def select_trace(self, received: Command) -> None:
        self._selected = self._existing(received)

    @command("CALCulate#:PARameter:SELect?", "SYSTem:ACTive:MEASurement?")
    def selected_trace(self, _: Command) -> str:
        return f'"{self._selected}"'

    @command("CALCulate#:PARameter:CATalog:EXTended?")
    def traces(self, _: Command) -> str:
        listing = ",".join(f"{name},{parameter}" for name, parameter in self._traces.items())
        return f'"{listing or "NO CATALOG"}"'

    @command("DISPlay:WINDow#:CATalog?")
    def displayed_traces(self, _: Command) -> str:
        return f'"{",".join(map(str, self._displayed)) or "EMPTY"}"'

    @command("DISPlay:WINDow#:TRACe#:FEED")
    def display_trace(self, received: Command) -> None:
        self._displayed[received.suffixes[1]] = self._existing(received)

    @command("SENSe#:X[:VALues]?")
    def frequencies(self, _: Command) -> str | bytes:
        return self._array(self._stimulus(1).f)

    @command("CALCulate#:DATA?")
    def trace_data(self, received: Command) -> str | bytes:
        if not self._selected:
            raise ScpiError(103, "CALC measurement selection set to none")
        if received.text().upper() not in ("RDATA", "SDATA"):
            raise ScpiError(-224, "Illegal parameter value")
        self._advance(wait=False)
        data = self._data if received.text().upper() == "RDATA" else self._processed()
        receiver, source = tuple(self._traces[self._selected][1:])
        # The analyzer holds data in 32 bits, whatever the transfer format.
        return self._array(data[:, int(receiver) - 1, int(source) - 1].astype("c8").view("f4"))

    @command("CALCulate#:DATA:SNP:PORTs?")
    def snp_data(self, received: Command) -> str | bytes:
        """Columns in the order of Keysight's files: S11, S21, S12, S22 for two ports, else rows."""
        ports = received.text().split(",")
        if not all(p.strip().isdigit() and 1 <= int(p) <= self.hardware.ports for p in ports):
            raise ScpiError(-224, "Illegal parameter value")
        self._advance(wait=False)
        rows = [int(port) - 1 for port in ports]
        data = self._processed()[:, rows][:, :, rows]
        columns = [self._stimulus(1).f]
        for trace in (data.mT if len(rows) == 2 else data).reshape(len(data), -1).T:
            if self.settings["snp_format"] == "RI":
                columns += [trace.real, trace.imag]
            elif self.settings["snp_format"] == "MA":
                columns += [abs(trace), np.angle(trace, deg=True)]
            else:
                columns += [20 * np.log10(abs(trace) + 1e-20), np.angle(trace, deg=True)]
        return self._array(np.concatenate(columns))
