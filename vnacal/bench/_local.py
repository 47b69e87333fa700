"""The station whose analyzer and archive are in this process."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from vnacal._errors import CalibrationError, InputError, warn
from vnacal.archive import Archive
from vnacal.archive._drafts import finish_draft, open_drafts
from vnacal.archive._names import check_name, checked_tags
from vnacal.bench._history import age, has_errors, latest_sound
from vnacal.bench._instrument import Instrument
from vnacal.bench._preparation import device_connection, planned_recipe
from vnacal.bench._procedure import Procedure
from vnacal.bench._settings import GRID_NAMES, NAMES, same_grid_settings, sweep_settings
from vnacal.bench._station import Capture, Guide, Measured, Measurement, Station, Status
from vnacal.calibration import Calibration, Connection, KitLike
from vnacal.calibration._method import canonical_name
from vnacal.calibration._recipe import Recipe, split_label
from vnacal.calibration.diagnosis import validity_findings
from vnacal.fixtures._step import apply_steps
from vnacal.network import Network
from vnacal.network._grid import same_grid


class LocalStation(Station):
    """Not safe for several threads at once: its user takes turns."""

    def __init__(
        self, address: str, archive: Archive | None, driver: str | None = None, timeout: float = 10
    ) -> None:
        self.address, self.archive = address, archive
        self.instrument = Instrument(address, driver, timeout)
        self._procedure: Procedure | None = None
        self._calibration: Calibration | None = None
        self._calibration_id: int | None = None
        self._forward: tuple[Measurement, Network] | None = None
        self.warned: set[str] = set()

    def status(self) -> Status:
        instrument = self.instrument
        return Status(
            instrument.identity,
            instrument.capabilities.ports,
            instrument.capabilities.one_path,
            instrument.simulated_kit,
            instrument.settings,
            self._calibration_id,
            self._procedure.guide if self._procedure else None,
        )

    def configure(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        self._forward = None
        return self.instrument.configure(changes)

    def begin(self, method: str | None, kit: KitLike | None, options: Mapping[str, Any]) -> Guide:
        recipe = planned_recipe(self.instrument, method, kit, options)
        settings = self.configure({}) | {"ports": recipe.ports, "address": self.address}
        return self._start(recipe, settings)

    def resume(self, method: str | None = None, max_age: float | None = None) -> Guide | None:
        drafts = open_drafts(self.archive) if self.archive else []
        draft = next((d for d in reversed(drafts) if d.analyzer == self.instrument.identity), None)
        if draft is None or (method and canonical_name(method) != draft.recipe.method):
            return None
        if max_age is not None and age(draft.time) > max_age:
            return None
        if present := self.instrument.settings:
            ports = draft.recipe.ports
            differs = any(present[name] != draft.settings.get(name) for name in NAMES)
            if differs or present["ports"][: len(ports)] != ports:
                return None
        else:
            self.configure(sweep_settings(draft.settings))
        return self._start(draft.recipe, draft.settings, draft.time, draft.id)

    def reopen(self, labels: Sequence[str]) -> Guide:
        used = self._in_use()
        if used.analyzer != self.instrument.identity or not used.standards:
            raise CalibrationError("The calibration in use was not measured on this analyzer.")
        names = {key: (key, split_label(key)[0]) for key in used.standards}
        for label in labels:
            if not any(label in known for known in names.values()):
                raise InputError(f"There is no standard {label!r} among {', '.join(names)}.")
        kept = {k: raw for k, raw in used.standards.items() if not set(labels) & set(names[k])}
        if "switch" in {split_label(key)[0] for key in names.keys() - kept.keys()}:
            raise InputError("Switch terms cannot be measured alone; calibrate again.")
        self.configure(sweep_settings(used.settings))
        recipe = dataclasses.replace(used._recipe, standards=kept)
        return self._start(recipe, used.settings, used.time)

    def capture(self, label: str | None = None, operate: bool = True) -> Capture:
        procedure = self._under_way()
        connection = procedure.connection(label)
        if any(self.instrument.settings[name] != procedure.settings.get(name) for name in NAMES):
            raise CalibrationError(
                "The sweep settings changed during the calibration. Put them back, or start again."
            )
        if operate:
            self.operate(connection)
        if connection.standard == "switch":
            raw = self.instrument.switch_terms(connection.ports)
        else:
            raw = self.instrument.sweep(connection.ports)
        return Capture(connection, raw, procedure.add(connection.label, raw))

    def swap(self, first: str, second: str) -> Guide:
        self._under_way().swap(first, second)
        return self._under_way().guide

    def review(self) -> Calibration:
        return self._under_way().review()

    def suggested_swap(self) -> tuple[str, str] | None:
        return self._under_way().suggested_swap()

    def finish(self) -> Calibration:
        calibration = self.review()
        self._take_up(calibration, self._under_way().close(calibration))
        self._procedure = None
        return calibration

    def abandon(self) -> None:
        if self._procedure:
            self._procedure.close(None)
        self._procedure = None

    def calibration(self) -> Calibration | None:
        return self._calibration

    def use(self, calibration: int | Calibration | None) -> Calibration:
        number = None
        if isinstance(calibration, Calibration):
            chosen = calibration
        elif self.archive is None:
            raise InputError("This bench has no archive from which to take a calibration.")
        else:
            chosen = self.archive.calibration(calibration)
            number = self.archive.calibrations()[-1] if calibration is None else calibration
        self.configure(sweep_settings(chosen.settings, chosen.f) | {"ports": chosen.ports})
        if number is None and self.archive is not None:
            number = self.archive.add_calibration(chosen)
        self._take_up(chosen, number)
        if has_errors(chosen):
            warn(f"This calibration is faulty: {'; '.join(map(str, chosen.findings))}")
        return chosen

    @property
    def standards(self) -> Mapping[str, Network]:
        """What the calibration under way has captured."""
        return self._procedure.recipe.standards if self._procedure else {}

    def recipe_under_way(self) -> Recipe:
        return self._under_way().recipe

    def operate(self, connection: Connection) -> None:
        """Have the simulated operator, if there is one, make the connection."""
        if self.instrument.simulated_kit and connection.standard != "switch":
            recipe = self._procedure.recipe if self._procedure else None
            self.instrument.simulate_connection(connection, recipe)

    def sweep_forward(self, measurement: Measurement, operate: bool = True) -> None:
        self._forward = measurement, self._sweep_device(measurement, False, operate)

    def measure(
        self, measurement: Measurement, flipped: bool = False, operate: bool = True
    ) -> Measured:
        if not flipped:
            self._forward = None
            return self._record(measurement, self._sweep_device(measurement, False, operate), None)
        if self._forward is None or self._forward[0].name != measurement.name:
            raise CalibrationError(f"Sweep {measurement.name!r} forward before turning it round.")
        turned = self._sweep_device(measurement, True, operate)
        (_, raw), self._forward = self._forward, None
        return self._record(measurement, raw, turned)

    def preview(self) -> Network:
        used = self._calibration
        if not self.instrument.settings:
            self.configure({})
        if self._procedure is None:
            self.operate(device_connection("", used.ports if used else self.instrument.ports))
        raw = self.instrument.sweep(used.ports if used else self.instrument.ports)
        return used.correct(raw) if used and same_grid(used.f, raw.f) else raw

    def upload_terms(self) -> None:
        used = self._in_use()
        self.instrument.upload_terms(used.terms, used.ports)

    def download_terms(self) -> Calibration:
        ports = self.instrument.ports
        bare = Calibration.from_terms(self.instrument.download_terms(ports))
        recipe = dataclasses.replace(bare._recipe, ports=ports)
        return dataclasses.replace(bare, _recipe=recipe, analyzer=self.instrument.identity)

    def close(self) -> None:
        self.instrument.close()

    def _start(
        self,
        recipe: Recipe,
        settings: Mapping[str, Any],
        time: str | None = None,
        draft: int | None = None,
    ) -> Guide:
        identity, archive = self.instrument.identity, self.archive
        stored = latest_sound(archive, identity, recipe.ports)
        previous = stored[1] if stored else None
        superseded = open_drafts(archive) if archive and draft is None else []
        self._procedure = Procedure(recipe, settings, identity, archive, previous, time, draft)
        for old in superseded:
            if archive and old.analyzer == identity:
                finish_draft(archive, old.id, None)
        return self._procedure.guide

    def _take_up(self, calibration: Calibration, number: int | None) -> None:
        self._calibration, self._calibration_id = calibration, number
        self._forward, self.warned = None, set()

    def _under_way(self) -> Procedure:
        if self._procedure is None:
            raise CalibrationError("No calibration is under way.")
        return self._procedure

    def _in_use(self) -> Calibration:
        if self._calibration is None:
            raise CalibrationError("There is no calibration. Calibrate, or take up a stored one.")
        return self._calibration

    def _sweep_device(self, measurement: Measurement, flipped: bool, operate: bool) -> Network:
        used, settings = self._in_use(), self.instrument.settings
        check_name(measurement.name)
        checked_tags(measurement.tags)
        ports = measurement.ports or used.ports
        if len(set(ports)) < len(ports) or not set(ports) <= set(used.ports):
            raise InputError(f"Choose distinct ports among the calibration's {used.ports}.")
        if not measurement.interpolate and not same_grid_settings(used.settings, settings):
            raise CalibrationError(
                "The frequencies were changed after calibrating. Put them back, calibrate again, "
                "or pass interpolate=True."
            )
        compared = [n for n in NAMES if not (measurement.interpolate and n in GRID_NAMES)]
        present = {name: settings[name] for name in compared}
        for finding in validity_findings(used, settings=present, analyzer=self.instrument.identity):
            if finding.code not in self.warned:
                self.warned.add(finding.code)
                warn(finding.message)
        if operate:
            self.operate(device_connection(measurement.name, ports, flipped))
        return self.instrument.sweep(ports)

    def _record(self, measurement: Measurement, raw: Network, flipped: Network | None) -> Measured:
        name, steps, tags = measurement.name, measurement.steps, measurement.tags
        how: dict[str, Any] = {"ports": measurement.ports, "interpolate": measurement.interpolate}
        if self.archive is None:
            return Measured(apply_steps(self._in_use().correct(raw, flipped, **how), steps), None)
        number = self._calibration_id
        try:
            sweep = self.archive.add_sweep(name, raw, number, steps, tags, flipped=flipped, **how)
        except (CalibrationError, InputError) as error:
            if not steps:
                raise
            # The device may be gone by the time the step is mended, so keep what was measured.
            self.archive.add_sweep(name, raw, number, (), tags, flipped=flipped, **how)
            raise type(error)(f"{error} The sweep is archived without its steps.") from None
        return Measured(sweep.corrected, sweep.id)
