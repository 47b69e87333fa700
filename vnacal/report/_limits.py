"""Limit lines: stating them, judging a trace and drawing them."""

import dataclasses
import re
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.patheffects import withTickedStroke

from vnacal._errors import InputError
from vnacal._records import set_fields
from vnacal._types import Mask, Reals
from vnacal._units import parse_quantity
from vnacal.network import Network
from vnacal.network._grid import GRID_TOLERANCE, describe_grid, hertz
from vnacal.network._names import Entry, find_entry
from vnacal.report._axes import ALARM
from vnacal.report._quantities import Kind


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A trace must stay within `min` and `max`, in the plot's unit, from `start` to `stop` in Hz.

    Without a `parameter` it binds every trace. On a Smith chart it bounds |Γ|, in dB.
    """

    min: float | None = None
    max: float | None = None
    start: float | None = None
    stop: float | None = None
    parameter: str | None = None

    def __post_init__(self) -> None:
        for name, unit in (("min", ""), ("max", ""), ("start", "Hz"), ("stop", "Hz")):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: parse_quantity(value, unit, f"A limit's {name}")})
        if self.min is None and self.max is None:
            raise InputError("A limit needs a min, a max or both.")
        for low, high in ((self.min, self.max), (self.start, self.stop)):
            if low is not None and high is not None and low > high:
                raise InputError(f"In a limit, {low:g} to {high:g} is the wrong way round.")

    def __str__(self) -> str:
        bounds = [f"{n} {v:g}" for n, v in (("min", self.min), ("max", self.max)) if v is not None]
        band = [f"{n} {hertz(v)}" for n, v in (("from", self.start), ("to", self.stop)) if v]
        return " ".join([", ".join(bounds), *band])


@dataclass(frozen=True)
class Verdict:
    """`margin` is the least distance inside the limit, found at `frequency`; NaN if unmeasured."""

    margin: float
    frequency: float
    failing: Mask

    @property
    def passed(self) -> bool:
        return not self.failing.any()


def as_limit(value: Limit | str, kind: Kind) -> Limit:
    """A limit from text such as "S11:max=-10,start=2.4GHz,stop=2.5GHz"."""
    if isinstance(value, Limit):
        return value
    example = "as in S11:max=-10,start=2.4GHz,stop=2.5GHz"
    parameter, _, rest = str(value).rpartition(":")
    fields: dict[str, object] = {"parameter": parameter.strip()} if parameter else {}
    names = [field.name for field in dataclasses.fields(Limit)]
    for item in rest.split(","):
        key, equals, text = (part.strip() for part in item.partition("="))
        if not equals or key not in names or key in fields:
            raise InputError(f"A limit takes min, max, start and stop, {example}; not {value!r}.")
        if key in ("min", "max") and kind.unit:
            text = re.sub(f"{kind.unit}$", "", text, flags=re.IGNORECASE)
        fields[key] = text
    return Limit(**fields)  # type: ignore[arg-type]


def binds(limit: Limit, network: Network, entry: Entry) -> bool:
    return limit.parameter is None or find_entry(network, limit.parameter) == entry


def judge(limit: Limit, f: Reals, trace: Reals) -> Verdict:
    """Every measured point in the band counts; a band that the sweep does not cover is refused."""
    start = f[0] if limit.start is None else limit.start
    stop = f[-1] if limit.stop is None else limit.stop
    low, high = 1 - GRID_TOLERANCE, 1 + GRID_TOLERANCE
    inside = (f >= start * low) & (f <= stop * high)
    if not inside.any() or start < f[0] * low or stop > f[-1] * high:
        raise InputError(
            f"The limit ({limit}) cannot be judged on a sweep of {describe_grid(f)}. "
            "Keep its band within the sweep, with at least one point in it."
        )
    margins = np.full(len(f), np.inf)
    if limit.max is not None:
        margins = np.minimum(margins, limit.max - trace)
    if limit.min is not None:
        margins = np.minimum(margins, trace - limit.min)
    worst = np.flatnonzero(inside)[np.argmin(margins[inside])]
    return Verdict(float(margins[worst]), float(f[worst]), inside & ~(margins >= 0))


def draw_limit(ax: Axes, limit: Limit, kind: Kind, f: Reals) -> None:
    """A red line, hatched on the side that fails."""
    band = [
        f[0] if limit.start is None else limit.start,
        f[-1] if limit.stop is None else limit.stop,
    ]
    for level, side in ((limit.max, 1), (limit.min, -1)):
        if level is None:
            continue
        if kind.grid:
            radius = 10 ** (level / 20)
            ax.add_patch(Circle((0, 0), radius, fill=False, color=ALARM, linestyle="--", zorder=2))
        else:
            hatch = withTickedStroke(angle=50 * side, spacing=6, length=0.8, linewidth=0.6)
            ax.plot(band, [level, level], color=ALARM, linewidth=1.2, path_effects=[hatch])
