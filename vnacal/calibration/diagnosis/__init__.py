"""Naming what went wrong in a calibration."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any

from vnacal.calibration._finding import Finding
from vnacal.calibration._recipe import Recipe

if TYPE_CHECKING:
    from vnacal.calibration._calibration import Calibration


def diagnose(calibration: Calibration, previous: Calibration | None = None) -> tuple[Finding, ...]:
    return calibration._solution.findings


def judged(calibration: Calibration, previous: Calibration | None) -> Calibration:
    """`calibration` with its findings fixed, in the light of the analyzer's previous one."""
    return dataclasses.replace(calibration, _findings=diagnose(calibration, previous))


def check_capture(
    recipe: Recipe, label: str, previous: Calibration | None = None
) -> tuple[Finding, ...]:
    return ()


def suggested_swap(calibration: Calibration) -> tuple[str, str] | None:
    return None


def validity_findings(
    calibration: Calibration,
    *,
    settings: Mapping[str, Any] | None = None,
    analyzer: str | None = None,
    now: datetime | None = None,
    max_age: float = 24 * 3600.0,
) -> tuple[Finding, ...]:
    return ()
