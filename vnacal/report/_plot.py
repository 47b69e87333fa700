"""Networks on matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vnacal.network import Network


def plot_network(
    network: Network, kind: str = "db", ax: Axes | None = None, parameter: str = "S11", **style: Any
) -> Axes:
    """Draw one parameter in dB, or on a Smith chart."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure().add_subplot()
    values = network.s[:, int(parameter[1]) - 1, int(parameter[2]) - 1]
    if kind == "smith":
        if not ax.lines:
            _draw_smith_chart(ax)
        ax.plot(values.real, values.imag, **style)
    else:
        ax.plot(network.f / 1e9, 20 * np.log10(abs(values)), **style)
        ax.set(xlabel="Frequency (GHz)", ylabel=f"{parameter} (dB)")
    return ax


def _draw_smith_chart(ax: Axes) -> None:
    sweep = np.tan(np.linspace(0, np.pi / 2, 200))
    for level in (0, 0.2, 0.5, 1, 2, 5):
        for z in (level + 1j * sweep, sweep + 1j * level):
            reflection = (z - 1) / (z + 1)
            for sign in (1, -1):
                ax.plot(reflection.real, sign * reflection.imag, color="0.8", linewidth=0.6)
    ax.set_aspect("equal")
    ax.set_axis_off()
