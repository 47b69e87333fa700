"""Calibrations and sweeps in one HDF5 file."""

from vnacal.archive._archive import Archive
from vnacal.archive._sweep import Sweep

__all__ = ["Archive", "Sweep"]
