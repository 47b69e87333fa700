"""What will be connected, decided and checked before anything is measured."""

from collections.abc import Mapping
from typing import Any

from vnacal._errors import InstrumentError
from vnacal.bench._instrument import Instrument
from vnacal.calibration import Connection, KitLike
from vnacal.calibration._kit import kits_for
from vnacal.calibration._method import canonical_name, checked_method, find_method
from vnacal.calibration._recipe import Recipe


def empty_recipe(
    method: str, ports: tuple[int, ...], kit: KitLike | None, options: Mapping[str, Any]
) -> tuple[Recipe, list[Connection]]:
    """A checked recipe that waits for its standards, on as many of `ports` as the method takes."""
    rules = find_method(method)
    ports = ports[: rules.ports[-1]]
    kits = kits_for(kit, len(ports)) if rules.needs_kit or kit is not None else ()
    recipe = Recipe(canonical_name(method), ports, {}, kits, options)
    return recipe, list(checked_method(recipe).connections(recipe))


def planned_recipe(
    instrument: Instrument, method: str | None, kit: KitLike | None, options: Mapping[str, Any]
) -> Recipe:
    """`empty_recipe` for this analyzer; the default method is the fullest that it can do."""
    able = instrument.capabilities
    if method is None:
        method = "sol" if len(instrument.ports) == 1 else "one-path" if able.one_path else "solt"
    rules = find_method(method)
    if kit is None and rules.needs_kit:
        kit = instrument.simulated_kit
    recipe, connections = empty_recipe(method, instrument.ports, kit, options)
    if able.one_path and (recipe.ports[0] != 1 or (rules.drives_every_port and recipe.ports[1:])):
        raise InstrumentError(
            f"{instrument.identity} drives only port 1, so it cannot do {recipe.method} on ports "
            f"{recipe.ports}. Use the one-path method."
        )
    if not able.switch_terms and any(c.standard == "switch" for c in connections):
        raise InstrumentError(
            f"{recipe.method} needs switch terms, which {instrument.identity} cannot measure. "
            "Pass switch_terms=False, and add them later with .replace(switch_terms=...)."
        )
    return recipe


def device_connection(name: str, ports: tuple[int, ...], flipped: bool = False) -> Connection:
    if flipped:
        prompt = f"Turn {name} round: its port 2 goes to port {ports[0]} of the analyzer."
        return Connection("dut-flipped", ports, prompt, device=name)
    where = f"port {ports[0]}" if len(ports) == 1 else f"ports {' and '.join(map(str, ports))}"
    return Connection("dut", ports, f"Connect {name} to {where}.", device=name)
