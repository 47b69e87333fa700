"""A recipe from the raw files named on a command line."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from vnacal._errors import InputError
from vnacal.calibration._calibration import own_reflection
from vnacal.calibration._kit import kits_for
from vnacal.calibration._method import canonical_name, find_method
from vnacal.calibration._recipe import Recipe, label, label_reflect, split_label
from vnacal.formats import read
from vnacal.network import Network


def recipe_from_files(
    method: str | None,
    kit: Sequence[str] | None,
    ports: tuple[int, ...] | None,
    reflects: Mapping[str, Sequence[Path]],
    paths: Mapping[str, Sequence[Path]],
    labelled: Mapping[str, str],
    options: Mapping[str, str],
) -> Recipe:
    """`reflects` have a file, or one per port; `paths` join ports; `labelled` say where they go."""
    standards = {key: read(file) for key, file in labelled.items()}
    joining = {name: [read(file) for file in files] for name, files in paths.items() if files}
    named = sorted({port for key in standards for port in split_label(key)[1]})
    sizes = [len(files) for files in reflects.values()] + [n.ports for n, *_ in joining.values()]
    count = len(ports) if ports else max([*sizes, len(named), 1])
    method = canonical_name(method or ("solt" if count > 1 else "sol"))
    rules = find_method(method)
    if rules.needs_kit and not kit:
        raise InputError("Name the kit with --kit: 85033E, a kit file, or ideal.")
    chosen = ports or tuple(named if len(named) == count else range(1, count + 1))
    found: dict[str, Network] = {}
    for name, files in reflects.items():
        if count == len(files) == 1:
            reflection = own_reflection(read(files[0]), ports[0] if ports else None, f"The {name}")
            found[label(name, *chosen)] = reflection
        elif len(files) == 1 and not rules.drives_every_port:
            found[label(name, chosen[0])] = read(files[0])
        elif files:
            found |= label_reflect(name, files[0] if len(files) == 1 else list(files), chosen)
    for name, networks in joining.items():
        if len(networks) > 1 and name != "line":
            raise InputError(f"With more than one {name}, give each as --standard {name}@1,2=FILE.")
        for number, network in enumerate(networks, 1):
            found[label(f"{name}{number}" if len(networks) > 1 else name, *chosen)] = network
    if twice := found.keys() & standards.keys():
        raise InputError(f"{min(twice)} is given twice.")
    return Recipe(method, chosen, found | standards, kits_for(kit, count) if kit else (), options)
