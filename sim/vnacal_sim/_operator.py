"""The person at the simulated bench, who connects what is asked for."""

from collections.abc import Sequence

from vnacal_sim import devices
from vnacal_sim._physics import Hardware
from vnacal_sim._standards import KITS, Device


class Operator:
    """Holds a kit of `standards` by name, and the device under test."""

    def __init__(self, hardware: Hardware, kit: str) -> None:
        self._hardware = hardware
        self.kit_name = kit
        self.standards = dict(KITS[kit])
        self.dut: Device = devices.bandpass_filter()

    def connect(self, item: str, ports: Sequence[int]) -> None:
        """Clear the bench, and connect a standard, "isolation", "dut" or "dut-flipped"."""
        known = (*self.standards, "isolation", "dut", "dut-flipped")
        if item not in known:
            raise ValueError(f"The simulated bench has no {item!r}; it has {', '.join(known)}.")
        if not ports or not all(1 <= port <= self._hardware.ports for port in ports):
            raise ValueError(f"The simulated analyzer has ports 1 to {self._hardware.ports}.")
        self._hardware.detach_all()
        if item == "isolation":
            for port in ports:
                self._hardware.attach(self.standards["load"], [port])
        elif item in self.standards:
            self._hardware.attach(self.standards[item], ports)
        else:
            self._hardware.attach(lambda f: self.dut(f), ports if item == "dut" else ports[::-1])
