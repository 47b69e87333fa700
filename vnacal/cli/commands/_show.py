from vnacal.cli._options import ArchivePath, Json
from vnacal.cli._output import emit, table


def command(archive: ArchivePath, name: str, as_json: Json = False) -> None:
    """Show how a sweep was corrected."""
    from vnacal.archive import Archive

    header = ("revision", "time", "calibration", "steps")
    rows = [
        (revision.number, revision.time, revision.calibration, "; ".join(map(str, revision.steps)))
        for revision in Archive(archive).sweep(name).revisions
    ]
    emit(as_json, [dict(zip(header, row, strict=True)) for row in rows], table(header, rows))
