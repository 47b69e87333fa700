"""Short, open and load on one port."""

from vnacal._units import whole_number
from vnacal.calibration._calibration import Calibration, own_reflection, solve
from vnacal.calibration._kit import KitLike, kits_for
from vnacal.calibration._method import Method, Solution
from vnacal.calibration._recipe import Recipe, label
from vnacal.calibration._terms import empty_planes, terms_from_planes
from vnacal.calibration.methods._reflects import reflect_connections, solve_reflects
from vnacal.network import NetworkLike, as_network


def sol(
    *,
    short: NetworkLike,
    open: NetworkLike,
    load: NetworkLike,
    kit: KitLike,
    port: int | None = None,
) -> Calibration:
    """Calibrate one port. Of a sweep with more ports, `port` chooses the reflection."""
    number = 1 if port is None else whole_number(port, "port")
    standards = {
        label(name, number): own_reflection(as_network(given, name), port, f"The {name}")
        for name, given in (("short", short), ("open", open), ("load", load))
    }
    return solve(Recipe("sol", (number,), standards, kits_for(kit, 1)))


def _solve(recipe: Recipe) -> Solution:
    planes = empty_planes(1, len(recipe.f))
    solve_reflects(recipe, recipe.ports, planes)
    return Solution(terms_from_planes(recipe.f, planes, recipe.kits[0].z0))


METHOD = Method(_solve, lambda recipe: reflect_connections(recipe, recipe.ports), range(1, 2))
