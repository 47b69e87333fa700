from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli._options import ArchivePath, Overwrite, refuse_existing


def command(
    archive: ArchivePath,
    name: str,
    out: Annotated[Path, typer.Option(help="The file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a corrected sweep to a file."""
    from vnacal.archive import Archive

    refuse_existing(out, overwrite)
    Archive(archive).sweep(name).corrected.write(out)
    print(out)
