"""Naming what went wrong in a calibration."""

from vnacal.calibration.diagnosis._diagnose import check_capture, diagnose, judged, suggested_swap
from vnacal.calibration.diagnosis._validity import validity_findings

__all__ = ["check_capture", "diagnose", "judged", "suggested_swap", "validity_findings"]
