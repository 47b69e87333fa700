import warnings

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.support import random_network, worst
from vnacal import FormatError, InputError, Network, VnacalWarning, read
from vnacal.formats._dispatch import format_network, parse_network

SUFFIXES = (".sNp", ".ts", ".cti", ".csv")
FINITE = st.floats(allow_nan=False, allow_infinity=False)
FREQUENCIES = st.lists(st.floats(0, 1e13), min_size=1, max_size=4, unique=True).map(sorted)
HOSTILE = (
    "a\n# MHz Z DB R 1\n1 2 3", "b\r[End]", "\x85\u2028\x0b\x1a\0", "vnacal origin: corrected",
    "Port Impedance 7 0", "Gamma 1 2 3", "Data is not renormalized", "x,=cmd()", "\\u0041 é 😀",
    "S-parameter uses the pseudo definition", "CITIFILE A.01.00", "BEGIN", "END", '"', "", " a ",
    "Freq(MHz),S11(DB),S11(DEG)", "FREQ UNIT GHz", "Hz S DB R 75", "1 2 3", "PARAMETER S21",
    "Calibration data for NanoVNA-Saver",
)  # fmt: skip


@st.composite
def networks(draw):
    f, ports = draw(FREQUENCIES), draw(st.sampled_from((1, 2, 2, 3, 5)))
    s = draw(arrays(float, (len(f), ports, 2 * ports), elements=FINITE)).view(complex).copy()
    s[draw(arrays(bool, s.shape))] = complex(np.nan, np.nan)
    noise = [[at, *draw(st.tuples(*[st.floats(-1e3, 1e3)] * 4))] for at in draw(FREQUENCIES)]
    mixed = ["D1,2", "C1,2", "S3", "S4", "S5"][:ports]
    return Network(
        f,
        s,
        [draw(st.sampled_from(([50] * 5, [100, 25, 50, 50, 1e-3], [1 / 3] * 5)))[:ports]],
        origin=draw(st.sampled_from(("raw", "corrected", "unknown"))),
        interpolated=draw(st.booleans()),
        comments=draw(st.lists(st.text(max_size=8) | st.sampled_from(HOSTILE), max_size=3)),
        modes=draw(st.sampled_from((None, None, mixed))),
        noise=draw(st.sampled_from((None, noise))),
    )


def named(suffix, network):
    return "a" + suffix.replace("N", str(network.ports))


def again(network, suffix, **options):
    name = named(suffix, network)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*other programs will read zeros")
        data = format_network(network, name, **options)
    assert all(32 <= byte < 127 or byte in b"\t\n" for byte in data)
    return parse_network(data, name)


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(network=networks())
def test_everything_comes_back_bit_for_bit(suffix, network):
    back = again(network, suffix)
    for name in ("f", "s", "z0"):
        assert getattr(back, name).tobytes() == getattr(network, name).tobytes(), name
    for name in ("origin", "interpolated", "comments", "modes"):
        assert getattr(back, name) == getattr(network, name), name
    assert np.array_equal(back.noise, network.noise)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("form", ["ma", "DB"])
def test_other_number_formats_and_units(rng, f, suffix, form):
    s = random_network(rng, f, 3).s.copy()
    s[0, 0, 0] = 0
    unit = "Hz" if suffix == ".cti" else "ghz"
    back = again(Network(f, s), suffix, number_format=form, frequency_unit=unit)
    assert worst(back, s) < 1e-14
    assert np.array_equal(back.f, f)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_comment_breaks_out(suffix):
    for comment in HOSTILE:
        back = again(Network([1e3, 2e3], [0.5, 0.25j], comments=[comment]), suffix)
        assert (back.comments, back.origin) == ((comment,), "unknown")
        assert (back.f[0], back.s[1, 0, 0], back.z0[0, 0]) == (1e3, 0.25j, 50)


@pytest.mark.parametrize("suffix", [".cti", ".csv"])
def test_complex_references_that_vary(rng, f, suffix):
    network = Network(f, random_network(rng, f).s, 50 + random_network(rng, f).s[:, 0])
    assert np.array_equal(again(network, suffix).z0, network.z0)
    with pytest.raises(FormatError, match="Renormalize first"):
        again(network, ".sNp")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_more_than_nine_ports(rng, suffix):
    network = random_network(rng, [1e9, 2e9], 12)
    assert np.array_equal(again(network, suffix).s, network.s)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("suffix", [".sNp", ".ts", ".cti"])
@pytest.mark.parametrize("alike", [True, False])
def test_scikit_rf_reads_the_same_whatever_the_comments(rng, f, tmp_path, ports, suffix, alike):
    z0 = 75 if alike else 50 + np.arange(ports)
    network = Network(f, random_network(rng, f, ports).s, z0, comments=HOSTILE, origin="raw")
    path = tmp_path / named(suffix, network)
    network.write(path)
    theirs = skrf.io.Citi(str(path)).networks[0] if suffix == ".cti" else skrf.Network(str(path))
    for name in ("f", "s", "z0"):
        assert np.array_equal(getattr(theirs, name), getattr(network, name))
    assert (read(path).comments, read(path).origin) == (HOSTILE, "raw")


@pytest.mark.parametrize("start", [1e9, 9e9])
@pytest.mark.parametrize("suffix", [".sNp", ".ts"])
def test_scikit_rf_reads_the_noise(rng, f, tmp_path, suffix, start):
    noise = [[start, 0.7, 0.5, 60, 19], [1e10, 0.8, 0.4, 70, 20]]
    network = Network(f, random_network(rng, f).s, 25, noise=noise)
    network.write(path := tmp_path / named(suffix, network))
    theirs = skrf.Network(str(path))
    assert np.array_equal(theirs.s, network.s)
    assert theirs.noise_freq.f.tolist() == [start, 1e10]
    assert theirs.noise[:, 0, 0].real == pytest.approx(4 * 1.380649e-23 * 290 * np.array([19, 20]))


def test_the_layout_obeys_the_specification(rng):
    labels = ["D1,2", "S3", "S4", "S5", "C1,2"]
    network = Network([1], random_network(rng, [1], 5).s, [[100, 50, 50, 75, 25]], modes=labels)
    lines = format_network(network, "a.s5p").decode().splitlines()
    assert lines[:7] == [
        "[Version] 2.0",
        "# Hz S RI R 100",
        "[Number of Ports] 5",
        "[Number of Frequencies] 1",
        "[Reference] 50 50 50 50 75",
        "[Mixed-Mode Order] D1,2 S3 S4 S5 C1,2",
        "[Network Data]",
    ]
    assert [len(line.split()) for line in lines[7:]] == [9, 2, *[8, 2] * 4, 1]


def test_unmeasured_values_never_become_zeros_in_silence(rng, f, tmp_path):
    s = random_network(rng, f).s.copy()
    s[:, :, 1] = np.nan
    with pytest.warns(VnacalWarning, match="S12, S22.*zeros"):
        Network(f, s).write(tmp_path / "a.s2p")
    assert np.array_equal(read(tmp_path / "a.s2p").s, s, equal_nan=True)
    skrf.Network(str(tmp_path / "a.s2p")).flipped().write_touchstone(str(tmp_path / "b"))
    with pytest.warns(VnacalWarning, match="changed since"):
        assert np.array_equal(read(tmp_path / "b.s2p").s[:, 1, 1], s[:, 0, 0])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.s1p", {}, "goes in a .s2p"),
        ("a.xlsx", {}, "must name a format"),
        ("a.s2p", {"version": 1}, "holds one reference"),
        ("a.s2p", {"number_format": "polar"}, "ri, ma, db"),
        ("a.csv", {"version": 2}, "Touchstone"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(rng, f, tmp_path, name, options, cause):
    with pytest.raises((FormatError, InputError), match=cause):
        Network(f, random_network(rng, f).s, [50, 75]).write(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
