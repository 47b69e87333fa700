"""The in-process transport: a computed device behind pyvisa-sim."""

import itertools
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyvisa
from pyvisa_sim.devices import Device

from vnacal_sim._loopback import Exchange

_DEFINITION = Path(__file__).with_name("dialects") / "pna.yaml"
_BYTES = [(bytes([value]), False) for value in range(256)]
_NUMBERS = itertools.count(1)


class _ComputedDevice(Device):  # type: ignore[misc]
    """YAML replies cannot be computed or binary, so the dialect answers in their place."""

    def __init__(self, exchange: Exchange) -> None:
        super().__init__("vnacal", b"")
        self.add_eom("TCPIP INSTR", "\n", "\n")
        self.add_eom("ASRL INSTR", "\n", "\n")
        self._exchange = exchange
        self._input = bytearray()
        self._waiting: deque[tuple[float, bytes]] = deque()  # each part with when it is due
        self._current: Iterator[int] = iter(())

    def write(self, data: bytes) -> None:
        self._input += data
        due = time.monotonic()
        for pause, part in self._exchange(self._input).parts:
            due += pause
            self._waiting.append((due, part))

    def read(self) -> tuple[bytes, bool]:
        # An iterator, because pyvisa-sim's own buffer takes quadratic time.
        for value in self._current:
            return _BYTES[value]
        if self._waiting and self._waiting[0][0] <= time.monotonic():
            self._current = iter(self._waiting.popleft()[1])
            return self.read()
        return b"", False


class VisaSimPort:
    """A VISA `address` on a pyvisa-sim `manager`, until closed."""

    def __init__(self, exchange: Exchange, serial: bool) -> None:
        self.manager = pyvisa.ResourceManager(f"{_DEFINITION}@sim")
        # pyvisa shares one library per file, so each simulator needs a name of its own.
        number = next(_NUMBERS)
        self.address = (
            f"ASRL{number}::INSTR" if serial else f"TCPIP0::simulator-{number}::inst0::INSTR"
        )
        library: Any = self.manager.visalib
        self._devices = library.devices
        self._devices.add_device(self.address, _ComputedDevice(exchange))

    def close(self) -> None:
        self._devices._internal.pop(self.address, None)
