"""A driver as the bench sees it: networks out, and the product's own errors."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from vnacal._errors import InputError, InstrumentError
from vnacal.calibration import Connection
from vnacal.network import Network
from vnacal_instruments import DriverError, RawSweep, open_analyzer

if TYPE_CHECKING:
    from vnacal_sim import Simulator


@contextlib.contextmanager
def driver_errors() -> Iterator[None]:
    try:
        yield
    except DriverError as error:
        raise InstrumentError(str(error)) from error


class Instrument:
    """The analyzer at a VISA address, or a new simulated one for "sim:MODEL"."""

    def __init__(self, address: str, driver: str | None, timeout: float) -> None:
        self.simulator: Simulator | None = None
        manager = None
        if address.lower().startswith("sim:"):
            self.simulator = _start_simulator(address[4:].lower())
            manager, address = self.simulator.open_visa()
        with driver_errors():
            self.analyzer = open_analyzer(address, driver=driver, manager=manager, timeout=timeout)
            self.simulated_kit = (
                self.simulator.kit if self.simulator else self.analyzer.simulated_kit()
            )

    def simulate_connection(self, connection: Connection) -> None:
        if self.simulator is None:
            with driver_errors():
                self.analyzer.simulate_connection(connection.standard, connection.ports)
            return
        try:
            self.simulator.connect(connection.standard, connection.ports)
        except ValueError as error:
            raise InputError(str(error)) from None

    def sweep(self, ports: Sequence[int]) -> Network:
        with driver_errors():
            return self._network(self.analyzer.sweep(ports))

    def switch_terms(self, ports: Sequence[int]) -> Network:
        with driver_errors():
            return self._network(self.analyzer.switch_terms(ports))

    def close(self) -> None:
        try:
            with driver_errors():
                self.analyzer.close()
        finally:
            if self.simulator:
                self.simulator.close()

    def _network(self, sweep: RawSweep) -> Network:
        try:
            return Network(sweep.f, sweep.s, origin="raw")
        except InputError as error:
            raise InstrumentError(f"{self.analyzer.identity} sent a bad sweep. {error}") from None


def _start_simulator(model: str) -> Simulator:
    from vnacal_sim import Simulator

    try:
        return Simulator(model)
    except ValueError as error:
        raise InputError(str(error)) from None
