"""One simulated analyzer with its operator, and the ways to reach it."""

import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from vnacal_sim._loopback import LoopbackServer
from vnacal_sim._operator import Operator
from vnacal_sim._physics import Hardware
from vnacal_sim._standards import Device
from vnacal_sim.dialects import DIALECTS
from vnacal_sim.dialects._pna import Pna

if TYPE_CHECKING:
    from pyvisa import ResourceManager


def models() -> list[str]:
    return list(DIALECTS)


class Simulator:
    """The same `seed` gives the same hardware and the same noise."""

    def __init__(
        self, model: str = "pna", *, seed: int = 0, noise: bool = True, ports: int | None = None
    ) -> None:
        if model not in DIALECTS:
            raise ValueError(f"There is no simulated {model!r}; choose from {', '.join(DIALECTS)}.")
        dialect = DIALECTS[model]
        self._hardware = Hardware(dialect.grade, ports or dialect.ports, seed, noise)
        self._operator = Operator(self._hardware, dialect.kit)
        self._operator.connect("dut", (1, 2))
        self._dialect = dialect(self._hardware, self._operator)
        self._lock = threading.RLock()
        self._closers: list[Callable[[], None]] = []

    @property
    def kit(self) -> str:
        """The name of the kit that the operator holds."""
        return self._operator.kit_name

    @property
    def operator(self) -> Operator:
        return self._operator

    def set_dut(self, device: Device) -> None:
        """`device(f)` gives the S-parameters (F,P,P) at `f` in Hz."""
        self._operator.dut = device

    def set_standard(self, name: str, device: Device) -> None:
        """Add a standard to the operator's kit, or replace one."""
        self._operator.standards[name] = device

    def connect(self, item: str, ports: Sequence[int]) -> None:
        """Connect a standard, "isolation", "dut" or "dut-flipped"."""
        with self._lock:
            self._operator.connect(item, ports)

    def front_panel(self) -> dict[str, object]:
        """The state that a driver must leave as it found it."""
        with self._lock:
            return self._dialect.front_panel()

    def open_visa(self) -> "tuple[ResourceManager, str]":
        """A pyvisa-sim resource manager, and this analyzer's address on it."""
        from vnacal_sim._visa_sim import VisaSimPort

        port = VisaSimPort(
            getattr(self._dialect, "definition_file", Pna.definition_file), self._exchange
        )
        self._closers.append(port.close)
        return port.manager, port.address

    def serve(self, port: int = 0) -> str:
        """Listen on a loopback port, any free one by default; return the VISA address."""
        server = LoopbackServer(self._exchange, self._disconnect, port)
        self._closers.append(server.close)
        return server.address

    def close(self) -> None:
        while self._closers:
            self._closers.pop()()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _exchange(self, data: bytes) -> bytes:
        with self._lock:
            return self._dialect.receive(data)

    def _disconnect(self) -> None:
        with self._lock:
            self._dialect.disconnect()
