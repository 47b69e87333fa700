"""From a corrected sweep to an answer."""

__all__: list[str] = []
