"""Limit lines, and a sweep's verdict against them."""

from dataclasses import dataclass

import numpy as np

from vnacal._errors import CalibrationError
from vnacal._types import Mask, Reals
from vnacal.network import Network
from vnacal.network._grid import GRID_TOLERANCE, describe_grid, hertz


@dataclass(frozen=True)
class Limit:
    """Bounds in dB on the magnitude of S`receiver``source`, between two frequencies in Hz."""

    receiver: int
    source: int
    start: float | None
    stop: float | None
    lowest: float | None
    highest: float | None

    def __str__(self) -> str:
        bounds = [] if self.lowest is None else [f">= {self.lowest:g} dB"]
        bounds += [] if self.highest is None else [f"<= {self.highest:g} dB"]
        band = "" if self.start is None else f" from {hertz(self.start)}"
        band += "" if self.stop is None else f" up to {hertz(self.stop)}"
        return f"S{self.receiver}{self.source} {' and '.join(bounds)}{band}"


@dataclass(frozen=True)
class Verdict:
    """The point with the least `margin`, in dB; a negative margin is a failure."""

    limit: str
    passed: bool
    margin: float
    frequency: float
    value: float


def judge(limit: Limit, network: Network) -> Verdict:
    """A limit that cannot be judged over its whole band is an error, never a pass."""
    if max(limit.receiver, limit.source) > network.ports:
        raise CalibrationError(f"The limit {limit} does not fit a {network.ports}-port.")
    band = _band(limit, network.f)
    values = network.s[band, limit.receiver - 1, limit.source - 1]
    if np.isnan(values).any():
        raise CalibrationError(f"The limit {limit} is on a parameter that is not measured.")
    decibels = 20 * np.log10(np.maximum(abs(values), 1e-30))
    margins = np.minimum(
        np.inf if limit.lowest is None else decibels - limit.lowest,
        np.inf if limit.highest is None else limit.highest - decibels,
    )
    at = int(margins.argmin())
    margin, frequency = float(margins[at]), float(network.f[band][at])
    return Verdict(str(limit), margin >= 0, margin, frequency, float(decibels[at]))


def _band(limit: Limit, f: Reals) -> Mask:
    start = f[0] if limit.start is None else limit.start
    stop = f[-1] if limit.stop is None else limit.stop
    # Analyzers round their frequencies to whole hertz, or to a whole-hertz step.
    slack = max(GRID_TOLERANCE * stop, float(len(f)))
    if start < f[0] - slack or stop > f[-1] + slack:
        raise CalibrationError(f"The limit {limit} reaches beyond the sweep, {describe_grid(f)}.")
    band = np.asarray((f >= start - slack) & (f <= stop + slack))
    if not band.any():
        raise CalibrationError(f"The limit {limit} holds no point of the sweep.")
    return band
