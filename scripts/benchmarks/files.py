"""Touchstone files of a two-port, in RI at full precision, against scikit-rf."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import skrf

import vnacal

from ._measure import Row, in_turns, median_time, milliseconds, peak_memory

TITLE = "Files"


def rows(quick: bool) -> Iterator[Row]:
    budget = 0.1 if quick else 2.0
    with tempfile.TemporaryDirectory() as folder:
        for points in (1601,) if quick else (1601, 100_001):
            yield from _against_scikit_rf(Path(folder), points, budget)
        yield from _growth(Path(folder), 2001 if quick else 100_001, budget)


def _network(points: int) -> vnacal.Network:
    values = np.random.default_rng(1).uniform(-0.7, 0.7, (points, 2, 4))
    return vnacal.Network(np.linspace(10e6, 20e9, points), values.view(complex))


def _against_scikit_rf(folder: Path, points: int, budget: float) -> Iterator[Row]:
    network, ours, theirs = _network(points), folder / "ours.s2p", folder / "theirs.s2p"
    foreign = network.to_skrf()

    def their_read() -> skrf.Network:
        # Network(path) would first try to unpickle the file.
        result = skrf.Network()
        result.read_touchstone(str(theirs))
        return result

    writers = partial(network.write, ours), partial(foreign.write_touchstone, str(theirs))
    readers = partial(vnacal.read, theirs), their_read
    for work, (own, other), target in (("Write", writers, 6), ("Read", readers, 4)):
        mine, reference = in_turns([own, other], budget)
        yield Row(
            f"{work} a .s2p file of {points:,} points",
            f"{milliseconds(mine)}, {reference / mine:.1f}x scikit-rf's speed",
            f"{target}x",
            reference / mine >= target,
        )
    for result in (vnacal.read(theirs), their_read(), skrf.Network(str(ours))):
        assert np.array_equal(result.s, network.s)


def _growth(folder: Path, points: int, budget: float) -> Iterator[Row]:
    costs = []
    for count in (points, 10 * (points - 1) + 1):
        network, path = _network(count), folder / "long.s2p"
        works = partial(network.write, path), partial(vnacal.read, path)
        costs.append([(median_time(work, budget), peak_memory(work)) for work in works])
    for work, small, large in zip(("Write", "Read"), *costs, strict=True):
        time, memory = large[0] / small[0], large[1] / small[1]
        yield Row(
            f"{work} {count:,} points, against {points:,}",
            f"{time:.1f}x the time ({milliseconds(large[0])}), "
            f"{memory:.1f}x the memory ({large[1]:.0f} MB)",
            "linear: 10x, within half",
            max(time, memory) <= 15,
        )
