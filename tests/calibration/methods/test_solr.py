import numpy as np
import pytest

from tests.calibration.methods.rig import WR137, Rig, cable, codes, line, waveguide_kit
from tests.support import coax_kit, coax_standards, random_network, worst
from vnacal import CalibrationError, Kit, Network, read, solr

FINE = np.linspace(0.1e9, 20e9, 200)


def solved(rng, f, thru, noise=0.0, **options):
    rig = Rig(rng, f, noise=noise)
    options = {"switch_terms": rig.switch_terms, "kit": "ideal"} | options
    return solr(**rig.reflects(Kit.ideal()), thru=rig.measure(thru), **options)


def test_the_coaxial_adapter(shared):
    folder = shared("data/solt-solr-coax-40ghz")
    switch = read(folder / "raw/thru_switch_001.s2p")
    calibration = solr(
        **coax_standards(folder),
        kit=coax_kit(folder, thru=False),
        switch_terms=(switch.s[:, 1, 0], switch.s[:, 0, 1]),
    )
    expected = read(folder / "expected_thru_solr.s2p")
    assert worst(calibration.results["thru"], expected) < 1e-8
    assert worst(calibration.correct(folder / "raw/thru_S_param_001.s2p"), expected) < 1e-8
    assert calibration.results["thru_delay"] == pytest.approx(77e-12, abs=1e-12)
    assert calibration.findings == ()
    assert codes(calibration.replace(switch_terms=None)) == ["no-switch-terms"]
    assert codes(calibration.replace(switch_terms="removed")) == []


@pytest.mark.parametrize(
    ("f", "delay"),
    [
        (FINE, 0.0),
        (FINE, 2.2e-9),
        (np.linspace(0, 6e9, 61), 1e-9),
        (np.linspace(26e9, 40e9, 141), 730e-12),
        (np.geomspace(3e5, 20e9, 101), 5e-9),
        (np.r_[np.linspace(1e9, 2e9, 21), np.linspace(15e9, 16e9, 21)], 1.3e-9),
    ],
    ids=["flush", "long", "from-0-Hz", "high-band", "log", "segments"],
)
def test_no_estimate_is_needed(rng, f, delay):
    thru = cable(f, delay, loss=0.02)
    calibration = solved(rng, f, thru, noise=2e-4)
    assert worst(calibration.results["thru"], thru) < 0.01
    assert codes(calibration) == []


@pytest.mark.parametrize(("start", "delay"), [(0.1e9, 4e-9), (0.03e9, 11e-9)])
def test_a_coarse_grid_is_solved_with_a_doubt_that_a_rough_estimate_settles(rng, start, delay):
    f = start + 0.1e9 * np.arange(101)
    thru = cable(f, delay, loss=0.01)
    blind, told = solved(rng, f, thru), solved(rng, f, thru, thru_delay=1.08 * delay)
    assert (codes(blind), codes(told)) == (["doubtful-root"], [])
    for calibration in (blind, told):
        assert worst(calibration.results["thru"], thru) < 1e-9
        assert calibration.results["thru_delay"] == pytest.approx(delay, rel=1e-3)


def test_a_glitch_does_not_turn_the_rest_over(rng):
    thru = cable(FINE, 1e-9)
    thru[80] *= [[1, 1j], [1j, 1]]
    calibration = solved(rng, FINE, thru)
    assert worst(*(np.delete(s, 80, 0) for s in (calibration.results["thru"].s, thru))) < 1e-9
    assert "8.1 GHz (1 of 200" in calibration._solution.findings[0].message


def test_everything_past_a_null_is_in_doubt(rng):
    (finding,) = solved(rng, FINE, line(0.9 * np.cos(FINE / 7.3e9) + 0j))._solution.findings
    assert (finding.code, "to 20 GHz" in finding.message) == ("doubtful-root", True)


@pytest.mark.parametrize("length", np.linspace(0.01, 0.2, 6))
def test_waveguide_is_known_from_the_kit_or_else_doubted(rng, length):
    f, kit = np.linspace(5.85e9, 8.2e9, 101), waveguide_kit()
    rig, thru = Rig(rng, f), line(np.exp(-WR137.gamma(f) * length))
    reflects = rig.reflects(kit, kit.standards)
    known = solr(reflects=reflects, thru=rig.measure(thru), kit=kit, switch_terms=rig.switch_terms)
    assert (worst(known.results["thru"], thru) < 1e-9, codes(known)) == (True, [])
    blind = solved(rng, f, thru)
    assert worst(blind.results["thru"], thru) < 1e-9 or codes(blind) == ["doubtful-root"]


def test_one_point_needs_an_estimate(rng):
    f = np.array([2.4e9])
    thru = cable(f, 200e-12)
    assert codes(solved(rng, f, thru)) == ["doubtful-root"]
    assert worst(solved(rng, f, thru, thru_delay="190 ps").results["thru"], thru) < 1e-9


def test_a_thru_that_carries_nothing(rng):
    with pytest.raises(CalibrationError, match="carries nothing"):
        solved(rng, FINE, np.zeros((len(FINE), 2, 2)))
    assert "no-thru" in codes(solved(rng, FINE, np.zeros((len(FINE), 2, 2)), noise=1e-4))


def test_the_kits_thru_plays_no_part(rng):
    rig, device = Rig(rng, FINE), random_network(rng, FINE)
    ideal = {name: Kit.ideal().network(name, FINE) for name in ("short", "open", "load")}
    kit = Kit.from_networks(**ideal, thru=Network(FINE, cable(FINE, 3e-9)))
    calibration = solr(**rig.reflects(kit), thru=rig.thru(), kit=kit, switch_terms=rig.switch_terms)
    assert worst(calibration.correct(rig.measure(device)), device) < 1e-9


@pytest.mark.parametrize(
    ("f", "delay", "nepers", "estimate"),
    [
        (np.geomspace(1e6, 34e9, 5), 4.36e-9, 0.8, None),
        (np.linspace(1e9, 11e9, 11), 1e-9, 0, 0.7e-9),
        (np.array([0.16e9, 1.3e9, 2.44e9]), 0.49e-9, 0, None),
    ],
    ids=["lossy-leap", "estimate-between-two-delays", "few-points-that-miss-0-Hz"],
)
def test_a_wrong_sign_on_a_sparse_grid_is_doubted(rng, f, delay, nepers, estimate):
    thru = line(np.exp(-2j * np.pi * f * delay - (1 + 1j) * nepers * np.sqrt(f / f[-1])))
    calibration = solved(rng, f, thru, thru_delay=estimate)
    assert worst(calibration.results["thru"], thru) > 0.5
    assert "doubtful-root" in codes(calibration)
