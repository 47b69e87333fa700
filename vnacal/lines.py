"""Transmission lines and waveguides: the media of `Shift`, standards, elements and stubs."""

from vnacal.network._lines import constants, input_impedance, resonant_frequencies, wavelength
from vnacal.network._media import Coax, Medium, ParallelPlate, Rlgc, TemLine, Waveguide
from vnacal.network._medium_text import as_medium

__all__ = [
    "Coax",
    "Medium",
    "ParallelPlate",
    "Rlgc",
    "TemLine",
    "Waveguide",
    "as_medium",
    "constants",
    "input_impedance",
    "resonant_frequencies",
    "wavelength",
]
