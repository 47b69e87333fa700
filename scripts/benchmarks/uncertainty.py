"""Uncertainty, interpolation, and the fixture steps beyond two-port de-embedding.

Readings come from the simulator. Every source of uncertainty is stated, and each timed call
includes the correction itself.
"""

import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np
from skrf.calibration.deembedding import OpenShort

import vnacal
from benchmarks._measure import Row, median_time, milliseconds, peak_memory
from benchmarks.core import require_agreement
from vnacal_sim import devices
from vnacal_sim._physics import PNA_GRADE, Hardware, Stimulus

TITLE = "Uncertainty, interpolation and fixtures"
STATED = {"noise": 1e-4, "trace_noise": 2e-4, "repeatability": 5e-4}


class Bench:
    def __init__(self, points):
        self.f, self.hardware = np.linspace(10e6, 9e9, points), Hardware(PNA_GRADE, 2, seed=0)
        kit = vnacal.Kit.load("85033E")
        figures = {"uncertainty": 2e-3, "phase_uncertainty": 0.3}
        standards = {k: dataclasses.replace(v, **figures) for k, v in kit.standards.items()}
        kit = dataclasses.replace(kit, standards=standards)
        actual = {k: kit.network(k, self.f).s * np.eye(2) for k in ("short", "open", "load")}
        actual["thru"] = kit.network("thru", self.f).s
        raw = {name: self.sweep(lambda _, s=s: s) for name, s in actual.items()}
        self.calibration = vnacal.solt(**raw, kit=kit)

    def sweep(self, device, f=None):
        f = self.f if f is None else f
        self.hardware.attach(device, [1, 2])
        return vnacal.Network(f, self.hardware.measure(Stimulus(f)))


def timed(work, call, budget, most=None):
    call()  # the first call loads modules
    seconds = median_time(call, budget)
    measured = f"{milliseconds(seconds)}; peak {peak_memory(call):.3g} MB"
    if most is None:
        return Row(work, measured)
    return Row(work, measured, f"at most {milliseconds(most)}", seconds <= most)


def uncertainties(points, budget):
    bench, board = Bench(points), devices.fixture()
    device = devices.cascade(board, devices.amplifier(), devices.turned(board))
    half = vnacal.Network(bench.f, board(bench.f))
    steps = [vnacal.Deembed(half, half.subnetwork(2, 1)), vnacal.Shift(1, 5e-12)]
    call = partial(bench.calibration.uncertainty, bench.sweep(device), **STATED)
    most, work = 0.05 if points == 1601 else None, f"SOLT uncertainty, {points:,} points"
    yield timed(work, call, budget, most)
    if points <= 1601:
        yield timed(f"{work}, through two steps", partial(call, steps=steps), budget, most)
        other = bench.sweep(device, np.linspace(1e9, 8e9, points))
        correct = partial(bench.calibration.correct, other, interpolate=True)
        yield timed(f"interpolate and correct, {points:,} points", correct, budget)


def beside_skrf(work, ours, theirs, budget):
    require_agreement(ours(), theirs().s)
    own = median_time(ours, budget)
    return Row(work, f"{milliseconds(own)}; {median_time(theirs, budget) / own:.3g}x scikit-rf")


def fixtures(points, budget):
    f, random = np.linspace(10e6, 9e9, points), np.random.default_rng(0)

    def network(mean, spread):
        draw = random.normal(0, spread, (points, len(mean), len(mean), 2)).view(complex)[..., 0]
        return vnacal.Network(f, mean + draw)

    left, right, device = (network(0.6 * np.roll(np.eye(4), 2, axis=1), 0.03) for _ in range(3))
    measured = vnacal.Embed(left, right).apply(device)
    a, m, b = (member.to_skrf() for member in (left, measured, right))
    yield beside_skrf(
        f"de-embed two coupled four-ports, {points:,} points",
        lambda: vnacal.Deembed(left, right).apply(measured),
        lambda: a.inv**m**b.inv,
        budget,
    )
    dummies = {"open": network(0.98 * np.eye(2), 0.002), "short": network(-0.98 * np.eye(2), 0.002)}
    wafer = network(np.zeros((2, 2)), 0.1)
    theirs, sweep = [dummy.to_skrf() for dummy in dummies.values()], wafer.to_skrf()
    yield beside_skrf(
        f"open-short, {points:,} points",
        lambda: vnacal.RemovePads(**dummies).apply(wafer),
        lambda: OpenShort(*theirs).deembed(sweep),
        budget,
    )


def rows(quick: bool) -> Iterator[Row]:
    budget = 0.01 if quick else 1.0
    for points in (1601,) if quick else (1601, 100_001):
        yield from uncertainties(points, budget)
    yield from fixtures(201 if quick else 1601, budget)
