"""Analyzer drivers: settings in, raw arrays out."""

from vnacal_instruments._analyzer import Analyzer, Capabilities, RawSweep, SweepSettings
from vnacal_instruments._connect import open_analyzer
from vnacal_instruments._errors import DriverError

__all__ = ["Analyzer", "Capabilities", "DriverError", "RawSweep", "SweepSettings", "open_analyzer"]
