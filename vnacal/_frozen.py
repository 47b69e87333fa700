"""Read-only containers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from numpy.typing import NDArray

_Value = TypeVar("_Value")
_Array = TypeVar("_Array", bound=NDArray[Any])


class FrozenMap(Mapping[str, _Value]):
    """Unlike MappingProxyType, this can be copied and sent to another process."""

    def __init__(self, items: Mapping[str, _Value] | Iterable[tuple[str, _Value]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> _Value:
        return self._items[key]

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)


def read_only(array: _Array) -> _Array:
    array.setflags(write=False)
    return array
