import numpy as np
import pytest
import skrf

from tests.calibration.methods.rig import Rig
from tests.support import TERM_NAMES, coax_kit, coax_standards, random_network, worst
from vnacal import (
    Calibration,
    CalibrationError,
    InputError,
    Kit,
    Network,
    Terms,
    one_path,
    read,
    remove_switch_terms,
    solt,
)


def boxes_of(rig):
    e00, e01, e10, e11 = (term.T for term in (rig.e00, rig.e01, rig.e10, rig.e11))
    left, right = [[e00[0], e01[0]], [e10[0], e11[0]]], [[e11[1], e10[1]], [e01[1], e00[1]]]
    return [Network(rig.f, np.transpose(box, (2, 0, 1))) for box in (left, right)]


def test_removal_in_every_form(rng, f, tmp_path):
    rig, device = Rig(rng, f), random_network(rng, f)
    raw, (forward, reverse) = rig.measure(device), rig.switch_terms
    rig.switch = 0 * rig.switch
    both = Network(f, np.transpose([[0 * f, reverse], [forward, 0 * f]], (2, 0, 1)))
    both.write(tmp_path / "switch.s2p")
    Network(f, forward).write(tmp_path / "forward.s1p")
    for given in (
        (forward, reverse),
        np.array([forward, reverse]),
        [list(forward), reverse[:, None, None]],
        (tmp_path / "forward.s1p", Network(f, reverse).to_skrf()),
        both,
        str(tmp_path / "switch.s2p"),
    ):
        assert worst(remove_switch_terms(raw, given), rig.measure(device)) < 1e-12
    assert worst(remove_switch_terms(raw, (0, 0)), raw) == 0


def test_forms_that_would_need_a_guess(rng, f):
    raw = random_network(rng, f)
    for given, complaint in (
        (raw.subnetwork(1), "not one 1-port"),
        ((raw, raw), "goes alone"),
        ((f[1:], f[1:]), "41 points"),
        (f, r"must be \(forward, reverse\)"),
        (Network(f, raw.s * np.eye(2)), "none in S21"),
        ((Network(f + 1e6, f), f), "grids differ"),
        ((f * np.nan, f), "unmeasured"),
    ):
        with pytest.raises((InputError, CalibrationError), match=complaint):
            remove_switch_terms(raw, given)


@pytest.mark.parametrize("switch", [0.0, 0.3])
def test_eight_terms_to_twelve_and_back(rng, f, switch):
    rig, device = Rig(rng, f, switch=switch), random_network(rng, f)
    terms = Terms.from_boxes(*boxes_of(rig), switch_terms=rig.switch_terms if switch else None)
    assert worst(Calibration.from_terms(terms).correct(rig.measure(device)), device) < 1e-12
    solved = solt(**rig.reflects(Kit.ideal()), thru=rig.thru(), kit="ideal").terms
    assert worst(solved.switch_terms().s[:, [1, 0], [0, 1]].T, np.array(rig.switch_terms)) < 1e-12
    again = Terms.from_boxes(*solved.boxes(), switch_terms=solved.switch_terms())
    for name in ("leakage", "match", "tracking"):
        assert worst(getattr(again, name), getattr(terms, name)) < 1e-12


def test_scikit_rf_converts_alike(rng, f):
    rig = Rig(rng, f)
    terms = Terms.from_boxes(*boxes_of(rig), switch_terms=rig.switch_terms)
    twelve = {
        f"{way} {name.replace('_', ' ')}": getattr(getattr(terms, way), name)
        for way in ("forward", "reverse")
        for name in TERM_NAMES
    }
    eight = skrf.calibration.convert_12term_2_8term(twelve)
    assert worst(eight["forward switch term"], terms.switch_terms().s[:, 1, 0]) < 1e-12
    assert worst(eight["k"], 1 / terms.boxes()[1].s[:, 0, 1]) < 1e-11


def test_a_real_solt_implies_the_measured_switch_terms(shared):
    folder = shared("data/solt-solr-coax-40ghz")
    implied = solt(**coax_standards(folder), kit=coax_kit(folder)).terms.switch_terms()
    measured = read(folder / "raw/thru_switch_001.s2p")
    assert np.median(abs(implied.s - measured.s)[:, [1, 0], [0, 1]]) < 0.01


def test_six_terms_have_no_boxes(rng, f):
    rig = Rig(rng, f)
    with pytest.raises(CalibrationError, match="all twelve"):
        one_path(**rig.reflects(Kit.ideal()), thru=rig.thru(), kit="ideal").terms.boxes()
