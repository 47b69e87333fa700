"""One module per calibration method, and what they share."""

from vnacal.calibration.methods._one_path import one_path
from vnacal.calibration.methods._response import response
from vnacal.calibration.methods._sol import sol
from vnacal.calibration.methods._solr import solr
from vnacal.calibration.methods._solt import solt
from vnacal.calibration.methods._trl import trl
from vnacal.calibration.methods._trm import trm

__all__ = ["one_path", "response", "sol", "solr", "solt", "trl", "trm"]
