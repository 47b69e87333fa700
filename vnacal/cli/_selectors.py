"""The options that the commands on an archive share."""

import re
from pathlib import Path
from typing import Annotated

import typer

from vnacal._errors import InputError

ArchivePaths = Annotated[
    list[Path], typer.Argument(metavar="ARCHIVE", help="One HDF5 archive, or several.")
]
Names = Annotated[
    list[str] | None,
    typer.Option("--name", help="Only sweeps named so, or like 'filter-*'; may be repeated."),
]
WithTags = Annotated[
    list[str] | None, typer.Option("--tag", help="Only sweeps with KEY=VALUE; may be repeated.")
]
Since = Annotated[
    str | None, typer.Option(help="Only sweeps stored from then on, as 2025-03-14T09:30 (UTC).")
]
Until = Annotated[str | None, typer.Option(help="Only sweeps stored up to then, inclusive (UTC).")]
Ids = Annotated[
    list[int] | None, typer.Option("--id", help="Only the sweep with this id; may be repeated.")
]
CorrectedWith = Annotated[
    int | None, typer.Option(help="Only sweeps whose latest revision uses this calibration.")
]
Wait = Annotated[str, typer.Option(help="How long to wait for another writer.")]
Format = Annotated[
    str | None, typer.Option(help="touchstone (the default), ts for its version 2, csv or cti.")
]

_SUFFIXES = {
    "touchstone": None,
    "snp": None,
    "ts": ".ts",
    "csv": ".csv",
    "cti": ".cti",
    "citi": ".cti",
}


def suffix_of(format: str | None) -> str | None:
    """None stands for .s1p, .s2p and so on, by the number of ports."""
    key = re.sub(r"^s\d+p$", "snp", (format or "touchstone").lower().removeprefix("."))
    if key not in _SUFFIXES:
        raise InputError(f"--format is touchstone, ts, csv or cti, not {format!r}.")
    return _SUFFIXES[key]
