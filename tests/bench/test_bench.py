import numpy as np
import pytest

from tests.support import worst
from vnacal import Archive, Bench, InputError, Shift
from vnacal_sim import Simulator, devices

# The amplifier's gain of 5.6 times the 3e-4 trace noise of each of five sweeps is 4e-3 rms.
NOISE = 0.012


@pytest.fixture(params=["pyvisa-sim", "loopback"])
def bench(request, tmp_path):
    with Simulator("pna") as simulator:
        local = request.param == "pyvisa-sim"
        with Bench("sim:pna" if local else simulator.serve(), tmp_path / "run.h5") as bench:
            (bench.simulator if local else simulator).set_dut(devices.amplifier())
            yield bench


def test_a_device_comes_back_within_the_noise(bench):
    errors = []
    for averages in (1, 100):
        bench.configure(start=10e6, stop=8.5e9, points=101, if_bandwidth=1e3, averages=averages)
        bench.calibrate("solt", kit="85033E")
        corrected = bench.measure("amplifier")
        errors.append(worst(corrected, devices.amplifier()(corrected.f)))
    assert errors[0] < NOISE
    assert errors[1] < NOISE / 10


def test_everything_is_archived(bench):
    bench.configure(points=11)
    calibration = bench.calibrate("solt")
    shift = Shift(port=1, delay=42e-12)
    corrected = bench.measure("a/b", steps=[shift], tags={"lot": "A"})
    archive = Archive(bench.archive.path)
    sweep = archive.sweep("a/b")
    assert np.array_equal(sweep.corrected.s, corrected.s)
    assert np.array_equal(shift.apply(calibration.correct(sweep.raw)).s, corrected.s)
    assert (sweep.steps, dict(sweep.tags)) == ((shift,), {"lot": "A"})
    assert "N5222B" in archive.calibration().analyzer


def test_bad_settings_are_refused_before_they_are_sent(bench):
    with pytest.raises(InputError, match="above start"):
        bench.configure(start="2GHz", stop="1GHz")
