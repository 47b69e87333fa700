"""Pictures on matplotlib axes. `Network.plot` is `plot_network`."""

from vnacal.network._limit_lines import Limit
from vnacal.report._match_plot import plot_match
from vnacal.report._plot import plot_network
from vnacal.report._smith import smith_chart
from vnacal.report._time_plot import plot_time_response

__all__ = ["Limit", "plot_match", "plot_network", "plot_time_response", "smith_chart"]
