"""Telling when a calibration's points are too far apart to interpolate between."""

import numpy as np

from vnacal._errors import CalibrationError, warn
from vnacal._types import Mask, Reals
from vnacal._units import format_quantity
from vnacal.calibration._band_steps import STENCIL
from vnacal.network import Network
from vnacal.network._grid import describe_bands, describe_grid, hertz

# An echo from the cable's end turns as fast as the tracking; at 90° it is still followed to 3 %.
_LARGEST_TURN = np.pi / 2
# Ripple of this size that the points do not resolve would leave errors like an uncalibrated port's.
_LARGEST_ROUGHNESS = 0.05
_LONGEST_ROUND_TRIP = 200e-9  # s; 20 m of test cable
_REMEDY = "Calibrate with more points or a narrower span, or on the sweep's own grid."


def refuse_coarse_terms(f: Reals, used: Mask, turns: Reals, roughness: Reals) -> None:
    """Judge the `used` intervals by the trackings' `turns` in radians and each term's roughness."""
    from scipy.ndimage import median_filter

    if len(f) < STENCIL:
        raise CalibrationError(
            f"The calibration has {describe_grid(f)}, too coarse a grid to interpolate: that "
            f"takes at least {STENCIL} points. {_REMEDY}"
        )
    largest = abs(turns).max(axis=0)
    if (coarse := used & (largest > _LARGEST_TURN)).any():
        allowed = (np.diff(f) * _LARGEST_TURN / np.maximum(largest, _LARGEST_TURN))[coarse].min()
        raise CalibrationError(
            f"The calibration's grid is too coarse for the cable at {_bands(f, coarse)}: the "
            f"tracking turns by up to {np.degrees(largest[coarse].max()):.0f} degrees between "
            f"points, and 90 is the limit. Calibrate with steps below {hertz(allowed, 2)}, or on "
            "the sweep's own grid."
        )
    sustained = median_filter(roughness.max(axis=0), 9, mode="mirror")
    if (coarse := used & (sustained > _LARGEST_ROUGHNESS)).any():
        raise CalibrationError(
            f"The calibration's grid is too coarse for the cable at {_bands(f, coarse)}: ripple "
            f"or noise moves the terms by up to {sustained[coarse].max():.2g} from point to "
            f"point, in a way that cannot be followed. {_REMEDY}"
        )


def refuse_whole_turns(grid: Reals, corrected: Network) -> None:
    """Refuse a result that turns once, or a few times, from one point of `grid` to the next.

    A cable that turns by 370° between points looks in the terms like one that turns by 10°. The
    missing turn then appears in the result, steadily over the sweep.
    """
    f = corrected.f
    if len(f) < 4:
        return
    steps = np.diff(f)
    spacing = np.diff(grid)[np.clip(np.searchsorted(grid, f[1:]) - 1, 0, len(grid) - 2)]
    step = float(np.median(spacing))
    period = step / float(np.median(steps))  # the sweep shows turns only modulo this
    most = min(_LONGEST_ROUND_TRIP * step, period - 0.5)
    suspects = []
    for values in corrected.s.reshape(len(f), -1).T:
        if not np.median(abs(values)) > 0.05:
            continue
        turns = -np.angle(values[1:] * values[:-1].conj()) / (2 * np.pi) * spacing / steps
        low, middle, high = np.percentile((turns + 0.25) % period - 0.25, [25, 50, 75])
        whole = round(middle)
        if 1 <= whole <= most and -0.05 < middle - whole < 0.3 and high - low < 0.25:
            suspects.append(whole)
    if suspects:
        delay = format_quantity(min(suspects) / step, "s", 3)
        message = (
            f"The calibration's grid may be too coarse for the cable: the result is delayed by "
            f"{delay}, whole turns between points {hertz(step)} apart, and nothing tells whether "
            f"that is the device or the cable. {_REMEDY}"
        )
        # A narrow filter has such a delay too, but cannot keep it up over several steps.
        if f[-1] - f[0] > 3 * step:
            raise CalibrationError(message)
        warn(message)


def _bands(f: Reals, intervals: Mask) -> str:
    return describe_bands(f, np.append(intervals, False) | np.insert(intervals, 0, False))
