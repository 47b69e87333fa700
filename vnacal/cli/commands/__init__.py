"""One module per command: `_NAME.py` holds `command`, a function or a `typer.Typer` of its own.

Every module loads for `vnacal --help`, so each imports numpy and the rest inside its function.
"""
