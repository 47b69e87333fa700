import json

import pytest

from tests.support import TwelveTerms, random_network, worst
from vnacal import Kit, read


def test_the_demo_recovers_its_filter(cli, tmp_path):
    result = cli("demo", "--out", tmp_path, "--json")
    before, *_, after = json.loads(result.out)["errors"].values()
    assert before > 0.5
    assert after < 0.003
    assert {".h5", ".s2p", ".png", ".html"} <= {path.suffix for path in tmp_path.iterdir()}


def test_calibrate_and_correct_from_files(cli, rng, f, tmp_path):
    errors, device = TwelveTerms.random(rng, f), random_network(rng, f)
    options, archive = [], tmp_path / "run.h5"
    for name, network in errors.standards(Kit.load("85033E")).items():
        network.write(tmp_path / f"{name}.s2p")
        options += [f"--{name}", tmp_path / f"{name}.s2p"]
    errors.measure(device).write(tmp_path / "dut.s2p")
    assert cli("calibrate", archive, "--kit", "85033E", *options).code == 0
    assert cli("correct", archive, tmp_path / "dut.s2p", "--out", tmp_path / "out").code == 0
    assert worst(read(tmp_path / "out/dut.s2p"), device) < 1e-12


@pytest.mark.parametrize(
    "arguments", [("list", "missing.h5"), ("sim", "nonsense"), ("frobnicate",)]
)
def test_mistakes_exit_with_2(cli, arguments):
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "")
    assert "Error" in result.err
