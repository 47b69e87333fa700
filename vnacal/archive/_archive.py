"""The archive's interface."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from vnacal._errors import ArchiveError
from vnacal._types import PathLike, Progress
from vnacal.archive._store import append, load, members, opened
from vnacal.archive._sweep import Revision, Sweep
from vnacal.calibration import Calibration, KitLike
from vnacal.calibration._calibration import utc_now
from vnacal.fixtures._step import Step, apply_steps, checked_steps
from vnacal.network import NetworkLike, as_network


class Archive:
    """An HDF5 file that is only ever added to. The first write creates it."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def add_calibration(self, calibration: Calibration) -> int:
        with opened(self.path, write=True) as file:
            return append(file, "calibrations", {"calibration": calibration})

    def calibrations(self) -> list[int]:
        """The ids of the calibrations, oldest first."""
        with opened(self.path) as file:
            return list(members(file, "calibrations"))

    def calibration(self, id: int | None = None) -> Calibration:
        """The calibration with that id, or the latest."""
        with opened(self.path) as file:
            stored = members(file, "calibrations")
            group = stored.get(len(stored) if id is None else id)
            if group is None:
                raise ArchiveError(f"{self.path} has no calibration {id or 'yet'}.")
            calibration: Calibration = load(group)["calibration"]
            return calibration

    def add_sweep(
        self,
        name: str,
        raw: NetworkLike,
        calibration: int | None = None,
        steps: Iterable[Step] = (),
        tags: Mapping[str, str] | None = None,
        *,
        flipped: NetworkLike | None = None,
        ports: Sequence[int] | None = None,
        interpolate: bool = False,
    ) -> Sweep:
        """Store `raw` and its correction by the calibration with that id, or by the latest."""
        solved = self.calibration(calibration)
        head: dict[str, Any] = {
            "name": name,
            "time": utc_now(),
            "tags": dict(tags or {}),
            "raw": as_network(raw),
            "flipped": None if flipped is None else as_network(flipped),
            "ports": None if ports is None else tuple(ports),
            "interpolate": interpolate,
        }
        number = calibration or self.calibrations()[-1]
        revision = _revision(head, solved, number, checked_steps(steps))
        with opened(self.path, write=True) as file:
            sweep_id = append(file, "sweeps", head)
            append(file[f"sweeps/{sweep_id}"], "revisions", revision)
        return Sweep(id=sweep_id, revisions=(Revision(number=1, **revision),), **head)

    def sweeps(self) -> list[Sweep]:
        """Every sweep, oldest first."""
        with opened(self.path) as file:
            return [_sweep(number, group) for number, group in members(file, "sweeps").items()]

    def sweep(self, name: str | int) -> Sweep:
        """The latest sweep of that name, or the sweep with that id."""
        for sweep in reversed(self.sweeps()):
            if name in (sweep.name, sweep.id):
                return sweep
        raise ArchiveError(f"{self.path} has no sweep {name!r}.")

    def recorrect(
        self,
        kit: KitLike | None = None,
        calibration: int | None = None,
        steps: Iterable[Step] | None = None,
        *,
        progress: Progress | None = None,
    ) -> int:
        """Add a revision to every sweep, and return their count. What is not given stays."""
        sweeps = self.sweeps()
        chain = None if steps is None else checked_steps(steps)
        solved = {}
        for number in {calibration or sweep.calibration for sweep in sweeps}:
            used = self.calibration(number)
            if kit is not None:
                used = used.replace(kit=kit)
            solved[number] = used, number if kit is None else self.add_calibration(used)
        for done, sweep in enumerate(sweeps, 1):
            used, number = solved[calibration or sweep.calibration]
            revision = _revision(vars(sweep), used, number, sweep.steps if chain is None else chain)
            with opened(self.path, write=True) as file:
                append(file[f"sweeps/{sweep.id}"], "revisions", revision)
            if progress:
                progress(done, len(sweeps))
        return len(sweeps)


def _revision(
    head: Mapping[str, Any], solved: Calibration, number: int, steps: tuple[Step, ...]
) -> dict[str, Any]:
    network = solved.correct(head["raw"], head["flipped"], head["interpolate"], ports=head["ports"])
    corrected = apply_steps(network, steps)
    return {"time": utc_now(), "calibration": number, "steps": steps, "corrected": corrected}


def _sweep(number: int, group: Any) -> Sweep:
    stored = members(group, "revisions")
    revisions = tuple(Revision(number=n, **load(member)) for n, member in stored.items())
    return Sweep(id=number, revisions=revisions, **load(group))
