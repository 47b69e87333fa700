"""One port's three terms, from three known reflections."""

from collections.abc import Sequence

import numpy as np

from vnacal._errors import CalibrationError
from vnacal._types import Complexes, Mask
from vnacal.calibration._kit import definition
from vnacal.calibration._method import Connection
from vnacal.calibration._recipe import Recipe
from vnacal.network._grid import blocks, describe_bands

REFLECTS = ("short", "open", "load")
# Closer than this, relative to the spread of all three, two reflections are the same number.
_SAME = 1e-9
_PAIRS = ((0, 1), (0, 2), (1, 2))


def reflect_connections(recipe: Recipe, ports: Sequence[int]) -> list[Connection]:
    connections = []
    for port in ports:
        kit = recipe.kit(port)
        for name in REFLECTS:
            prompt = f"Connect the {name.upper()} of kit {kit.name} to port {port}."
            connections.append(Connection(name, (port,), prompt))
    return connections


def solve_reflects(recipe: Recipe, ports: Sequence[int], planes: Complexes) -> None:
    """Fill in the directivity, source match and reflection tracking of `ports`."""
    evaluated: dict[int, list[Complexes]] = {}
    for port in ports:
        kit, row = recipe.kit(port), recipe.ports.index(port)
        if id(kit) not in evaluated:
            actual = [definition(kit, name, recipe.f)[:, 0, 0] for name in REFLECTS]
            problem = f"Kit {kit.name!r} on port {port} defines the same reflection for"
            _require_distinct(recipe, actual, problem, "Correct the kit, or narrow the sweep.")
            evaluated[id(kit)] = actual
        measured = [recipe.reflection(name, port) for name in REFLECTS]
        problem = f"Port {port} reads the same (identical-standards) for"
        remedy = "Check that each standard was connected and has its own sweep."
        _require_distinct(recipe, measured, problem, remedy)
        out = planes[:, row, row]
        with np.errstate(all="ignore"):
            for block in blocks(len(recipe.f)):
                out[0, block], out[1, block], out[2, block] = three_terms(
                    [m[block] for m in measured], [g[block] for g in evaluated[id(kit)]]
                )
            if not np.isfinite(out[2].sum()):
                raise CalibrationError(
                    f"The short, open and load on port {port} are singular at "
                    f"{describe_bands(recipe.f, ~np.isfinite(out[2]))}: no analyzer reads that "
                    "way. Check whether two of them are exchanged."
                )


def three_terms(
    measured: Sequence[Complexes], actual: Sequence[Complexes]
) -> tuple[Complexes, Complexes, Complexes]:
    """ED, ES and ER from M = ED + Γ M ES − Γ Δ, where Δ = ED ES − ER.

    Taking the third equation from the other two leaves c = a ES − b Δ twice.
    """
    (m1, m2, m3), (g1, g2, g3) = measured, actual
    product = g3 * m3
    a1, b1, c1 = g1 * m1 - product, g1 - g3, m1 - m3
    a2, b2, c2 = g2 * m2 - product, g2 - g3, m2 - m3
    scale = np.reciprocal(a2 * b1 - a1 * b2)
    source_match = (c2 * b1 - c1 * b2) * scale
    delta = (a1 * c2 - a2 * c1) * scale
    directivity = m3 - product * source_match + g3 * delta
    return directivity, source_match, directivity * source_match - delta


def _require_distinct(
    recipe: Recipe, values: Sequence[Complexes], problem: str, remedy: str
) -> None:
    same: Mask = np.empty((3, len(recipe.f)), bool)
    for block in blocks(len(recipe.f)):
        gaps = [abs(values[i][block] - values[j][block]) for i, j in _PAIRS]
        limit = _SAME * (gaps[0] + gaps[1])
        for row, gap in enumerate(gaps):
            np.less_equal(gap, limit, out=same[row, block])
    if same.any():
        names = sorted({i for row in np.flatnonzero(same.any(axis=1)) for i in _PAIRS[row]})
        raise CalibrationError(
            f"{problem} the {' and the '.join(REFLECTS[i] for i in names)} at "
            f"{describe_bands(recipe.f, np.asarray(same.any(axis=0)))}, so the standards are "
            f"singular. {remedy}"
        )
