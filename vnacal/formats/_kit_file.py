"""Kit files: TOML, typed as the vendor's sheet prints it."""

import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from vnacal._errors import FormatError, InputError
from vnacal._types import PathLike
from vnacal._units import parse_quantity
from vnacal.calibration import Kit
from vnacal.calibration._standards import DataStandard, OffsetStandard, Standard
from vnacal.formats._dispatch import read
from vnacal.formats._files import read_toml

_SHIPPED = Path(__file__).parent / "kits"
_SCALES: dict[str, dict[str, Any]] = {
    "keysight": {
        "delay": 1e-12,
        "loss": 1e9,
        "c": (1e-15, 1e-27, 1e-36, 1e-45),
        "l": (1e-12, 1e-24, 1e-33, 1e-42),
    },
    "si": {"delay": 1.0, "loss": 1.0, "c": (1.0,) * 4, "l": (1.0,) * 4},
}
_OFFSET = ("delay", "loss", "z0")
_KEYS = {
    "open": (*_OFFSET, "resistance", "c"),
    "short": (*_OFFSET, "resistance", "l"),
    "load": (*_OFFSET, "resistance", "c", "l"),
    "thru": _OFFSET,
}
_BAND = ("min_frequency", "max_frequency")
# In SI units. A value outside these was typed in other units.
_PLAUSIBLE = {"delay": (1e-16, 1e-6), "loss": (1e5, 1e12), "c": (1e-19, 1e-10), "l": (1e-17, 1e-7)}


def load_kit(name_or_path: PathLike, sex: str | None = None) -> Kit:
    if sex not in (None, "male", "female"):
        raise InputError(f"sex must be 'male' or 'female', not {sex!r}.")
    if str(name_or_path).lower() == "ideal":
        return Kit.ideal()
    shipped = {path.stem.lower(): path for path in _SHIPPED.glob("*.toml")}
    name = str(name_or_path).lower().replace(" ", "-")
    if path := shipped.get(f"{name}-{sex or 'male'}"):
        return dataclasses.replace(_read(path), sex=sex)
    path = shipped.get(name, Path(name_or_path))
    if not path.is_file():
        raise FormatError(f"{name_or_path} is neither a kit file nor one of {', '.join(shipped)}.")
    kit = _read(path)
    if sex and kit.sex not in (None, sex):
        raise FormatError(f"Kit {kit.name!r} is {kit.sex}, not {sex}.")
    return dataclasses.replace(kit, sex=sex or kit.sex)


def _read(path: Path) -> Kit:
    table = read_toml(path)
    try:
        _refuse_unknown(table, ("name", "units", "sex", "z0", *_BAND, *_KEYS), "the kit")
        if table.get("units") not in tuple(_SCALES):
            raise InputError(f"units must be one of {', '.join(_SCALES)}.")
        band = {key: parse_quantity(table[key], "Hz", key) for key in _BAND if key in table}
        standards = {
            name: _standard(name, table[name], _SCALES[table["units"]], path.parent, band)
            for name in _KEYS
            if name in table
        }
        name = str(table.get("name", path.stem))
        return Kit(name, standards, table.get("z0", 50), table.get("sex"))
    except InputError as error:
        raise FormatError(f"{path}: {error}") from None


def _standard(
    name: Any, table: Any, scales: Mapping[str, Any], folder: Path, band: Mapping[str, float]
) -> Standard:
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a section, [{name}].")
    _refuse_unknown(table, ("file",) if "file" in table else _KEYS[name], f"[{name}]")
    if "file" in table:
        return DataStandard(read(folder / str(table["file"])), **band)
    values: dict[str, Any] = dict(band)
    for key, typed in table.items():
        where = f"[{name}] {key}"
        if key in ("c", "l"):
            terms = typed if isinstance(typed, list) else [typed]
            if not 1 <= len(terms) <= 4:
                raise InputError(f"{where} takes one to four coefficients.")
            pairs = zip(terms, scales[key], strict=False)
            values[key] = tuple(parse_quantity(term, "", where) * scale for term, scale in pairs)
            size = abs(values[key][0])
        else:
            values[key] = size = parse_quantity(typed, "", where) * scales.get(key, 1.0)
        lowest, highest = _PLAUSIBLE.get(key, (1e-3, 1e12))
        if size and not lowest <= size <= highest:
            raise InputError(f"{where} = {typed} is implausible in these units.")
    return OffsetStandard(name, **values)


def _refuse_unknown(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    if unknown := [key for key in table if key not in known]:
        raise InputError(f"{where} has no key {unknown[0]!r}; it takes {', '.join(known)}.")
