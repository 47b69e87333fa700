"""Instrument control, calibration and archiving for vector network analyzers."""

from importlib import import_module

from vnacal._errors import (
    ArchiveError,
    CalibrationError,
    FormatError,
    InputError,
    InstrumentError,
    VnacalError,
    VnacalWarning,
)
from vnacal._version import __version__

__all__ = [
    "ArchiveError",
    "CalibrationError",
    "FormatError",
    "InputError",
    "InstrumentError",
    "VnacalError",
    "VnacalWarning",
    "__version__",
]

_PACKAGES = (
    "network",
    "calibration",
    "calibration.methods",
    "fixtures",
    "formats",
    "design",
    "archive",
    "bench",
)


def __getattr__(name: str) -> object:
    # Names load on first use, so that the command line starts without numpy or h5py.
    if name in ("matching", "parameters", "lines", "elements", "time_domain", "plots"):
        return import_module(f"vnacal.{name}")
    for package in () if name.startswith("_") else _PACKAGES:
        module = import_module(f"vnacal.{package}")
        if name in module.__all__:
            return getattr(module, name)
    raise AttributeError(f"module 'vnacal' has no attribute {name!r}")
