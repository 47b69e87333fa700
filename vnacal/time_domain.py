"""A sweep against time and distance: impulse, step, impedance, faults and gating."""

from vnacal.design._echoes import bounce_series, end_step
from vnacal.design._faults import Fault, find_faults
from vnacal.design._gate import Gate
from vnacal.design._time_response import (
    TimeResponse,
    band_pass_response,
    impedance_profile,
    impulse_response,
    step_response,
)

__all__ = [
    "Fault",
    "Gate",
    "TimeResponse",
    "band_pass_response",
    "bounce_series",
    "end_step",
    "find_faults",
    "impedance_profile",
    "impulse_response",
    "step_response",
]
