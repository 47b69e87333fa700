"""Choosing the reader or the writer for a file."""

from pathlib import Path

from vnacal._types import PathLike
from vnacal.formats._files import decode_text, read_bytes, write_atomically
from vnacal.formats._touchstone import format_touchstone, parse_touchstone
from vnacal.network import Network


def read(path: PathLike) -> Network:
    """The network in a file."""
    return parse_network(read_bytes(path), str(path))


def write(network: Network, path: PathLike) -> None:
    write_atomically(path, format_network(network, Path(path).name))


def parse_network(data: bytes, name: str) -> Network:
    """The network in the bytes of a file called `name`."""
    return parse_touchstone(decode_text(data), name)


def format_network(network: Network, name: str) -> bytes:
    """The bytes of a file called `name`."""
    return format_touchstone(network, name)
