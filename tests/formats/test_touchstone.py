import numpy as np
import pytest
import skrf

from tests.support import random_network
from vnacal import read


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_written_files_come_back_exactly_and_load_in_scikit_rf(rng, f, tmp_path, ports):
    network, path = random_network(rng, f, ports), tmp_path / f"a.s{ports}p"
    network.write(path)
    assert np.array_equal(read(path).s, network.s)
    assert np.array_equal(skrf.Network(str(path)).s, network.s)
