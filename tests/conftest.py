import os
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

from tests.support import SHARED

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def f():
    return np.linspace(0.1e9, 8e9, 41)


@pytest.fixture(scope="session")
def shared():
    """A path under the folder of public data, or a skip where that is absent."""

    def find(relative):
        if not (SHARED / relative).exists():
            pytest.skip(f"the public data ({relative}) is not beside the project")
        return SHARED / relative

    return find


@pytest.fixture
def cli(capsys):
    """Run a command line in this process; the result has `code`, `out` and `err`."""
    from vnacal.cli._app import run

    def invoke(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return invoke
