"""A recipe with standards replaced or relabelled, or options changed."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from vnacal._errors import InputError
from vnacal.calibration._method import find_method
from vnacal.calibration._recipe import Recipe, label, label_reflect, split_label
from vnacal.network import Network, NetworkLike, as_network


def with_changes(
    recipe: Recipe,
    swap: tuple[str, str] | None,
    by_label: Mapping[str, NetworkLike | None],
    by_name: Mapping[str, Any],
) -> Recipe:
    standards: dict[str, Network | None] = dict(recipe.standards)
    options = dict(recipe.options)
    for name, given in by_name.items():
        if name == "isolation" and len(recipe.ports) == 2:
            standards[label(name, *recipe.ports)] = None if given is None else as_network(given)
        elif _labels(recipe, name):
            standards.update(_relabelled(recipe, name, given))
        elif name in find_method(recipe.method).options:
            options[name] = given
        else:
            raise _unknown(recipe, name)
    for key, sweep in by_label.items():
        if key not in standards:
            raise _unknown(recipe, key)
        standards[key] = None if sweep is None else as_network(sweep, key)
    for first, second in _pairs(recipe, swap) if swap is not None else ():
        standards[first], standards[second] = standards[second], standards[first]
    kept = {key: network for key, network in standards.items() if network is not None}
    if not kept:
        raise InputError("That would leave the calibration without standards.")
    return dataclasses.replace(recipe, standards=kept, options=options)


def _labels(recipe: Recipe, name: str) -> list[str]:
    return [key for key in recipe.standards if name in (key, split_label(key)[0])]


def _relabelled(recipe: Recipe, name: str, given: Any) -> dict[str, Network]:
    keys = _labels(recipe, name)
    if isinstance(given, list | tuple):
        if len(given) != len(keys):
            raise InputError(f"{name}: give a sweep, or None, for each of {', '.join(keys)}.")
        pairs = zip(keys, given, strict=True)
        return {key: as_network(member, name) for key, member in pairs if member is not None}
    if len(keys) == 1:
        return {keys[0]: as_network(given, name)}
    if set(keys) != {label(name, port) for port in recipe.ports}:
        raise InputError(f"Say which {name} is meant, with standards={{{keys[0]!r}: ...}}.")
    return label_reflect(name, given, recipe.ports)


def _pairs(recipe: Recipe, swap: tuple[str, str]) -> list[tuple[str, str]]:
    if isinstance(swap, str) or len(swap) != 2:
        raise InputError("swap names two standards, as in ('open@1', 'short@1').")
    first, second = (sorted(_labels(recipe, name)) for name in swap)
    if not first or not second:
        raise _unknown(recipe, swap[1] if first else swap[0])
    counts = {len(split_label(key)[1]) for key in first + second}
    if len(first) != len(second) or len(counts) > 1:
        raise InputError(f"{', '.join(first)} cannot be exchanged with {', '.join(second)}.")
    return list(zip(first, second, strict=True))


def _unknown(recipe: Recipe, name: str) -> InputError:
    return InputError(f"The calibration has no {name!r}; it has {', '.join(recipe.standards)}.")
