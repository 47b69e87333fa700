"""A virtual bench: analyzer physics behind each family's own commands."""

from vnacal_sim._simulator import Simulator, models

__all__ = ["Simulator", "models"]
