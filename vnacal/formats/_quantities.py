"""What the numbers in a file stand for: units, pairs, kinds of parameter and kinds of wave."""

import numpy as np

from vnacal._errors import FormatError, InputError
from vnacal._types import Complexes, Reals
from vnacal.network import Network

FREQUENCY_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
SCALES = {unit.lower(): scale for unit, scale in FREQUENCY_UNITS.items()} | {"thz": 1e12}
NUMBER_FORMATS = ("ri", "ma", "db")
WAVES = ("power", "traveling", "pseudo")
# Zero has no logarithm; this reads back as 1e-50.
DB_FLOOR = -1000.0
# Of each port, +1 where the matrix gives its voltage, and −1 where it gives its current.
_SIGNS = {"z": (1.0,), "y": (-1.0,), "h": (1.0, -1.0), "g": (-1.0, 1.0)}


def in_hertz(values: Reals, scale: float) -> Reals:
    """1.1 GHz is 1100000000 Hz, though the product of the two floats is not."""
    if scale == 1:
        return values
    f = values * scale
    whole = np.rint(f)
    return np.where(abs(f - whole) <= 2.3e-16 * f, whole, f)


def from_pairs(pairs: Reals, number_format: str) -> Complexes:
    """(F,N) from (F,2N). Angles are in degrees, and dB is 20 log10 of the magnitude."""
    if number_format == "ri":
        return np.ascontiguousarray(pairs).view(complex)
    first, angle = pairs[:, ::2], np.radians(pairs[:, 1::2])
    magnitude = 10 ** (first / 20) if number_format == "db" else first
    values = np.empty(first.shape, complex)
    values.real, values.imag = magnitude * np.cos(angle), magnitude * np.sin(angle)
    return values


def to_pairs(values: Complexes, number_format: str) -> Reals:
    if number_format == "ri":
        return np.ascontiguousarray(values).view(float)
    pairs = np.empty((len(values), 2 * values.shape[1]))
    with np.errstate(divide="ignore"):
        magnitude = abs(values)
        decibels = number_format == "db"
        pairs[:, ::2] = np.maximum(20 * np.log10(magnitude), DB_FLOOR) if decibels else magnitude
    pairs[:, 1::2] = np.angle(values, deg=True)
    return pairs


def table_of(network: Network, values: Complexes, number_format: str, unit: str) -> Reals:
    return np.column_stack([network.f / FREQUENCY_UNITS[unit], to_pairs(values, number_format)])


def choice(value: object, choices: tuple[str, ...], name: str) -> str:
    """The one of `choices` that `value` spells, in any letter case."""
    for known in choices:
        if str(value).lower() == known.lower():
            return known
    raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def to_scattering(matrices: Complexes, kind: str, z0: Complexes | Reals | None) -> Complexes:
    """S from Z, Y, H or G; NaN where there is none. Without `z0`, the matrices are normalized.

    With σ as in _SIGNS, M is normalized by z0^(−σ/2) on both sides, and S = σ (M − I)(M + I)⁻¹.
    These are traveling waves, which are power waves where z0 is real.
    """
    identity = np.eye(matrices.shape[1])
    signs = np.broadcast_to(_SIGNS[kind], len(identity))
    if z0 is not None:
        scale = z0 ** (-signs / 2)
        matrices = scale[..., :, None] * matrices * scale[..., None, :]
    total = matrices + identity
    singular = ~np.isfinite(total).all(axis=(1, 2))
    total[singular] = identity
    singular |= np.linalg.slogdet(total)[0] == 0
    total[singular] = identity
    s = signs[:, None] * np.linalg.solve(total, matrices - identity)
    s[singular] = np.inf
    return np.asarray(s)


def to_power_waves(s: Complexes, z0: Complexes, waves: str, name: str) -> Complexes:
    """S'ij = (Ri/Zi) (ki/kj) Sij + δij jXi/Zi, where Z = R + jX and k is power wave over wave.

    k = √(Z/R) for traveling waves, and |Z|/R for pseudo-waves (Marks and Williams, 1992).
    """
    if waves == "power" or not z0.imag.any():
        return s
    if (z0.real <= 0).any():
        raise FormatError(f"{name}: a reference has no real part, so it has no power waves.")
    k = np.sqrt(z0 / z0.real) if waves == "traveling" else abs(z0) / z0.real
    scaled = (k * z0.real / z0)[..., :, None] * s / k[..., None, :]
    return np.asarray(scaled + (1j * z0.imag / z0)[..., None] * np.eye(s.shape[1]))
