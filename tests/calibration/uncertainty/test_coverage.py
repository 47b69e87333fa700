import numpy as np
import pytest

from tests.calibration.uncertainty.trials import NOISE, STATED, Trials, shares_covered, stated_kit
from vnacal import Deembed, MixedMode, Network, Renormalize, Shift, solt
from vnacal_sim import devices

F = np.linspace(0.1e9, 8e9, 3000)
BOARD = devices.fixture()


def assert_about_95(result, truth):
    shares = shares_covered(result, truth)
    assert ((shares >= 0.93) & (shares <= 0.97)).all(), shares


@pytest.mark.parametrize("device", [devices.bandpass_filter(), devices.amplifier()])
@pytest.mark.parametrize("method", ["sol", "solt", "one_path", "solr"])
def test_all_sources_together(method, device):
    result, truth = Trials(F, stated_kit()).run(method, device)
    assert result.unstated == ()
    assert_about_95(result, truth)


@pytest.mark.parametrize("source", [*STATED, "noise", "repeatability"])
def test_each_source_alone(source):
    stated = {name: figures for name, figures in STATED.items() if name == source}
    kit = stated_kit(stated, 1e-3 if source == "repeatability" else None)
    trials = Trials(F, kit, noise=NOISE if source == "noise" else {})
    result, truth = trials.run("solt", devices.cascade(BOARD, devices.line(1e-10, 80)))
    assert list(result.budget) == [source]
    assert source not in result.unstated
    assert_about_95(result, truth)


@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize("method", ["solt", "one_path"])
def test_noise_from_repeated_sweeps(method, repeats):
    trials = Trials(F, stated_kit({}, None), seed=1)
    assert_about_95(*trials.run(method, devices.bandpass_filter(), repeats=repeats))


@pytest.mark.parametrize("device", [devices.amplifier(), devices.attenuator()])
def test_the_standards_borrow_their_noise_from_repeats_of_the_device(device):
    trials = Trials(F, stated_kit({}, None))
    calibration = solt(**{name: s() for name, s in trials.sweepers().items()}, kit=trials.kit)
    sweep = trials.connect(device(F))
    result = calibration.uncertainty(sweep(), repeats=[sweep(), sweep()])
    assert_about_95(result, Network(F, device(F)))


def test_through_the_steps():
    board = Network(F, BOARD(F))
    steps = [Deembed(board), Shift(2, 30e-12), Renormalize(35 + 5j), MixedMode()]
    device = devices.cascade(BOARD, devices.amplifier())
    assert_about_95(*Trials(F, stated_kit()).run("solt", device, steps))


def test_enhanced_response_states_the_load_match_that_it_leaves_in():
    result, truth = Trials(F, stated_kit()).run(
        "one_path", devices.line(1e-10, 70), both_ways=False
    )
    assert result.covers(truth)[:, :, 0].mean(axis=0).min() > 0.95
    assert np.isnan(result.standard[:, :, 1]).all()
    assert (
        max(result.budget, key=lambda source: result.budget[source][:, 0, 0].mean()) == "load match"
    )


def test_monte_carlo_agrees():
    f, steps = F[::300], [Renormalize(75)]
    linear, drawn = (
        Trials(f, stated_kit({"open": STATED["open"]})).run("solt", BOARD, steps, trials=trials)[0]
        for trials in (None, 300)
    )
    scale = linear.standard[..., None, None] ** 2
    assert np.sqrt(np.mean(((drawn.covariance - linear.covariance) / scale) ** 2)) < 0.06
    for source, part in linear.budget.items():
        assert np.mean(drawn.budget[source] / part) == pytest.approx(1, abs=0.03)
