import numpy as np
import pytest
import pyvisa
from skrf.vi.vna.keysight import PNA

from tests.support import worst
from vnacal_instruments import DriverError, SweepSettings, open_analyzer
from vnacal_sim import Simulator

SWEEP = SweepSettings(1e9, 2.000000001e9, 11, 1e3, -10.0)


@pytest.fixture
def simulator():
    with Simulator("pna", noise=False) as simulator:
        yield simulator


@pytest.fixture
def client(simulator):
    manager = pyvisa.ResourceManager("@py")
    with manager.open_resource(simulator.serve(), read_termination="\n") as resource:
        yield resource


def test_a_careless_client_is_punished(simulator, client):
    client.write("SENS:SWE:POIN 1e7;:SENS:BWID 1;:SENS:NONSENSE 1")
    assert client.query("sense1:sweep:points?") == "+100003"
    assert client.query("SYST:ERR?").startswith("-113")
    client.write("SENS:SWE:POIN 11;MODE SING")
    assert not any(client.query_ascii_values("CALC:DATA? RDATA"))
    client.query("*OPC?")
    assert all(raw := client.query_ascii_values("CALC:DATA? RDATA"))
    assert not np.allclose(raw, client.query_ascii_values("CALC:DATA? SDATA"), atol=0.1)


def test_scikit_rfs_driver_reads_what_ours_does(simulator):
    address = simulator.serve()
    with open_analyzer(address) as analyzer:
        analyzer.configure(SweepSettings(1e9, 2e9, 11))
        ours = analyzer.sweep((1, 2))
    theirs = PNA(address)
    theirs.write("SENS:CORR OFF;:SENS:CORR:EXT OFF")
    theirs.ch1.freq_start, theirs.ch1.freq_stop, theirs.ch1.npoints = 1e9, 2e9, 11
    network = theirs.ch1.get_snp_network((1, 2))
    theirs.check_errors()
    theirs._resource.close()
    assert np.array_equal(network.f, ours.f)
    # It unpacks S11, S12, S21, S22, where Keysight's two-port order is S11, S21, S12, S22.
    assert worst(network.s.mT, ours.s) < 1e-7


def test_a_clamped_setting_is_an_error_and_the_panel_comes_back(simulator):
    before = simulator.front_panel()
    with (
        pytest.raises(DriverError, match="cannot set stop"),
        open_analyzer(simulator.serve()) as vna,
    ):
        vna.configure(SweepSettings(7e9, 40e9, 11))
    assert simulator.front_panel() == before


def test_ctrl_c_during_a_sweep_leaves_the_panel_as_found(simulator, monkeypatch):
    before = simulator.front_panel()
    with pytest.raises(KeyboardInterrupt), open_analyzer(simulator.serve()) as analyzer:
        analyzer.configure(SWEEP)
        assert analyzer.sweep((1, 2)).f[-1] == SWEEP.stop

        def interrupted(_):
            raise KeyboardInterrupt

        monkeypatch.setattr(analyzer.link, "read_block", interrupted)
        analyzer.sweep((1, 2))
    assert simulator.front_panel() == before
