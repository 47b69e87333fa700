"""What people see: plots, checks and reports."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vnacal.calibration.diagnosis._drift import Drift
    from vnacal.calibration.diagnosis._verification import Outcome
    from vnacal.report._check import Check, check_device, check_sweep, drift
    from vnacal.report._html import write_report

__all__ = [
    "Check",
    "Drift",
    "Outcome",
    "check_device",
    "check_sweep",
    "drift",
    "write_report",
]

_HOMES = {
    "Drift": "calibration.diagnosis._drift",
    "Outcome": "calibration.diagnosis._verification",
    "write_report": "report._html",
} | dict.fromkeys(("Check", "check_device", "check_sweep", "drift"), "report._check")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Names load on first use, so that a check needs no matplotlib and a plot no h5py.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"vnacal.{_HOMES[name]}"), name)
