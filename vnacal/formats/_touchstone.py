"""Touchstone version 1 S-parameter files."""

import re

import numpy as np

from vnacal._errors import FormatError, InputError
from vnacal.network import Network

_UNITS = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_ORIGIN = re.compile(r"vnacal origin: (raw|corrected)")


def parse_touchstone(text: str, name: str) -> Network:
    ports = _ports(name)
    width = 1 + 2 * ports**2
    options: tuple[float, str, float] | None = None
    comments: list[str] = []
    values: list[float] = []
    for number, line in enumerate(text.split("\n"), 1):
        body, mark, comment = line.partition("!")
        where = f"{name}, line {number}"
        if mark:
            comments.append(comment.strip())
        if body.lstrip().startswith("#"):
            options = options or _options(body.lstrip()[1:], where)
        elif body.strip():
            if options is None:
                raise FormatError(f"{where}: data comes before the option line.")
            try:
                row = [float(word) for word in body.split()]
            except ValueError as error:
                raise FormatError(f"{where}: {error}.") from None
            if ports <= 2 and len(row) != width:
                raise FormatError(f"{where}: {len(row)} numbers where {width} belong.")
            values += row
    if options is None or not values or len(values) % width:
        raise FormatError(f"{name} does not hold whole rows of {width} numbers.")
    unit, form, z0 = options
    table = np.reshape(values, (-1, width))
    first, second = table[:, 1::2], table[:, 2::2]
    if form == "RI":
        s = first + 1j * second
    else:
        s = (first if form == "MA" else 10 ** (first / 20)) * np.exp(1j * np.radians(second))
    s = s.reshape(-1, ports, ports)
    origins = [match[1] for comment in comments if (match := _ORIGIN.fullmatch(comment))]
    try:
        return Network(
            table[:, 0] * unit,
            s.mT if ports == 2 else s,
            z0,
            origin=origins[0] if origins else "unknown",  # type: ignore[arg-type]
            comments=[comment for comment in comments if not _ORIGIN.fullmatch(comment)],
        )
    except InputError as error:
        raise FormatError(f"{name}: {error}") from None


def format_touchstone(network: Network, name: str) -> bytes:
    if _ports(name) != network.ports:
        raise FormatError(f"{name}: a {network.ports}-port goes in a .s{network.ports}p file.")
    z0 = network.z0[0, 0]
    if z0.imag or (network.z0 != z0).any():
        raise FormatError(f"{name}: Touchstone 1 holds one real reference; renormalize first.")
    comments = [part for comment in network.comments for part in comment.splitlines()]
    if network.origin != "unknown":
        comments.append(f"vnacal origin: {network.origin}")
    lines = [f"! {comment}" for comment in comments] + [f"# Hz S RI R {float(z0.real)!r}"]
    for f, matrix in zip(network.f.tolist(), network.s, strict=True):
        rows = [matrix.T.ravel()] if network.ports <= 2 else matrix
        parts = [row[at : at + 4].tolist() for row in rows for at in range(0, len(row), 4)]
        pairs = (" ".join(f"{z.real!r} {z.imag!r}" for z in part) for part in parts)
        lines.append(f"{f!r} " + "\n ".join(pairs))
    return "\n".join([*lines, ""]).encode("ascii", "backslashreplace")


def _ports(name: str) -> int:
    if not (match := re.search(r"\.s([1-9]\d?)p$", name, re.IGNORECASE)):
        raise FormatError(f"{name}: the extension must give the port count, as .s2p does.")
    return int(match[1])


def _options(line: str, where: str) -> tuple[float, str, float]:
    unit, form, z0 = 1e9, "MA", 50.0
    words = iter(line.upper().split())
    for word in words:
        if word in _UNITS:
            unit = _UNITS[word]
        elif word in ("RI", "MA", "DB"):
            form = word
        elif word == "R":
            try:
                z0 = float(next(words, ""))
            except ValueError:
                raise FormatError(f"{where}: R must be followed by a resistance.") from None
        elif word != "S":
            raise FormatError(f"{where}: {word!r} is not an option that can be read.")
    return unit, form, z0
