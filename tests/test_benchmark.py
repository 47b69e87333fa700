"""The benchmark still runs, and its answers agree with its peers'. No time is judged here."""

import subprocess
import sys

from tests.support import ROOT


def test_every_topic_prints_its_table():
    scripts = ROOT / "scripts"
    command = [sys.executable, scripts / "benchmark.py", "--quick"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("\n### ") == len(list(scripts.glob("benchmarks/[a-z]*.py")))
