"""What people see: plots and reports."""

from vnacal.report._plot import plot_network

__all__ = ["plot_network"]
