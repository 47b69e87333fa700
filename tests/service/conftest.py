import pytest

from tests.service.serving import serving


@pytest.fixture
def service(tmp_path):
    with serving(tmp_path / "run.h5") as running:
        yield running


@pytest.fixture
def ada(service):
    return service.client("Ada")


@pytest.fixture
def calibrated(ada):
    """Ada's client, once she has calibrated."""
    ada.calibrate()
    return ada
