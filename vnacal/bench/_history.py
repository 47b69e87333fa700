"""What the archive already holds for an analyzer."""

from datetime import UTC, datetime

from vnacal.archive import Archive
from vnacal.calibration import Calibration

# Far enough back for analyzers that share an archive, without reading all of a long one.
_DEPTH = 20


def age(time: str) -> float:
    """Seconds since an ISO 8601 time."""
    return (datetime.now(UTC) - datetime.fromisoformat(time)).total_seconds()


def has_errors(calibration: Calibration) -> bool:
    return any(finding.severity == "error" for finding in calibration.findings)


def latest_sound(
    archive: Archive | None, analyzer: str, ports: tuple[int, ...]
) -> tuple[int, Calibration] | None:
    """The id and the latest calibration of these ports of this analyzer with no error finding."""
    if archive is None or not archive.path.exists():
        return None
    for number in reversed(archive.calibrations()[-_DEPTH:]):
        stored = archive.calibration(number)
        if (stored.analyzer, stored.ports) == (analyzer, ports) and not has_errors(stored):
            return number, stored
    return None
