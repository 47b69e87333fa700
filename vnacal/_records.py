"""Values as plain JSON plus arrays, for the archive and the wire.

A record is a frozen dataclass marked with `@record(kind)`. Its kind and its field names are part
of the archive format: never rename one, and give every new field a default.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vnacal._errors import InputError

_Class = TypeVar("_Class", bound=type)
_PACKAGES_WITH_RECORDS = ("network", "calibration", "fixtures", "design")
_CLASSES: dict[str, type] = {}
_KINDS: dict[type, str] = {}


def record(kind: str) -> Callable[[_Class], _Class]:
    """Make a dataclass storable under the name `kind`."""

    def register(cls: _Class) -> _Class:
        _CLASSES[kind], _KINDS[cls] = cls, kind
        return cls

    return register


def record_classes() -> Mapping[str, type]:
    for package in _PACKAGES_WITH_RECORDS:
        import_module(f"vnacal.{package}")
    return _CLASSES


def kind_of(value: object) -> str:
    if type(value) not in _KINDS:
        raise InputError(f"A {type(value).__name__} cannot be stored by value.")
    return _KINDS[type(value)]


def encode(value: Any, put_array: Callable[[NDArray[Any]], Any]) -> Any:
    """`value` as JSON data. `put_array` stores an array and returns JSON data that finds it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"kind": "float", "value": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, complex):
        return {"kind": "complex", "real": value.real, "imag": value.imag}
    if isinstance(value, np.ndarray):
        return {"kind": "array", "at": put_array(value)}
    if isinstance(value, list | tuple):
        return [encode(item, put_array) for item in value]
    if isinstance(value, Mapping):
        return {"kind": "map", "items": {k: encode(v, put_array) for k, v in value.items()}}
    kind = kind_of(value)
    fields = {key: getattr(value, name) for key, name in _field_names(type(value)).items()}
    if kind == "network" and (value.z0 == value.z0[0]).all():
        fields["z0"] = value.z0[:1]
    return {"kind": kind, "fields": {k: encode(v, put_array) for k, v in fields.items()}}


def decode(data: Any, get_array: Callable[[Any], NDArray[Any]]) -> Any:
    """The inverse of `encode`. Lists come back as tuples."""
    if isinstance(data, list):
        return tuple(decode(item, get_array) for item in data)
    if not isinstance(data, dict):
        return data
    kind = data["kind"]
    if kind == "float":
        return float(data["value"])
    if kind == "complex":
        return complex(data["real"], data["imag"])
    if kind == "array":
        return get_array(data["at"])
    if kind == "map":
        return {key: decode(item, get_array) for key, item in data["items"].items()}
    cls = _CLASSES.get(kind) or record_classes().get(kind)
    if cls is None:
        raise InputError(f"This version of vnacal does not know what a {kind!r} is. Upgrade it.")
    fields = {key: decode(item, get_array) for key, item in data["fields"].items()}
    if any(isinstance(fields.get(name), str) for name in file_fields(cls)):
        raise InputError(f"A stored {kind} must hold its data by value, not name a file.")
    names = _field_names(cls)
    if unknown := fields.keys() - names.keys():
        raise InputError(
            f"This version of vnacal knows no {min(unknown)!r} in a {kind}. Upgrade it."
        )
    return cls(**{names[key]: item for key, item in fields.items()})


def _field_names(cls: type) -> dict[str, str]:
    """Each field's name by its stored name, which has no leading underscore."""
    return {field.name.lstrip("_"): field.name for field in dataclasses.fields(cls) if field.init}


def file_fields(cls: type) -> list[str]:
    """The fields that take a path in place of a network; they are marked `{"file": True}`."""
    return [field.name for field in dataclasses.fields(cls) if field.metadata.get("file")]


def set_fields(instance: object, **values: object) -> None:
    """Store checked values in a frozen dataclass, while it is being built."""
    instance.__dict__.update(values)
