"""The guided procedure: drivers, numerics and the archive together."""

from vnacal.bench._bench import Bench

__all__ = ["Bench"]
