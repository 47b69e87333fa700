"""What the lines of a TRL calibration say against it."""

from collections.abc import Sequence

import numpy as np

from vnacal._errors import CalibrationError
from vnacal._types import Complexes, Mask, Reals
from vnacal.calibration._finding import Finding
from vnacal.calibration._recipe import Recipe
from vnacal.calibration.methods._boxes import has_switch_terms
from vnacal.calibration.methods._multiline import Lines
from vnacal.network._grid import describe_bands

_LARGEST_GAIN = 1.0001 / np.sin(np.radians(20))  # the usual 20° to 160° of a single line
_SINGULAR_GAIN = 1e6
# Contacts are reciprocal, so only noise and drift move S12/S21; an analyzer's are well below this.
_LARGEST_NONRECIPROCITY = 0.01
_LARGEST_MISFIT = np.radians(20)
_LARGEST_SPEED_RATIO = 2.0


def well_conditioned(f: Reals, lines: Lines) -> Mask:
    broken = ~np.isfinite(lines.travel.sum(axis=0) + lines.noise_gain)
    if (singular := broken | (lines.noise_gain > _SINGULAR_GAIN)).all() or broken.any():
        raise CalibrationError(
            f"No line can be told from the thru (identical-standards) at "
            f"{describe_bands(f, singular)}. Check that each line has its own sweep, or add a line "
            "that is not a multiple of half a wavelength there."
        )
    return lines.noise_gain <= _LARGEST_GAIN


def judge_lines(
    recipe: Recipe,
    names: Sequence[str],
    lines: Lines,
    misfit: Complexes,
    speed_ratio: Reals,
    trusted: Mask,
) -> list[Finding]:
    """`misfit` is what γ leaves of each line's γl, and `speed_ratio` is β over its estimate."""
    doubts = []
    if not trusted.all():
        message = (
            f"The lines are within about 20° of the thru, or of a half turn from it, at "
            f"{describe_bands(recipe.f, ~trusted)}, which magnifies errors there by 3 to "
            f"{min(lines.noise_gain.max(), _SINGULAR_GAIN):.0f} times. Add a line that is nearer a "
            "quarter wave there, or do not rely on that band."
        )
        doubts.append(("ill-conditioned", message))
    # A very lossy line is all noise, so each point is judged by its worst line above -20 dB.
    strong = abs(lines.travel) > 0.1
    skew = np.quantile((abs(lines.reciprocity - 1) * strong).max(axis=0), 0.5)
    if skew > _LARGEST_NONRECIPROCITY:
        doubts.append(_nonreciprocal(recipe, float(skew)))
    off = abs(misfit) * strong
    if (bad := off.max(axis=0) > _LARGEST_MISFIT).sum() > 2:
        message = (
            f"The lines' phases do not go with their lengths at {describe_bands(recipe.f, bad)}; "
            f"the {names[off[:, bad].sum(axis=1).argmax()]} is furthest off. Check the order of "
            "the lines, and that each length is that beyond the thru."
        )
        doubts.append(("lines-inconsistent", message))
    elif trusted.any():
        ratio = np.median(speed_ratio[trusted])
        if not 1 / _LARGEST_SPEED_RATIO < ratio < _LARGEST_SPEED_RATIO:
            message = (
                f"The lines turn the phase {ratio:.3g} times as far as their lengths and "
                "permittivity_estimate say. Check both, and that the thru is not one of the lines."
            )
            doubts.append(("lines-inconsistent", message))
    return [Finding("warning", code, recipe.ports, message) for code, message in doubts]


def _nonreciprocal(recipe: Recipe, skew: float) -> tuple[str, str]:
    symptom = f"S12/S21 differs by {skew:.2g} between the lines, though all are reciprocal."
    if has_switch_terms(recipe):
        remedy = "Check that forward and reverse switch terms are not exchanged, and for drift."
        return "lines-inconsistent", f"{symptom} {remedy}"
    return "no-switch-terms", f"{symptom} The analyzer's switch does that: give switch_terms."
