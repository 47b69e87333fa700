"""From a corrected sweep to an answer."""

from vnacal.design._gate import Gate

__all__ = ["Gate"]
