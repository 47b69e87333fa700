"""One module per calibration method."""

from vnacal.calibration.methods._one_path import one_path
from vnacal.calibration.methods._sol import sol
from vnacal.calibration.methods._solt import solt

__all__ = ["one_path", "sol", "solt"]
