"""What goes into a driver, and what comes out."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Segment: TypeAlias = tuple[float, float, int]  # start and stop in Hz, and points


@dataclass(frozen=True)
class SweepSettings:
    """Frequencies in Hz, power in dBm. None leaves a setting as the analyzer has it.

    `segments` are (start, stop, points), and take the place of `start`, `stop` and `points`.
    """

    start: float | None = None
    stop: float | None = None
    points: int | None = None
    if_bandwidth: float | None = None
    power: float | None = None
    averages: int = 1
    spacing: Literal["linear", "log"] = "linear"
    segments: tuple[Segment, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    ports: int = 2
    one_path: bool = False  # only port 1 drives
    switch_terms: bool = False
    error_terms: bool = False  # upload and download


@dataclass(frozen=True)
class RawSweep:
    """`f` (F,) in Hz and uncorrected `s` (F,P,P); what was not measured is NaN."""

    f: Reals
    s: Complexes


@dataclass(frozen=True)
class ErrorTerms:
    """Three (F,P,P) arrays indexed [frequency, receiver, source], on `f` in Hz."""

    f: Reals
    leakage: Complexes
    match: Complexes
    tracking: Complexes
