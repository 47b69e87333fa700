import dataclasses

import numpy as np
import pytest

from vnacal import Kit, Network
from vnacal.calibration._calibration import solve
from vnacal.calibration._method import find_method
from vnacal.calibration._recipe import Recipe
from vnacal_sim._operator import Operator
from vnacal_sim._physics import PNA_GRADE, Hardware, Stimulus


class Lab:
    """The simulator's hardware and operator, with no driver in between."""

    def __init__(self, method="solt", ports=2, f=None, grade=PNA_GRADE, seed=3, noise=True):
        self.f = np.linspace(0.05e9, 6e9, 201) if f is None else np.asarray(f, float)
        self.method, self.ports = method, (1,) if method == "sol" else tuple(range(1, ports + 1))
        self.hardware = Hardware(grade, ports, seed, noise)
        self.operator = Operator(self.hardware, "85033E")
        self.kit, self.options = Kit.load("85033E"), {}

    def captures(self):
        """Each label, with the recipe as it stands once that standard is captured."""
        recipe = Recipe(self.method, self.ports, {}, (self.kit,) * len(self.ports), self.options)
        stimulus = Stimulus(self.f)
        for connection in find_method(self.method).connections(recipe):
            if connection.standard == "switch":
                s = self.hardware.switch_terms(stimulus)[:, :, None] * (1 - np.eye(2))
            else:
                self.operator.connect(connection.standard, connection.ports)
                s = self.hardware.measure(stimulus, connection.ports)
            standards = {**recipe.standards, connection.label: Network(self.f, s)}
            recipe = dataclasses.replace(recipe, standards=standards)
            yield connection.label, recipe

    def calibrate(self):
        return solve(list(self.captures())[-1][1])


@pytest.fixture
def lab():
    return Lab


@pytest.fixture
def named():
    return lambda findings: [(f.severity, f.code, f.ports) for f in findings]
