"""Figures read from S-parameters, one value for each frequency. Unmeasured stays NaN."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from vnacal._errors import InputError
from vnacal._types import Complexes, Reals
from vnacal._units import whole_number
from vnacal.network._names import default_entry
from vnacal.network._network import Network, NetworkLike, as_network
from vnacal.network._references import require_measured


def decibels(values: ArrayLike) -> Reals:
    """20 log10 |values|; zero gives −inf."""
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(np.abs(values)))


def reflection(impedance: ArrayLike, z0: ArrayLike = 50) -> Complexes:
    """Γ = (Z − Z0*)/(Z + Z0) of an impedance in ohm, as power waves; an infinite Z gives 1."""
    try:
        z, reference = np.asarray(impedance, complex), np.asarray(z0, complex)
    except (TypeError, ValueError):
        raise InputError(f"{impedance!r} and {z0!r} are not both impedances in ohm.") from None
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.isinf(z), 1, (z - reference.conj()) / (z + reference))[()]


def impedance(network: NetworkLike, port: int = 1) -> Complexes:
    """The impedance in ohm into `port`, the others ending in their references; an open is inf."""
    one_port = as_network(network).subnetwork(port)
    return impedance_of(one_port.s[:, 0, 0], one_port.z0[:, 0])


def impedance_of(gamma: ArrayLike, z0: ArrayLike) -> Complexes:
    """The inverse of `reflection`."""
    gamma, z0 = np.asarray(gamma, complex), np.asarray(z0, complex)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(gamma == 1, np.inf, (z0.conj() + z0 * gamma) / (1 - gamma))


def return_loss(network: NetworkLike | ArrayLike, port: int = 1) -> Reals:
    """−20 log10 |Γ| in dB, positive for a passive port, of a network or of plain reflections."""
    return -decibels(_magnitude(network, port))


def reflected_power(network: NetworkLike | ArrayLike, port: int = 1) -> Reals:
    """|Γ|², the share of the available power that comes back."""
    return _magnitude(network, port) ** 2


def vswr(network: NetworkLike | ArrayLike, port: int = 1) -> Reals:
    """(1 + |Γ|)/(1 − |Γ|), of a network or of plain reflections; inf where |Γ| is 1 or more."""
    magnitude = _magnitude(network, port)
    with np.errstate(divide="ignore"):
        return np.where(magnitude >= 1, np.inf, (1 + magnitude) / (1 - magnitude))[()]


def group_delay(network: NetworkLike, parameter: str | None = None, *, aperture: int = 2) -> Reals:
    """−dφ/dω in s, of S21 unless another parameter is named (of S11 for a one-port).

    The slope is taken across `aperture` frequency steps, fewer at the ends of the sweep. The
    phase must turn by less than 180° a step. Where the parameter is 0 it has no phase: NaN.
    """
    network = as_network(network)
    row, column = default_entry(network, parameter)
    return delay_of(network.f, network.s[:, row, column], aperture)


def delay_of(f: Reals, values: Complexes, aperture: int = 2) -> Reals:
    steps = whole_number(aperture, "aperture")
    if len(f) < 2:
        raise InputError("Group delay needs at least two frequencies.")
    phase, points = unwrapped_phase(values), np.arange(len(f))
    low = np.clip(points - steps // 2, 0, len(f) - 2)
    high = np.minimum(points + (steps + 1) // 2, len(f) - 1)
    delay = (phase[low] - phase[high]) / (2 * np.pi * (f[high] - f[low]))
    return np.where(np.isnan(phase), np.nan, delay)


def unwrapped_phase(values: Complexes) -> Reals:
    """In radians, carried across points that are unmeasured or zero."""
    phase, known = np.full(len(values), np.nan), abs(values) > 0
    phase[known] = np.unwrap(np.angle(values[known]))
    return phase


def reciprocity_error(network: NetworkLike) -> Reals:
    """The largest |Sij − Sji|: 0 for a reciprocal network."""
    s = _whole(network, "Judging reciprocity").s
    return np.asarray(abs(s - s.mT).max(axis=(1, 2)))


def losslessness_error(network: NetworkLike) -> Reals:
    """The norm of SᴴS − I, the largest share of power lost or gained: 0 for a lossless network."""
    gains = np.linalg.svd(_whole(network, "Judging loss").s, compute_uv=False)
    return np.asarray(abs(gains**2 - 1).max(axis=1))


def passivity(network: NetworkLike) -> Reals:
    """The largest singular value of S: at most 1 for a passive network."""
    return np.linalg.svd(_whole(network, "Judging passivity").s, compute_uv=False)[:, 0]


def _whole(value: NetworkLike, action: str) -> Network:
    network = as_network(value)
    require_measured(network, action)
    return network


def _magnitude(value: NetworkLike | ArrayLike, port: int) -> Reals:
    if isinstance(value, numbers.Number | np.ndarray | list | tuple):
        return np.asarray(abs(np.asarray(value, complex)))[()]
    return np.abs(as_network(value).subnetwork(port).s[:, 0, 0])  # type: ignore[arg-type]
