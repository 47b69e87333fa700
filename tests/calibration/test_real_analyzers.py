"""Public measurements, against other programs' results and certified standards."""

import numpy as np
import pytest

from tests.support import TERM_NAMES, coax_kit, coax_standards, worst
from vnacal import Calibration, Kit, Network, Terms, one_path, read, sol, solt

CHI_SQUARED_95 = 5.991  # two degrees of freedom


@pytest.fixture(scope="module")
def coax(shared):
    folder = shared("data/solt-solr-coax-40ghz")
    return folder, solt(**coax_standards(folder), kit=coax_kit(folder))


def complex_columns(path, **options):
    return np.ascontiguousarray(np.loadtxt(path, **options)[:, 1:]).view(complex)


def test_coaxial_terms(coax):
    folder, calibration = coax
    expected = complex_columns(folder / "expected_error_terms.csv", delimiter=",", skiprows=1)
    paths = (calibration.terms.forward, calibration.terms.reverse)
    assert worst(np.array([getattr(p, n) for p in paths for n in TERM_NAMES]).T, expected) < 1e-9


@pytest.mark.parametrize("port", [1, 2])
@pytest.mark.parametrize(
    "name", ["mismatch", "offsetshort", "thru_short", "thru_open", "thru_match"]
)
def test_coaxial_devices(coax, name, port):
    folder, calibration = coax
    corrected = calibration.correct(folder / f"raw/{name}_p{port}_S_param_001.s2p", ports=port)
    assert worst(corrected, read(folder / f"expected_{name}_p{port}.s1p")) < 1e-9


@pytest.mark.parametrize("port", [1, 2])
@pytest.mark.parametrize("name", ["mismatch", "offsetshort"])
def test_verification_standards_fall_in_their_certified_regions(coax, name, port):
    folder, calibration = coax
    corrected = calibration.correct(folder / f"raw/{name}_p{port}_S_param_001.s2p").subnetwork(port)
    reference = np.loadtxt(folder / f"{name}_female.csv", delimiter=",", skiprows=1)
    _, ours, theirs = np.intersect1d(corrected.f.round(), reference[:, 0], return_indices=True)
    error = corrected.s[ours, 0].view(float) - reference[theirs, 1:3]
    inverse = np.linalg.inv(reference[theirs, 3:].reshape(-1, 2, 2))
    assert len(ours) == 81
    assert np.einsum("fi,fij,fj->f", error, inverse, error).max() < CHI_SQUARED_95


def test_nist_statistical_from_terms_alone(shared):
    folder = shared("data/twelve-term-nist-statistical")
    f = np.loadtxt(folder / "DY202.txt")[:, 0] * 1e9
    raw, expected = (
        complex_columns(folder / name).reshape(-1, 2, 2).mT
        for name in ("DY202.txt", "TwelveTermCorrectedDUTStatistiCAL.txt")
    )
    columns = complex_columns(folder / "CalCoefficients.txt")
    leakage, match, tracking = (columns[:, np.array([[0, 9], [3, 6]]) + n] for n in range(3))
    calibration = Calibration.from_terms(Terms(f, leakage, match, tracking))
    assert worst(calibration.correct(Network(f, raw)), expected) < 1e-12


@pytest.mark.parametrize("name", ["amb", "hot", "open", "short"])
def test_edges_against_its_c_pipeline(shared, tmp_path, name):
    folder = shared("data/sol-edges-fieldfox")
    offset = "delay = 33\nloss = 2.3\n"
    (tmp_path / "kit.toml").write_text(
        f'units = "keysight"\n[short]\n{offset}[open]\n{offset}resistance = 1e9\n'
        f"[load]\n{offset}resistance = 49.8\n"
    )

    def raw(stem):
        return folder / f"2022_319_14_{stem}.s1p"

    calibration = sol(
        short=raw("S"), open=raw("O"), load=raw("L"), kit=Kit.load(tmp_path / "kit.toml")
    )
    expected = complex_columns(folder / f"s11{name}.csv", delimiter=",", comments=("BEGIN", "END"))
    assert worst(calibration.correct(raw(name)).s[:, 0], expected) < 1e-8


@pytest.mark.parametrize("port", [2, 3])
def test_nanovna_splitter(shared, port):
    folder = shared("data/one-path-nanovna-v2-splitter")
    stems = {"short": "short", "open": "open", "load": "match", "thru": "thru"}
    standards = {name: folder / f"cal_{stem}_raw.s2p" for name, stem in stems.items()}
    corrected = one_path(**standards, kit=Kit.ideal()).correct(
        folder / f"dut_raw_{port}1.s2p", flipped=folder / f"dut_raw_1{port}.s2p"
    )
    assert worst(corrected, read(folder / f"expected_splitter_ports_1_{port}.s2p")) < 1e-9
