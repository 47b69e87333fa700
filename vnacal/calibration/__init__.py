"""Kits, error terms, and the methods that solve for them."""

from vnacal.calibration._calibration import Calibration
from vnacal.calibration._finding import Finding
from vnacal.calibration._kit import Kit, KitLike
from vnacal.calibration._method import Connection
from vnacal.calibration._switch_terms import remove_switch_terms
from vnacal.calibration._terms import Terms
from vnacal.calibration.uncertainty import Uncertainty

__all__ = [
    "Calibration",
    "Connection",
    "Finding",
    "Kit",
    "KitLike",
    "Terms",
    "Uncertainty",
    "remove_switch_terms",
]
