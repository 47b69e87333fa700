"""Analyzer drivers: settings in, raw arrays out."""

from vnacal_instruments._analyzer import Analyzer
from vnacal_instruments._connect import open_analyzer
from vnacal_instruments._data import Capabilities, ErrorTerms, RawSweep, SweepSettings
from vnacal_instruments._errors import DriverError
from vnacal_instruments._pieces import Limits, Piece
from vnacal_instruments._switch import Switch

__all__ = [
    "Analyzer",
    "Capabilities",
    "DriverError",
    "ErrorTerms",
    "Limits",
    "Piece",
    "RawSweep",
    "SweepSettings",
    "Switch",
    "open_analyzer",
]
