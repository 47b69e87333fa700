"""The `vnacal` command."""

from vnacal.cli._app import main

__all__ = ["main"]
