"""Correcting stored sweeps again."""

import dataclasses
from array import array
from dataclasses import dataclass

from vnacal._errors import CalibrationError, InputError
from vnacal._types import Progress
from vnacal.archive._calibrations import Calibrations
from vnacal.archive._index import add_lines, entries, latest_revision, revision_path
from vnacal.archive._movement import Changes, Recorrection
from vnacal.archive._resolving import Mend, Resolver
from vnacal.archive._selection import Selection
from vnacal.archive._sweep import Revision
from vnacal.archive._sweep_records import (
    get_named_reading,
    put_revision,
    step_digests,
    stored_step_digests,
)
from vnacal.archive._verify import TOLERANCE, networks_differ_by
from vnacal.archive.storage._damage import DamageError
from vnacal.archive.storage._store import Store
from vnacal.calibration._calibration import Calibration, utc_now
from vnacal.fixtures import Step

_INDEX_BATCH = 256


@dataclass(frozen=True)
class Request:
    mend: Mend
    calibration: int | Calibration | None
    steps: tuple[Step, ...] | None
    selection: Selection
    corrected_with: int | Calibration | None
    dry_run: bool


def narrowed(
    selection: Selection, calibrations: Calibrations, given: int | Calibration | None
) -> Selection:
    """`selection`, kept to the sweeps whose latest revision uses the `given` calibration."""
    if given is None:
        return selection
    if isinstance(given, Calibration):
        return dataclasses.replace(selection, calibration=next(calibrations.copies_of(given), 0))
    return dataclasses.replace(selection, calibration=calibrations.checked(given))


def recorrect(store: Store, request: Request, progress: Progress | None) -> Recorrection:
    store.shortcuts = True
    calibrations = Calibrations(store, dry_run=request.dry_run)
    selection = narrowed(request.selection, calibrations, request.corrected_with)
    default, given = calibrations.default, request.calibration
    if given is not None and not isinstance(given, Calibration):
        calibrations.checked(given)
    chosen, used, last_on_default = array("q"), set(), None
    for entry in entries(store):
        if last_on_default is None and entry.calibration == default:
            last_on_default = entry
        if entry in selection:
            chosen.append(entry.id)
            used.add(entry.calibration)
    chosen.reverse()

    # The default calibration follows the newest sweep that used it. Before the first, it is
    # mended by itself, so that a mistake which is seen at once needs no sweep.
    if last_on_default is not None:
        follows = last_on_default in selection
    else:
        follows = selection in (Selection(), Selection(calibration=default))
    if follows and default is not None and request.mend:
        used.add(default)
    resolver = Resolver(calibrations, request.mend)
    if given is None or not used:
        targets = resolver.successors(used, chosen=False)
    else:
        base = calibrations.resolve(given)
        targets = dict.fromkeys(used, resolver.successors([base], chosen=True)[base])

    reviser = _Reviser(store, calibrations, request, targets)
    for done, sweep in enumerate(chosen, 1):
        reviser.revise(sweep)
        store.check()
        if progress:
            progress(done, len(chosen))
    reviser.flush()

    notes = resolver.notes
    if follows and default in targets and calibrations.are_related(default, targets[default]):
        calibrations.set_default(targets[default])
    if calibrations.default != default:
        notes.append(f"New sweeps use calibration {calibrations.default} unless told otherwise.")
    moved_to = sorted({new for old, new in targets.items() if new != old})
    findings = {number: calibrations.get(number).findings for number in moved_to}
    return Recorrection(len(chosen), findings, tuple(notes), request.dry_run, reviser.changes)


class _Reviser:
    """Gives one sweep after another its new revision. `targets` maps old calibrations to new."""

    def __init__(
        self, store: Store, calibrations: Calibrations, request: Request, targets: dict[int, int]
    ) -> None:
        self.changes = Changes()
        self._store, self._calibrations = store, calibrations
        self._request, self._targets = request, targets
        self._digests = None if request.steps is None else step_digests(request.steps)
        # With nothing to change, the request is to compute again and keep what differs.
        self._refresh = not request.mend and request.calibration is None and request.steps is None
        self._lines: list[dict[str, int]] = []

    def revise(self, sweep: int) -> None:
        store, steps = self._store, self._request.steps
        number = latest_revision(store, sweep)
        record = store.record(path := revision_path(sweep, number))
        with store.at(path):
            target = self._targets[record["calibration"]]
            same_steps = self._digests in (None, stored_step_digests(record))
        if target == record["calibration"] and same_steps and not self._refresh:
            return
        name, reading = get_named_reading(store, sweep)
        steps = store.load(path, record["steps"]) if steps is None else steps
        try:
            new = reading.corrected(self._calibrations.get(target), steps)
        except (CalibrationError, InputError) as error:
            raise type(error)(f"Sweep {sweep} ({name!r}): {error} Nothing was changed.") from None
        try:
            old = store.load(path, record["corrected"])
        except DamageError:
            old = None  # raw is the truth, so the new revision mends this
        if self._refresh and old and networks_differ_by(old, new) <= TOLERANCE:
            return
        self.changes.add(name, (sweep, number + 1, target), old, new)
        if not self._request.dry_run:
            put_revision(store, sweep, Revision(number + 1, utc_now(), target, steps, new))
            self._lines.append({"id": sweep, "calibration": target, "revision": number + 1})
            if len(self._lines) == _INDEX_BATCH:
                self.flush()

    def flush(self) -> None:
        add_lines(self._store, self._lines)
        self._lines = []
