import os

import pytest

from tests.archive.lab import Lab


@pytest.fixture
def lab():
    return Lab()


@pytest.fixture
def archive(lab, tmp_path):
    """One calibration with the wrong kit, and the sweeps a, b and c."""
    return lab.archive(tmp_path / "run.h5")


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
