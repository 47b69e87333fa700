from vnacal.cli._options import ArchivePath, CalibrationId, Json, Kits, Steps, parse_steps
from vnacal.cli._output import emit, progress_bar


def command(
    archive: ArchivePath,
    kit: Kits = None,
    calibration: CalibrationId = None,
    step: Steps = None,
    as_json: Json = False,
) -> None:
    """Correct archived sweeps again, keeping the old results."""
    from vnacal.archive import Archive

    with progress_bar("Correcting") as progress:
        steps = parse_steps(step) or None
        count = Archive(archive).recorrect(kit, calibration, steps, progress=progress)
    emit(as_json, {"sweeps": count}, f"Corrected {count} sweeps again.")
