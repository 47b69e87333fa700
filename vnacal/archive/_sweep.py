"""A stored sweep and its revisions."""

from collections.abc import Mapping
from dataclasses import dataclass

from vnacal.fixtures import Step
from vnacal.network import Network


@dataclass(frozen=True, eq=False)
class Revision:
    """One correction of a sweep: the calibration's id, the steps, and what came out."""

    number: int
    time: str
    calibration: int
    steps: tuple[Step, ...]
    corrected: Network


@dataclass(frozen=True, eq=False)
class Sweep:
    """A raw sweep with every correction made of it, oldest first."""

    id: int
    name: str
    time: str
    tags: Mapping[str, str]
    raw: Network
    flipped: Network | None
    ports: tuple[int, ...] | None
    interpolate: bool
    revisions: tuple[Revision, ...]

    @property
    def corrected(self) -> Network:
        return self.revisions[-1].corrected

    @property
    def calibration(self) -> int:
        return self.revisions[-1].calibration

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.revisions[-1].steps
