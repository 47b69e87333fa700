"""The in-process transport: a computed device behind pyvisa-sim."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyvisa
from pyvisa_sim.devices import Device

_BYTES = [(bytes([value]), False) for value in range(256)]
_NUMBERS = itertools.count(1)


class _ComputedDevice(Device):  # type: ignore[misc]
    """YAML replies cannot be computed or binary, so the dialect answers in their place."""

    def __init__(self, exchange: Callable[[bytes], bytes]) -> None:
        super().__init__("vnacal", b"")
        self.add_eom("TCPIP INSTR", "\n", "\n")
        self._exchange = exchange
        self._output, self._position = b"", 0

    def write(self, data: bytes) -> None:
        self._output, self._position = self._output[self._position :] + self._exchange(data), 0

    def read(self) -> tuple[bytes, bool]:
        # A cursor, because pyvisa-sim's own buffer takes quadratic time.
        if self._position == len(self._output):
            return b"", False
        self._position += 1
        return _BYTES[self._output[self._position - 1]]


class VisaSimPort:
    """A VISA `address` on a pyvisa-sim `manager`, until closed."""

    def __init__(self, definition: Path, exchange: Callable[[bytes], bytes]) -> None:
        self.manager = pyvisa.ResourceManager(f"{definition}@sim")
        # pyvisa shares one library per file, so each simulator needs a name of its own.
        self.address = f"TCPIP0::simulator-{next(_NUMBERS)}::inst0::INSTR"
        library: Any = self.manager.visalib
        self._devices = library.devices
        self._devices.add_device(self.address, _ComputedDevice(exchange))

    def close(self) -> None:
        self._devices._internal.pop(self.address, None)
