"""Circuit elements as networks, to cascade, to de-embed or to compare with a measurement."""

from vnacal.network._elements import line, load, pi, series, shunt, stub, tee, transformer

__all__ = ["line", "load", "pi", "series", "shunt", "stub", "tee", "transformer"]
