"""Records in HDF5: a group holds one JSON attribute and the arrays that it names."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import h5py
from numpy.typing import NDArray

from vnacal._errors import ArchiveError
from vnacal._records import decode, encode

FORMAT_VERSION = 1


@contextmanager
def opened(path: Path, write: bool = False) -> Iterator[h5py.File]:
    """The file, under its lock, for one change or one look."""
    new = not path.exists()
    if new and not write:
        raise ArchiveError(f"There is no archive at {path}.")
    try:
        with (
            filelock.FileLock(f"{path}.lock", timeout=30),
            h5py.File(path, "a" if write else "r") as file,
        ):
            if new:
                file.attrs["format_version"] = FORMAT_VERSION
            if file.attrs.get("format_version") != FORMAT_VERSION:
                raise ArchiveError(f"{path} is not an archive of format {FORMAT_VERSION}.")
            yield file
    except OSError as error:
        raise ArchiveError(f"Cannot use the archive {path}: {error}") from None


def append(parent: h5py.Group, name: str, values: dict[str, Any]) -> int:
    """Store `values` as the next numbered member of the collection `name`."""
    collection = parent.require_group(name)
    number = len(collection) + 1
    group = collection.create_group(str(number))

    def put_array(array: NDArray[Any]) -> str:
        key = f"array{len(group) + 1}"
        group.create_dataset(key, data=array, fletcher32=True)
        return key

    group["record"] = json.dumps({key: encode(value, put_array) for key, value in values.items()})
    return number


def load(group: h5py.Group) -> dict[str, Any]:
    data = json.loads(group["record"][()])
    return {key: decode(value, lambda at: group[at][()]) for key, value in data.items()}


def members(parent: h5py.Group, name: str) -> dict[int, h5py.Group]:
    collection = parent.get(name, {})
    return {number: collection[str(number)] for number in range(1, len(collection) + 1)}
