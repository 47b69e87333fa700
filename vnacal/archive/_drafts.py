"""Guided calibrations in progress."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vnacal.archive._archive import Archive
from vnacal.archive._store import append, load, members, opened
from vnacal.calibration import Calibration
from vnacal.calibration._calibration import utc_now
from vnacal.calibration._recipe import Recipe
from vnacal.network import Network


@dataclass(frozen=True, eq=False)
class Draft:
    id: int
    recipe: Recipe
    settings: Mapping[str, Any]
    analyzer: str | None
    time: str


def check_writable(archive: Archive) -> None:
    with opened(archive.path, write=True):
        pass


def begin_draft(
    archive: Archive, recipe: Recipe, settings: Mapping[str, Any], analyzer: str | None
) -> int:
    values = {"recipe": recipe, "settings": settings, "analyzer": analyzer, "time": utc_now()}
    with opened(archive.path, write=True) as file:
        return append(file, "drafts", values)


def add_capture(archive: Archive, draft_id: int, captures: Mapping[str, Network]) -> None:
    with opened(archive.path, write=True) as file:
        append(file[f"drafts/{draft_id}"], "captures", dict(captures))


def open_drafts(archive: Archive) -> list[Draft]:
    if not archive.path.exists():
        return []
    drafts = []
    with opened(archive.path) as file:
        for number, group in members(file, "drafts").items():
            if "closed" not in group.attrs:
                values, standards = load(group), {}
                for capture in members(group, "captures").values():
                    standards |= load(capture)
                values["recipe"] = dataclasses.replace(values["recipe"], standards=standards)
                drafts.append(Draft(number, **values))
    return drafts


def finish_draft(archive: Archive, draft_id: int, calibration: Calibration | None) -> int | None:
    number = None if calibration is None else archive.add_calibration(calibration)
    with opened(archive.path, write=True) as file:
        file[f"drafts/{draft_id}"].attrs["closed"] = 1
    return number
