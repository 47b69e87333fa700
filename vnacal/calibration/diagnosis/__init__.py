"""Naming what went wrong in a calibration."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from vnacal.calibration._finding import Finding

if TYPE_CHECKING:
    from vnacal.calibration._calibration import Calibration


def diagnose(calibration: Calibration, previous: Calibration | None = None) -> tuple[Finding, ...]:
    return calibration._solution.findings


def judged(calibration: Calibration, previous: Calibration | None) -> Calibration:
    """`calibration` with its findings fixed, in the light of the analyzer's previous one."""
    return dataclasses.replace(calibration, _findings=diagnose(calibration, previous))
