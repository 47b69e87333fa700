"""Short, open, load and a known thru: all twelve terms."""

from vnacal.calibration._calibration import Calibration, solve
from vnacal.calibration._kit import KitLike, kits_for
from vnacal.calibration._method import Connection, Method, Solution
from vnacal.calibration._recipe import Recipe, Reflect, label, label_reflect
from vnacal.calibration._terms import empty_planes, terms_from_planes
from vnacal.calibration.methods._reflects import reflect_connections, solve_reflects
from vnacal.calibration.methods._thru import solve_thru, thru_connections
from vnacal.network import NetworkLike, as_network


def solt(
    *,
    short: Reflect,
    open: Reflect,
    load: Reflect,
    thru: NetworkLike,
    isolation: NetworkLike | None = None,
    kit: KitLike,
) -> Calibration:
    """Calibrate two ports, forward and reverse.

    A reflect standard is one two-port sweep that holds both ports, or a tuple with one sweep per
    port. `isolation` is a two-port sweep with loads on both ports; without it isolation is zero.
    """
    ports = (1, 2)
    standards = {
        **label_reflect("short", short, ports),
        **label_reflect("open", open, ports),
        **label_reflect("load", load, ports),
        label("thru", *ports): as_network(thru, "thru"),
    }
    if isolation is not None:
        standards[label("isolation", *ports)] = as_network(isolation, "isolation")
    return solve(Recipe("solt", ports, standards, kits_for(kit, len(ports))))


def _solve(recipe: Recipe) -> Solution:
    first, second = recipe.ports
    planes = empty_planes(2, len(recipe.f))
    solve_reflects(recipe, recipe.ports, planes)
    thru = recipe.thru_definition(first, second)
    solve_thru(recipe, first, second, thru, planes)
    solve_thru(recipe, second, first, thru[:, ::-1, ::-1], planes)
    return Solution(terms_from_planes(recipe.f, planes, [kit.z0 for kit in recipe.kits]))


def _connections(recipe: Recipe) -> list[Connection]:
    return reflect_connections(recipe, recipe.ports) + thru_connections(recipe, *recipe.ports)


METHOD = Method(_solve, _connections, range(2, 3), options=("isolation",))
