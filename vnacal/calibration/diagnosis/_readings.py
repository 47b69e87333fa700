"""What one port read for each reflect standard, beside what the kit says that it is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from vnacal._errors import VnacalError
from vnacal._types import Complexes, Reals
from vnacal.calibration._kit import definition
from vnacal.calibration._recipe import Recipe, label, split_label
from vnacal.calibration.diagnosis._traces import scatter


@dataclass(frozen=True, eq=False)
class Readings:
    """`measured` and `actual` are (F,) by the standard's name."""

    port: int
    f: Reals
    measured: dict[str, Complexes]
    actual: dict[str, Complexes]

    def label(self, name: str) -> str:
        return label(name, self.port)

    @cached_property
    def reach(self) -> Reals:
        """Half the widest gap between two readings: about |ER|, however they are labelled."""
        gaps = [abs(a - b) / 2 for a, b in combinations(self.measured.values(), 2)]
        return np.asarray(np.max(gaps, axis=0))

    @cached_property
    def noise(self) -> Reals:
        return scatter(self.reach)


def readings_of(recipe: Recipe) -> dict[int, Readings]:
    """The readings of every port on which the kit defines a captured standard."""
    labels = [split_label(key) for key in recipe.standards]
    found, defined = {}, dict[tuple[int, str], Complexes]()
    for port, kit in zip(recipe.ports, recipe.kits, strict=False):
        names = [name for name, ports in labels if ports == (port,) and name in kit.standards]
        measured, actual = {}, {}
        for name in names:
            standard = kit.standards[name]
            # Among more than three standards, one that is out of its band is not used there.
            if len(names) > 3 and not standard.holds(recipe.f).all():
                continue
            try:
                if (id(kit), name) not in defined:
                    defined[id(kit), name] = definition(kit, name, recipe.f)[:, 0, 0]
                measured[name] = recipe.reflection(name, port)
            except VnacalError:
                continue  # solving reports it
            actual[name] = defined[id(kit), name]
        if measured:
            found[port] = Readings(port, recipe.f, measured, actual)
    return found
