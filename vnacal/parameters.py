"""What S-parameters say: other matrices, cascades, figures of merit and resonances."""

from vnacal.design._resonance import Resonance, resonance
from vnacal.network._cascade import cascade
from vnacal.network._figures import (
    decibels,
    group_delay,
    impedance,
    losslessness_error,
    passivity,
    reciprocity_error,
    reflected_power,
    reflection,
    return_loss,
    vswr,
)
from vnacal.network._parameters import from_matrices, to_matrices

__all__ = [
    "Resonance",
    "cascade",
    "decibels",
    "from_matrices",
    "group_delay",
    "impedance",
    "losslessness_error",
    "passivity",
    "reciprocity_error",
    "reflected_power",
    "reflection",
    "resonance",
    "return_loss",
    "to_matrices",
    "vswr",
]
