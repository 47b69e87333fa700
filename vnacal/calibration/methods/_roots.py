"""Choosing the sign of a square root across a sweep, where the root is a physical response.

Such a response is continuous, and its phase goes to 0 at 0 Hz. Angles here are those of the root,
in radians, and `rate` is the phase lag per second of delay: 2πf, or βc in waveguide.
"""

from dataclasses import dataclass

import numpy as np

from vnacal._types import Complexes, Mask, Reals

_JUMP = np.radians(45)  # from one point to the next, beyond the trend; 90° says nothing at all
_NEAR = np.radians(60)  # to an estimate
_CLOSE = np.radians(20)  # an estimate this near all along was not a rough one
_CLEAR = np.radians(40)  # the miss at 0 Hz, with the doubt of getting there
_UNEXPLAINED = np.radians(12)  # the part of that miss which errors in a kit can account for
# A thru can seem to lead a little, through errors in the kit. More than this is an aliased delay.
_LARGEST_LEAD = np.radians(10)
_LARGEST_ADVANCE = 200e-12  # s
_ALIASES = 12


@dataclass(frozen=True)
class Root:
    values: Complexes
    doubtful: Mask
    delay: float  # s, beyond that of the estimate


def choose_root(
    square: Complexes, rate: Reals, estimate: Complexes | None, trusted: Mask | None = None
) -> Root:
    """The root of `square` that is continuous, and agrees with `estimate` and with 0 Hz.

    Without an estimate the root is taken to be a delay, which cannot be negative. Points that are
    not `trusted` follow the others and do not guide them.
    """
    guide = np.ones(len(square), complex) if estimate is None else np.exp(1j * np.angle(estimate))
    root = np.sqrt(square)
    turn = np.exp(1j * np.angle(square)) * guide.conj() ** 2
    at = np.flatnonzero(trusted) if trusted is not None and trusted.any() else np.arange(len(root))
    delay, at, phase, jumps = _follow(turn, rate, at, causal=estimate is None)
    if len(at) < 2 or jumps.mean() > 0.25:
        # Nothing is continuous, so each point has only the estimate to go by.
        far = abs(np.angle(turn)) / 2 > _NEAR
        return Root(_nearest(root, guide), far | (estimate is None), 0.0)
    doubtful = np.zeros(len(root), bool)
    if estimate is None:
        extra = _hidden_delay(rate[at], phase, abs(root[at]))
        delay, phase = delay + extra, phase - extra * (rate[at] - rate[at[0]])
        doubtful[:] = not -_LARGEST_ADVANCE <= delay <= np.pi / 2 / np.diff(rate[at]).min()
    flip, sure = _overall_sign(rate[at], phase, abs(root[at]), estimate is not None)
    path = np.interp(rate, rate[at], phase + delay * rate[at]) - delay * rate
    expected = guide * np.exp(1j * (path + np.pi * flip))
    values = _nearest(root, expected)
    doubtful |= (abs(np.angle(values * expected.conj())) > _JUMP) | (not sure)
    jumps |= _through_zero(values[at] * guide[at].conj() * np.exp(1j * delay * rate[at]), rate[at])
    if jumps.any():
        doubtful[at[jumps.argmax()] + 1 :] = True
    if estimate is not None and not flip and abs(phase).max() < _NEAR and sure:
        doubtful &= abs(np.angle(values * guide.conj())) > _NEAR
    return Root(values, doubtful, float(delay))


def unbridged(root: Root, rate: Reals, estimate: float | None) -> Mask:
    """The points beyond a step that could as well hold half a turn more or less of a cable."""
    gaps, doubtful = np.diff(rate), np.zeros(len(rate), bool)
    if estimate is not None and gaps.size:
        # The delay that was found misses the estimate by `off`, and the next that fits by `rival`.
        off = abs(root.delay)
        rival = np.pi / gaps.min() - off
        doubtful[:] = rival < 2 * off or rival < min(8 * off, estimate / 4)
    # Skin loss lags by a radian a neper, so the phase leaves its line as far as the loss does.
    level, behind = np.log(abs(root.values)), rate[1:-1] - rate[0]
    bend = np.diff(level)[1:] - (level[1:-1] - level[0]) * gaps[1:] / behind
    leaps = (gaps[1:] > 2 * behind) & (abs(bend) > np.pi / 2)
    doubtful[2:] |= np.logical_or.accumulate(leaps)
    return doubtful


def _nearest(root: Complexes, guide: Complexes) -> Complexes:
    return np.where((root * guide.conj()).real < 0, -root, root)


def _follow(
    turn: Complexes, rate: Reals, at: np.ndarray, causal: bool
) -> tuple[float, np.ndarray, Reals, Mask]:
    """The delay, the points kept, their unwrapped phase, and which steps jump off the trend."""
    delay = _trend(turn[at], rate[at], causal) if len(at) > 1 else 0.0
    level = turn * np.exp(2j * delay * rate)
    jumps = abs(_steps(level[at])) > _JUMP
    if 0 < jumps.sum() <= len(jumps) / 4:
        # Leave out both ends of each jump. After a glitch the rest joins up; a break stays one.
        at = at[~(np.append(jumps, False) | np.insert(jumps, 0, False))]
    steps = _steps(level[at])
    phase = np.angle(turn[at[0]]) / 2 + np.insert(np.cumsum(steps), 0, 0.0)
    return delay, at, phase - delay * (rate[at] - rate[at[0]]), abs(steps) > _JUMP


def _steps(turn: Complexes) -> Reals:
    return np.asarray(np.angle(turn[1:] * turn[:-1].conj()) / 2)


def _trend(turn: Complexes, rate: Reals, causal: bool) -> float:
    """The mean delay. Short steps of frequency come first, so they tell the turns of long ones."""
    gaps, steps = np.diff(rate), turn[1:] * turn[:-1].conj()
    delay, taken = 0.0, np.zeros(len(gaps), bool)
    while not taken.all():
        first, taken = not taken.any(), gaps <= gaps[~taken].min() * (1.5 if taken.any() else 1.1)
        gap = gaps[taken].mean()
        delay -= np.angle((steps[taken] * np.exp(2j * delay * gaps[taken])).sum()) / (2 * gap)
        early = delay * gap < -_LARGEST_LEAD or (taken.all() and delay < -_LARGEST_ADVANCE)
        if causal and first and early:
            delay += np.pi / gap
    return float(delay)


def _through_zero(values: Complexes, rate: Reals) -> Mask:
    """Steps at a null, where the root may turn over though its square stays smooth."""
    gaps, steps = np.diff(rate), np.diff(values)
    predicted = values[1:-1] + steps[:-1] * np.minimum(gaps[1:] / gaps[:-1], 2)
    size = abs(values)
    dip = (
        size < np.minimum(np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1]) / 5
    )
    return np.asarray(np.insert((predicted * values[2:].conj()).real < 0, 0, False) | dip[1:])


def _low_end(rate: Reals) -> int:
    """How many points to extrapolate from: enough that their span is twice the way to go."""
    return min(max(int(np.searchsorted(rate, 3 * rate[0])), 6), len(rate))


def _at_zero(rate: Reals, phase: Reals) -> tuple[float, float]:
    """The phase at 0 Hz along a straight line, and how far noise and bends may put it off."""
    count = _low_end(rate)
    x, y = rate[:count], phase[:count]
    whole, noise = _intercept(x, y)
    if count < 4:
        return whole, 0.0 if x[0] <= 2 * (x[-1] - x[0]) else np.pi
    halves = (slice(None, (count + 1) // 2), slice(count // 2, None))
    bends = [abs(_intercept(x[half], y[half])[0] - whole) for half in halves]
    # Close to 0 Hz, only the bend at the very bottom matters.
    return whole, 2 * noise + bends[0] + bends[1] * min(1.0, x[0] / (x[-1] - x[0]))


def _intercept(x: Reals, y: Reals) -> tuple[float, float]:
    """The intercept of the best line, and its standard error."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = dx @ dy / (dx @ dx)
    variance = ((dy - slope * dx) ** 2).sum() / max(len(x) - 2, 1)
    error = np.sqrt(variance * (1 / len(x) + x.mean() ** 2 / (dx @ dx)))
    return float(y.mean() - slope * x.mean()), float(error)


def _miss(phase: Reals | float) -> Reals:
    """The angle to the nearer of 0 and 180°."""
    return np.asarray(abs((phase + np.pi / 2) % np.pi - np.pi / 2))


def _hidden_delay(rate: Reals, phase: Reals, size: Reals) -> float:
    """The delay that whole half turns between points would add, if 0 Hz gives them away.

    On an even grid such delays all fit the square equally, but they reach 0 Hz at different
    phases unless the first frequency is a multiple of the step.
    """
    gaps = np.diff(rate)
    if np.ptp(gaps) > 1e-4 * gaps[0] or len(rate) < 6 or rate[0] > 10 * gaps[0]:
        return 0.0
    start, doubt = _at_zero(rate, phase)
    low = size[: _low_end(rate)]
    tolerance = 2 * doubt + np.log(low.max() / low.min()) + np.radians(0.2)
    delays = np.pi * np.arange(_ALIASES) / gaps.mean()
    misses = _miss(start + delays * rate[0])
    best = (misses < misses.min() + 1e-3).argmax()
    return float(delays[best]) if misses[best] < tolerance < misses[0] / 2 else 0.0


def _overall_sign(rate: Reals, phase: Reals, size: Reals, estimated: bool) -> tuple[bool, bool]:
    """Whether to take the other root everywhere, and whether that is sure."""
    start, doubt = _at_zero(rate, phase)
    by_zero = bool(np.cos(start) < 0)
    # What blocks the low end, such as a filter, need not reach 0 Hz in phase.
    clear = bool(_miss(start) + doubt < _CLEAR and size[:3].max() > size.max() / 3)
    if rate[0] > rate[-1] / 4 or len(rate) < 6:
        # From far off or few points, a line that misses is chance.
        # Skin loss lags by a radian a neper.
        clear &= bool(_miss(start) < _UNEXPLAINED + doubt + np.log(size.max() / size.min()))
    if not estimated:
        return by_zero, clear
    first = float(np.median(phase[:3]))
    by_estimate, near = bool(np.cos(first) < 0), bool(_miss(first) < _NEAR)
    if by_estimate == by_zero and clear:
        return by_zero, True
    close = bool(abs(phase - np.pi * np.round(first / np.pi)).max() < _CLOSE)
    if clear:
        return (by_estimate, False) if close else (by_zero, True)
    if by_estimate != by_zero and _miss(start) + doubt < _NEAR and not near:
        return by_zero, False
    return by_estimate, near and abs(start - first) < np.hypot(np.pi / 2, doubt)
