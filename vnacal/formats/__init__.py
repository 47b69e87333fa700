"""Files: networks, kits and calibrations, as people and other tools save them."""

from vnacal.formats._calibration_file import read_calibration
from vnacal.formats._dispatch import read, write
from vnacal.formats._kit_file import load_kit
from vnacal.formats._terms_file import write_terms

__all__ = ["load_kit", "read", "read_calibration", "write", "write_terms"]
