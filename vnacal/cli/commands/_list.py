from vnacal.cli._options import ArchivePath, Json
from vnacal.cli._output import emit, table


def command(archive: ArchivePath, as_json: Json = False) -> None:
    """List an archive's sweeps."""
    from vnacal.archive import Archive

    header = ("id", "name", "time", "calibration")
    rows = [[getattr(sweep, key) for key in header] for sweep in Archive(archive).sweeps()]
    emit(as_json, [dict(zip(header, row, strict=True)) for row in rows], table(header, rows))
