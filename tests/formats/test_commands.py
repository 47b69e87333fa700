import json

import numpy as np
import pytest

from tests.support import random_network, worst
from vnacal import Kit, Network, read


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_convert_through_every_format(cli, rng, f):
    network = Network(f, random_network(rng, f).s, [50, 75], origin="raw", comments=["né"])
    network.write("a.ts")
    for source, target in (("a.ts", "b.csv"), ("b.csv", "c.cti"), ("c.cti", "d.s2p")):
        assert json.loads(cli("convert", source, target, "--json").out)["points"] == len(f)
    back = read("d.s2p")
    assert np.array_equal(back.s, network.s)
    assert (back.z0[0].tolist(), back.origin, back.comments) == ([50, 75], "raw", ("né",))


def test_convert_options(cli, tmp_path):
    (tmp_path / "a.txt").write_text("200 0.5 0\n100 0 0\n")
    result = cli("convert", "a.txt", "b.s1p")
    assert (result.code, "--columns" in result.err) == (2, True)
    options = (
        "--columns",
        "MHz,re,im",
        "--sort",
        "--z0",
        "75",
        "--number-format",
        "MA",
        "--unit",
        "MHz",
    )
    assert cli("convert", "a.txt", "b.s1p", *options, "--touchstone", "2").code == 0
    assert "[Version] 2.0\n# MHz S MA R 75\n" in (tmp_path / "b.s1p").read_text()
    assert read("b.s1p").s.ravel() == pytest.approx([-0.2, 1 / 3])
    assert "--overwrite" in cli("convert", "b.s1p", "b.s1p").err


def test_every_listed_kit_can_be_shown(cli):
    for entry in json.loads(cli("kit", "list", "--json").out)["kits"]:
        result = cli("kit", "show", entry["name"], "--json")
        assert {"open", "short", "load"} <= set(json.loads(result.out)["standards"])
        assert ("one source" in result.err) == (entry["sources"] == 1)
    assert "-310.13 x 1e-27 F/Hz" in cli("kit", "show", "85033E").out


@pytest.mark.parametrize("units", ["keysight", "rohde-schwarz", "anritsu", "si"])
def test_the_template_is_an_ideal_kit(cli, f, units):
    assert cli("kit", "new", "kit.toml", "--units", units).code == 0
    for name in ("open", "short", "load", "thru"):
        assert worst(Kit.load("kit.toml").network(name, f), Kit.ideal().network(name, f)) == 0
    assert cli("kit", "new", "kit.toml").code == 2


def test_a_copy_of_a_shipped_kit_with_data_in_it_is_plotted(cli, f, tmp_path):
    Network(f, np.full(len(f), 0.01)).write("load.s1p")
    text = cli("kit", "new", "--like", "85033E").out
    (tmp_path / "kit.toml").write_text(text.replace("resistance = 50", "file = 'load.s1p'"))
    assert "load: data, 41 points" in cli("kit", "show", "kit.toml", "--plot", "kit.svg").out
    assert "thru S21" in (tmp_path / "kit.svg").read_text()
