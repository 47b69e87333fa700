"""The only way up from the numerics.

A path is accepted wherever a network or a kit is, and a network can write and plot itself. Those
conveniences need the upper layers, so they pass through here, and load them on first use.
"""

from __future__ import annotations

from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from vnacal._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from vnacal._types import PathLike
    from vnacal.calibration import Calibration, Kit
    from vnacal.calibration.uncertainty import Uncertainty
    from vnacal.network import Network

# Set while the service works for a client, whose text must never be taken for a path.
files_refused: ContextVar[bool] = ContextVar("files_refused", default=False)


def read_network(path: PathLike) -> Network:
    from vnacal.formats import read

    if files_refused.get():
        raise InputError(f"The service opens no path, such as {str(path)!r:.80}. Send the data.")
    return read(path)


def write_network(network: Network, path: PathLike, **options: Any) -> None:
    from vnacal.formats import write

    write(network, path, **options)


def load_kit(name_or_path: PathLike, sex: str | None) -> Kit:
    from vnacal.formats._kit_file import load_kit

    if files_refused.get():
        from vnacal.formats._kit_file import load_shipped_kit

        return load_shipped_kit(str(name_or_path), sex)
    return load_kit(name_or_path, sex)


def plot_network(network: Network, *arguments: Any, **options: Any) -> Axes:
    from vnacal.report._plot import plot_network

    return plot_network(network, *arguments, **options)


def calibration_to_skrf(calibration: Calibration) -> Any:
    from vnacal.formats._skrf import calibration_to_skrf

    return calibration_to_skrf(calibration)


def write_uncertainty(uncertainty: Uncertainty, path: PathLike, coverage: float) -> None:
    from vnacal.formats._uncertainty_csv import write_uncertainty

    write_uncertainty(uncertainty, path, coverage)


def plot_uncertainty(uncertainty: Uncertainty, *arguments: Any, **options: Any) -> Axes:
    from vnacal.report._uncertainty_plot import plot_uncertainty

    return plot_uncertainty(uncertainty, *arguments, **options)
