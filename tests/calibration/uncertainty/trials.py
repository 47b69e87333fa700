"""Calibrations whose standards, connections and readings err as much as their kit says.

The readings come from the simulator's flow graph. Every point draws its own errors, so every point
is a trial.
"""

import dataclasses

import numpy as np

import vnacal
from vnacal import Kit, Network
from vnacal_sim import devices
from vnacal_sim._physics import PNA_GRADE, Hardware, Stimulus

NOISE = {"noise": 4e-4, "trace_noise": 1e-3}
STATED = {
    "short": {"uncertainty": 1e-3, "delay_uncertainty": 0.15e-12},
    "open": {"uncertainty": 1e-3, "phase_uncertainty": 0.5},
    "load": {"uncertainty": 3e-3},
    "thru": {"uncertainty": 1e-3, "delay_uncertainty": 0.1e-12},
}


def stated_kit(stated=STATED, repeatability=1e-3):
    kit = Kit.load("85033E")
    standards = dict(kit.standards)
    standards["thru"] = dataclasses.replace(standards["load"], termination="thru", delay=40e-12)
    for name, figures in stated.items():
        standards[name] = dataclasses.replace(standards[name], **figures)
    return dataclasses.replace(kit, standards=standards, repeatability=repeatability)


class Trials:
    def __init__(self, f, kit, seed=0, noise=NOISE):
        self.f, self.kit, self.noise = f, kit, noise
        self.random = np.random.default_rng(seed)
        quiet = dataclasses.replace(PNA_GRADE, crosstalk=(-300, -300))
        self.hardware = Hardware(quiet, 2, seed, noise=False)
        self.actual = {name: self._actual(name) for name in STATED}
        boxes = self.hardware._boxes(f)
        self.scale = abs(boxes.e01[:, :, None] * boxes.e10[:, None, :])

    def draw(self, deviation, *shape):
        real, imaginary = self.random.standard_normal((2, len(self.f), *shape))
        return (deviation or 0) * (real + 1j * imaginary)

    def _actual(self, name):
        standard, s = self.kit.standards[name], self.kit.network(name, self.f).s
        delay = self.draw(standard.delay_uncertainty).real * (1 if name == "thru" else 2)
        angle = np.radians(self.draw(standard.phase_uncertainty).real) + 2 * np.pi * self.f * delay
        error = self.draw(standard.uncertainty, *s.shape[1:])
        error[:, 0, -1] = error[:, -1, 0]
        return s * np.exp(1j * angle)[:, None, None] + error

    def connect(self, s):
        """A function that sweeps a two-port, connected once."""
        s = s.copy()
        for port in (0, 1):
            through = 1 + self.draw(self.kit.repeatability)
            s[:, port, port] += self.draw(self.kit.repeatability)
            s[:, 0, 1], s[:, 1, 0] = s[:, 0, 1] * through, s[:, 1, 0] * through
        self.hardware.attach(lambda _: s, [1, 2])
        clean = self.hardware.measure(Stimulus(self.f))
        floor, trace = (self.noise.get(name) for name in ("noise", "trace_noise"))
        return lambda: Network(
            self.f, clean * (1 + self.draw(trace, 2, 2)) + self.scale * self.draw(floor, 2, 2)
        )

    def sweepers(self):
        reflects = {name: self.actual[name] * np.eye(2) for name in ("short", "open", "load")}
        return {name: self.connect(s) for name, s in (self.actual | reflects).items()}

    def run(self, method, device, steps=(), repeats=0, **options):
        """The uncertainty of `device`, and the truth."""
        truth = Network(self.f, device(self.f))
        if method == "sol":
            truth = Network(self.f, truth.s * np.eye(2))
        sweepers = self.sweepers()
        raw = {name: sweep() for name, sweep in sweepers.items()}
        sweepers["dut"] = self.connect(truth.s)
        if method == "sol":
            del raw["thru"], sweepers["thru"]
            calibration = vnacal.sol(**raw, kit=self.kit, port=1)
            options, truth = options | {"ports": 1}, truth.subnetwork(1)
        elif method == "solr":
            switch = self.hardware.switch_terms(Stimulus(self.f))
            terms = Network(self.f, switch[:, 1]), Network(self.f, switch[:, 0])
            calibration = vnacal.solr(**raw, kit=self.kit, switch_terms=terms)
        else:
            calibration = getattr(vnacal, method)(**raw, kit=self.kit)
        if method == "one_path" and options.pop("both_ways", True):
            sweepers["flipped"] = self.connect(devices.turned(device)(self.f))
            options["flipped"] = sweepers["flipped"]()
        if repeats:
            options["repeats"] = {k: [s() for _ in range(repeats)] for k, s in sweepers.items()}
        else:
            options |= self.noise
        for step in steps:
            truth = step.apply(truth)
        return calibration.uncertainty(sweepers["dut"](), steps=steps, **options), truth


def shares_covered(result, truth):
    """For each parameter, how often the region, the dB interval and the phase interval hold it."""
    low, high = result.interval_db()
    first, last = result.interval_degrees()
    with np.errstate(divide="ignore"):
        decibels = 20 * np.log10(abs(truth.s))
    in_phase = (np.angle(truth.s, deg=True) - first) % 360 <= last - first
    held = result.covers(truth), (low <= decibels) & (decibels <= high), in_phase
    return np.array([mask.mean(axis=0) for mask in held])
