"""The six forward terms, for an analyzer that measures only S11 and S21."""

import numpy as np

from vnacal.calibration._calibration import Calibration, solve
from vnacal.calibration._kit import KitLike, kits_for
from vnacal.calibration._method import Connection, Method, Solution
from vnacal.calibration._recipe import Recipe, Reflect, label
from vnacal.calibration._terms import empty_planes, terms_from_planes
from vnacal.calibration.methods._reflects import reflect_connections, solve_reflects
from vnacal.calibration.methods._thru import solve_thru, thru_connections
from vnacal.network import NetworkLike, as_network


def one_path(
    *,
    short: Reflect,
    open: Reflect,
    load: Reflect,
    thru: NetworkLike,
    isolation: NetworkLike | None = None,
    kit: KitLike,
) -> Calibration:
    """Calibrate the forward direction. Of a reflect standard, only port 1's is used."""
    standards = {}
    for name, given in (("short", short), ("open", open), ("load", load)):
        first = given[0] if isinstance(given, list | tuple) and given else given
        standards[label(name, 1)] = as_network(first, name)  # type: ignore[arg-type]
    standards[label("thru", 1, 2)] = as_network(thru, "thru")
    if isolation is not None:
        standards[label("isolation", 1, 2)] = as_network(isolation, "isolation")
    return solve(Recipe("one-path", (1, 2), standards, kits_for(kit, 2)))


def _solve(recipe: Recipe) -> Solution:
    source, receiver = recipe.ports
    planes = empty_planes(2, len(recipe.f))
    planes[:, :, 1] = np.nan
    solve_reflects(recipe, [source], planes)
    solve_thru(recipe, source, receiver, recipe.thru_definition(source, receiver), planes)
    return Solution(terms_from_planes(recipe.f, planes, [kit.z0 for kit in recipe.kits]))


def _connections(recipe: Recipe) -> list[Connection]:
    return reflect_connections(recipe, recipe.ports[:1]) + thru_connections(recipe, *recipe.ports)


METHOD = Method(_solve, _connections, range(2, 3), options=("isolation",), drives_every_port=False)
