"""How far a corrected sweep may be from the truth."""

from vnacal.calibration.uncertainty._result import NothingStated, Uncertainty

__all__ = ["NothingStated", "Uncertainty"]
