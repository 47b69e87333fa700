"""Instrument control, calibration and archiving for vector network analyzers.

The names in `__all__` are the public interface. Every other module and name is internal.
"""

import importlib as _importlib
import typing as _typing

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

if _typing.TYPE_CHECKING:
    from vnacal import elements, lines, matching, parameters, plots, report, time_domain
    from vnacal.archive import Archive, Recorrection, Revision, Sweep
    from vnacal.bench import Bench
    from vnacal.calibration import (
        Calibration,
        Connection,
        Finding,
        Kit,
        Terms,
        Uncertainty,
        remove_switch_terms,
    )
    from vnacal.calibration.methods import one_path, response, sol, solr, solt, trl, trm
    from vnacal.design import Gate
    from vnacal.fixtures import (
        Deembed,
        Embed,
        MixedMode,
        PortExtension,
        RemovePads,
        Renormalize,
        Shift,
        Step,
    )
    from vnacal.formats import read, read_calibration, write_terms
    from vnacal.network import Network

__all__ = [
    "Archive",
    "ArchiveError",
    "Bench",
    "Calibration",
    "CalibrationError",
    "Connection",
    "Deembed",
    "Embed",
    "Finding",
    "FormatError",
    "Gate",
    "InputError",
    "InstrumentError",
    "Kit",
    "MixedMode",
    "Network",
    "PortExtension",
    "Recorrection",
    "RemovePads",
    "Renormalize",
    "Revision",
    "Shift",
    "Step",
    "Sweep",
    "Terms",
    "Uncertainty",
    "VnacalError",
    "VnacalWarning",
    "__version__",
    "elements",
    "lines",
    "matching",
    "one_path",
    "parameters",
    "plots",
    "read",
    "read_calibration",
    "remove_switch_terms",
    "report",
    "response",
    "sol",
    "solr",
    "solt",
    "time_domain",
    "trl",
    "trm",
    "write_terms",
]

# Names load on first use, so that the command line starts without numpy, h5py or pyvisa.
_HOMES = {
    "archive": ("Archive", "Recorrection", "Revision", "Sweep"),
    "bench": ("Bench",),
    "calibration": (
        "Calibration",
        "Connection",
        "Finding",
        "Kit",
        "Terms",
        "Uncertainty",
        "remove_switch_terms",
    ),
    "calibration.methods": ("one_path", "response", "sol", "solr", "solt", "trl", "trm"),
    "design": ("Gate",),
    "fixtures": (
        "Deembed",
        "Embed",
        "MixedMode",
        "PortExtension",
        "RemovePads",
        "Renormalize",
        "Shift",
        "Step",
    ),
    "formats": ("read", "read_calibration", "write_terms"),
    "network": ("Network",),
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'vnacal' has no attribute {name!r}")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_importlib.import_module(f"vnacal.{home}"), name)
                return globals()[name]
        return _importlib.import_module(f"vnacal.{name}")

    def __dir__() -> list[str]:
        return list(__all__)
