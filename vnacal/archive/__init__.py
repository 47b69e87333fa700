"""Calibrations and sweeps in one HDF5 file."""

from vnacal.archive._archive import Archive
from vnacal.archive._movement import Recorrection
from vnacal.archive._sweep import Revision, Sweep

__all__ = ["Archive", "Recorrection", "Revision", "Sweep"]
