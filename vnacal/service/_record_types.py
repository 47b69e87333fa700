"""Checking a client's record against its classes' annotations.

Constructors trust their callers with types, and the archive keeps for ever what it is given.
"""

import dataclasses
import functools
from collections.abc import Mapping
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from vnacal._errors import InputError

_NUMBERS: dict[Any, Any] = {bool: int, float: int | float, complex: int | float | complex}


def check_types(value: Any) -> None:
    if isinstance(value, tuple | Mapping):
        for member in value.values() if isinstance(value, Mapping) else value:
            check_types(member)
    elif dataclasses.is_dataclass(value):
        cls: Any = type(value)
        for field in dataclasses.fields(value):
            member = getattr(value, field.name, None)
            if field.init and not _fits(member, _hints(cls).get(field.name, Any)):
                name = field.name.lstrip("_")
                raise InputError(f"The {name} of a {cls.__name__} cannot be {member!r:.60}.")
            check_types(member)


@functools.cache
def _hints(cls: type) -> dict[str, Any]:
    try:
        return get_type_hints(cls)
    except NameError:  # a name that is imported only for the type checker
        return {}


def _fits(value: Any, hint: Any) -> bool:
    """True also for a hint of a form that is not known here."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str | int) and value in parts
    if origin is tuple:
        if not isinstance(value, tuple):
            return False
        hints = parts[:1] * len(value) if parts[-1] is ... else parts
        return len(hints) == len(value) and all(map(_fits, value, hints))
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_fits(v, parts[1]) for v in value.values())
    cls = origin or hint
    if cls is Any or not isinstance(cls, type) or getattr(cls, "_is_protocol", False):
        return True
    return isinstance(value, _NUMBERS.get(cls, cls))
