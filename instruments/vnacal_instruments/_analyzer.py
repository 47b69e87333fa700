"""What every driver offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from vnacal_instruments._errors import DriverError
from vnacal_instruments._link import Link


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
    segments: tuple[tuple[float, float, int], ...] | None = None


@dataclass(frozen=True)
class Capabilities:
    ports: int = 2
    one_path: bool = False  # only port 1 drives
    switch_terms: bool = False
    error_terms: bool = False  # upload and download


@dataclass(frozen=True)
class RawSweep:
    """`f` (F,) in Hz and uncorrected `s` (F,P,P); what was not measured is NaN."""

    f: NDArray[np.float64]
    s: NDArray[np.complex128]


@dataclass(frozen=True)
class ErrorTerms:
    """Three (F,P,P) arrays indexed [frequency, receiver, source], on `f` in Hz."""

    f: NDArray[np.float64]
    leakage: NDArray[np.complex128]
    match: NDArray[np.complex128]
    tracking: NDArray[np.complex128]


class Analyzer(ABC):
    """A connected analyzer. Closing it puts back everything that the driver changed."""

    def __init__(self, link: Link, identity: str) -> None:
        self.link, self.identity = link, identity
        self.capabilities = Capabilities()

    @classmethod
    @abstractmethod
    def recognizes(cls, identity: str) -> bool: ...

    @abstractmethod
    def configure(self, wanted: SweepSettings) -> SweepSettings:
        """Set up the sweep, and return the settings as the analyzer reports them."""

    @abstractmethod
    def sweep(self, ports: Sequence[int]) -> RawSweep:
        """Take a new sweep, averages included, of every S-parameter among `ports`."""

    def switch_terms(self, ports: Sequence[int]) -> RawSweep:
        """With a thru connected, a/b at the idle port: forward in S21, reverse in S12."""
        raise DriverError(f"{self.identity} cannot measure switch terms.")

    def upload_terms(self, terms: ErrorTerms, ports: Sequence[int]) -> None:
        """Make `terms` the analyzer's active calibration, and read them back."""
        raise DriverError(f"{self.identity} cannot take error terms.")

    def download_terms(self, ports: Sequence[int]) -> ErrorTerms:
        raise DriverError(f"{self.identity} cannot hand over its error terms.")

    def simulated_kit(self) -> str | None:
        """The kit of the simulated operator, if this analyzer is vnacal's simulator."""
        return None

    def simulate_connection(self, item: str, ports: Sequence[int]) -> None:
        """Ask the simulated operator at the other end of the link."""
        raise DriverError(f"{self.identity} has no simulated operator.")

    @abstractmethod
    def restore(self) -> None:
        """Put the front panel back as it was found."""

    def close(self) -> None:
        try:
            self.restore()
        finally:
            self.link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
