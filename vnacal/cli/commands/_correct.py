from pathlib import Path
from typing import Annotated

import typer

from vnacal.cli._options import (
    ArchivePath,
    CalibrationId,
    Json,
    Overwrite,
    Steps,
    parse_steps,
    refuse_existing,
)
from vnacal.cli._output import emit, progress_bar


def command(
    archive: ArchivePath,
    files: list[Path],
    out: Annotated[Path, typer.Option(help="The folder for the corrected files.")],
    calibration: CalibrationId = None,
    step: Steps = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Correct raw files, archive them, and write the results."""
    from vnacal.archive import Archive

    steps, targets = parse_steps(step), [out / file.name for file in files]
    out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Correcting") as progress:
        for done, (file, target) in enumerate(zip(files, targets, strict=True), 1):
            refuse_existing(target, overwrite)
            Archive(archive).add_sweep(file.stem, file, calibration, steps).corrected.write(target)
            progress(done, len(files))
    emit(as_json, {"files": targets}, "\n".join(map(str, targets)))
