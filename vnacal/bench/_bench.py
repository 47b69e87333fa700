"""An analyzer, its calibration and its archive."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from vnacal._errors import CalibrationError, InputError
from vnacal._types import PathLike, Progress
from vnacal.archive import Archive
from vnacal.bench._instrument import Instrument, driver_errors
from vnacal.bench._settings import changed_settings, checked_ports
from vnacal.bench._terminal import ask
from vnacal.calibration import Calibration, Connection, KitLike
from vnacal.calibration._calibration import solve
from vnacal.calibration._kit import kits_for
from vnacal.calibration._method import canonical_name, checked_method, find_method
from vnacal.calibration._recipe import Recipe
from vnacal.fixtures._step import Step, apply_steps, checked_steps
from vnacal.network import Network
from vnacal_instruments import SweepSettings

if TYPE_CHECKING:
    from vnacal_sim import Simulator

Connect = Callable[[Connection], object]


class Bench:
    """The analyzer at a VISA `address`, or a simulated one such as "sim:pna"."""

    def __init__(
        self,
        address: str,
        archive: PathLike | Archive | None = None,
        *,
        driver: str | None = None,
        timeout: float = 10.0,
    ) -> None:
        self.archive = (
            archive if archive is None or isinstance(archive, Archive) else Archive(archive)
        )
        self.calibration: Calibration | None = None
        self._calibration_id: int | None = None
        self._instrument = Instrument(address, driver, timeout)
        self._settings = SweepSettings()
        self._ports: tuple[int, ...] = (1, 2)

    @property
    def simulator(self) -> Simulator:
        if self._instrument.simulator is None:
            raise InputError("Only a bench on 'sim:MODEL' has a simulator.")
        return self._instrument.simulator

    def configure(self, *, ports: Sequence[int] | None = None, **settings: Any) -> dict[str, Any]:
        """Set the sweep, and return the settings as read back. What is not given stays."""
        analyzer = self._instrument.analyzer
        if ports is not None:
            self._ports = checked_ports(ports, analyzer.capabilities.ports)
        with driver_errors():
            self._settings = analyzer.configure(changed_settings(self._settings, settings))
        return dataclasses.asdict(self._settings) | {"ports": self._ports}

    def calibrate(
        self,
        method: str = "solt",
        kit: KitLike | None = None,
        *,
        connect: Connect | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> Calibration:
        """Measure each standard, solve and archive. `connect` takes the place of the prompts."""
        ports = self._ports[: find_method(method).ports[-1]]
        kits = kits_for(kit or self._instrument.simulated_kit, len(ports))
        recipe = Recipe(canonical_name(method), ports, {}, kits, options)
        connections = checked_method(recipe).connections(recipe)
        settings = self.configure()
        standards = {}
        for done, connection in enumerate(connections, 1):
            self._connect(connection, connect)
            standards[connection.label] = self._instrument.sweep(connection.ports)
            if progress:
                progress(done, len(connections))
        recipe = dataclasses.replace(recipe, standards=standards)
        self.calibration = solve(recipe, settings, self._instrument.analyzer.identity)
        if self.archive:
            self._calibration_id = self.archive.add_calibration(self.calibration)
        return self.calibration

    def use_calibration(self, id: int | None = None) -> Calibration:
        """Take up an archived calibration, the latest by default, and its sweep settings."""
        if self.archive is None:
            raise InputError("This bench has no archive.")
        self.calibration = self.archive.calibration(id)
        self._calibration_id = id or self.archive.calibrations()[-1]
        self.configure(**self.calibration.settings)
        return self.calibration

    def measure(
        self, name: str, steps: Iterable[Step] = (), tags: Mapping[str, str] | None = None
    ) -> Network:
        """Sweep the device, correct it, apply `steps`, and archive all of that."""
        chain = checked_steps(steps)
        if self.calibration is None:
            raise CalibrationError("Calibrate before measuring.")
        ports = self.calibration.ports
        if self._instrument.simulated_kit:
            self._connect(Connection("dut", ports, f"Connect {name}."), None)
        raw = self._instrument.sweep(ports)
        if self.archive is None:
            return apply_steps(self.calibration.correct(raw), chain)
        return self.archive.add_sweep(name, raw, self._calibration_id, chain, tags).corrected

    def close(self) -> None:
        """Put the analyzer's front panel back as it was found."""
        self._instrument.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, connection: Connection, connect: Connect | None) -> None:
        instrument = self._instrument
        if instrument.simulator or (instrument.simulated_kit and connect is None):
            instrument.simulate_connection(connection)
        elif connect is None:
            ask(f"{connection} Then press Enter.")
        if connect is not None:
            connect(connection)
