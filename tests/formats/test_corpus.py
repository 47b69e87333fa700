"""Public files, against the values in the index beside them."""

import json
import warnings

import numpy as np
import pytest

from tests.support import SHARED
from vnacal import FormatError, read

INDEX = SHARED / "corpus" / "index.json"
ENTRIES = json.loads(INDEX.read_text(encoding="utf-8")) if INDEX.exists() else []
DOUBTS = {
    "hfss14_twoport.s2p": "waves",
    "hfss2020.s5p": "waves",
    "hfss19_wrapped_comments.s8p": "disagree",
    "ansys_modal.s2p": "disagree",
    "ansys_terminal_matrix.s4p": "disagree",
    "spec21_noise_no_order.ts": "Two-Port Data Order",
    "citi_hfss.cit": "50 ohm is assumed",
}


def entries(verdict):
    chosen = [entry for entry in ENTRIES if entry["expect"] == verdict]
    return pytest.mark.parametrize("entry", chosen, ids=lambda entry: entry["file"])


def stated(pairs):
    return np.array(pairs, float).view(complex).ravel()


@entries("read")
def test_read_to_the_stated_values(shared, entry):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = read(shared(f"corpus/files/{entry['file']}"))
    doubt = DOUBTS.get(entry["file"])
    assert [doubt in str(warning.message) for warning in caught] == [True] * bool(doubt)
    assert (network.ports, len(network.f)) == (entry["ports"], entry["points"])
    assert network.f[[0, -1]] == pytest.approx([entry["f_first_hz"], entry["f_last_hz"]], rel=1e-15)
    assert network.z0[0] == pytest.approx(stated(entry["z0_first"]), rel=1e-14)
    assert network.s[0].ravel() == pytest.approx(stated(entry["s_first"]), abs=1e-12)
    assert network.s[-1].ravel() == pytest.approx(stated(entry["s_last"]), abs=1e-12)
    assert (0 if network.noise is None else len(network.noise)) == entry.get("noise_points", 0)
    assert network.origin != "corrected"


@entries("refuse")
def test_refused_with_the_line(shared, entry):
    with pytest.raises(FormatError, match=rf"{entry['file']}, line \d+: "):
        read(shared(f"corpus/files/{entry['file']}"))


def test_a_fieldfox_file_is_read_within_its_block_header(shared):
    network = read(shared("data/sol-edges-fieldfox/2022_319_14_L.s1p"))
    assert (len(network.f), network.f[0], network.f[-1]) == (151, 40e6, 200e6)
    assert 20 * np.log10(abs(network.s[0, 0, 0])) == pytest.approx(-35.7281460913114)
    assert network.comments[0] == "Agilent N9923A: A.07.51"
    assert network.origin == "unknown"
