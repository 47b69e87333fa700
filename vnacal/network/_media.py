"""Transmission media. A wave goes as e^{−γ l}, with time as e^{+jωt}."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from vnacal._errors import InputError
from vnacal._records import record, set_fields
from vnacal._types import Complexes
from vnacal._units import SPEED_OF_LIGHT, parse_quantity
from vnacal.network._grid import describe_bands, hertz

_FREE_SPACE_IMPEDANCE = 376.730313412  # ohm


class Medium(ABC):
    """A uniform line."""

    @abstractmethod
    def gamma(self, f: ArrayLike) -> Complexes:
        """The propagation constant α + jβ in 1/m, at `f` in Hz."""

    @abstractmethod
    def impedance(self, f: ArrayLike) -> Complexes:
        """The characteristic impedance in ohm, at `f` in Hz."""


@record("waveguide")
@dataclass(frozen=True)
class Waveguide(Medium):
    """Air-filled rectangular guide in its TE10 mode; `width` is the broad wall, in metres."""

    width: float = field(metadata={"unit": "m"})

    def __post_init__(self) -> None:
        set_fields(self, width=parse_quantity(self.width, "m", "width"))
        if self.width <= 0:
            raise InputError("The width of a waveguide must be positive.")

    @property
    def cutoff(self) -> float:
        return SPEED_OF_LIGHT / (2 * self.width)

    def gamma(self, f: ArrayLike) -> Complexes:
        f = np.atleast_1d(np.asarray(f, float))
        if (below := f <= self.cutoff).any():
            raise InputError(
                f"The waveguide cuts off at {hertz(self.cutoff)}, so no wave travels at "
                f"{describe_bands(f, below)}."
            )
        return np.asarray(2j * np.pi * np.sqrt(f**2 - self.cutoff**2) / SPEED_OF_LIGHT)

    def impedance(self, f: ArrayLike) -> Complexes:
        k = 2 * np.pi * np.asarray(f, float) / SPEED_OF_LIGHT
        return np.asarray(1j * _FREE_SPACE_IMPEDANCE * k / self.gamma(f))
