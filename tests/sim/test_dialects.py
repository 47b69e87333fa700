"""Each dialect punishes a careless client in its family's own ways."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest
import pyvisa

from tests.support import worst
from vnacal_sim import Simulator
from vnacal_sim._physics import Stimulus


@pytest.fixture
def client():
    with contextlib.ExitStack() as stack:

        def open_(model, end="\n", reply_end="\n"):
            simulator = stack.enter_context(Simulator(model, noise=False))
            resource = pyvisa.ResourceManager("@py").open_resource(
                simulator.serve(), write_termination=end, read_termination=reply_end
            )
            resource.simulator = simulator
            return stack.enter_context(resource)

        yield open_


def trace(client, query):
    return np.array(client.query_ascii_values(query)).view(complex)


def test_the_pna_clamps_queues_errors_and_hands_out_stale_or_processed_data(client):
    pna = client("pna")
    pna.write("SENS:SWE:POIN 1e7;:SENS:BWID 1;:SENS:NONSENSE 1;:SENS:SWE:POIN 5")
    assert pna.query("sense1:sweep:points?") == "+100003"
    assert pna.query("SYST:ERR?").startswith("-113")
    pna.write("SENS:SWE:POIN 11;MODE SING")
    assert not trace(pna, "CALC:DATA? RDATA").any()
    pna.query("*OPC?")
    assert (raw := trace(pna, "CALC:DATA? RDATA")).all()
    assert worst(raw, trace(pna, "CALC:DATA? SDATA")) > 0.1


def test_a_free_running_sweep_gives_new_data_only_after_the_sweep_time(client, monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("vnacal_sim._sweeper.time", clock)
    pna = client("pna")
    assert pna.query("SYST:PRES;:SENS:SWE:POIN MIN;:SENS:CORR?") == "0"
    assert not trace(pna, "CALC:DATA? SDATA").any()
    clock.now = float(pna.query("SENS:SWE:TIME?")) + 1e-3
    assert trace(pna, "CALC:DATA? SDATA").all()


def test_the_e5080b_is_not_raw_until_its_factory_correction_is_off(client):
    ena, sweeps = client("e5080b"), []
    for setting in ("RFR:STAT 1", "RFR:STAT 0", "COUP:STAT OFF"):
        ena.query(f"SYST:FCOR:CHAN:{setting};:SENS:SWE:MODE SING;*OPC?")
        sweeps.append(trace(ena, "CALC:DATA? RDATA"))
    assert worst(*sweeps[:2]) > 0.01 < worst(*sweeps[1:])


def test_the_ena_drops_triggers_and_sweeps_only_the_ports_that_traces_need(client):
    ena = client("ena")
    ena.write("SENS:CORR OFF;:SENS:SWE:POIN 3;:SENS:BAND 10")
    assert ena.query("TRIG:SING;*OPC?;:SYST:ERR?").startswith("1;-211")
    ena.query("TRIG:SOUR BUS;:TRIG;*OPC?")
    assert not trace(ena, "SENS:DATA:RAWD? S21").any()
    ena.query("ABOR;:TRIG:SING;*OPC?")
    assert trace(ena, "SENS:DATA:RAWD? S21").all() and not trace(ena, "SENS:DATA:RAWD? S12").any()


def test_copper_mountain_stays_in_ascii_on_its_socket(client):
    cmt = client("cmt")
    assert cmt.query("FORM:DATA REAL;:FORM:DATA?") == "REAL"
    assert cmt.query_ascii_values("SENS:FREQ:DATA?")[0] == 1e8


def test_the_znb_refuses_and_falls_back_on_the_factory(client):
    znb = client("znb")
    assert znb.query("SENS:SWE:POIN 1e7;POIN?;:SYST:ERR?").startswith("+201;-222")
    znb.query("SENS:CORR:DEL;:INIT:CONT OFF;:INIT;*OPC?")
    raw = znb.simulator._hardware.measure(Stimulus(np.linspace(1e8, 6e9, 201)))[:, 0, 0]
    assert worst(trace(znb, "CALC:DATA? NCD"), raw) > 0.1
    assert len(trace(znb, "SENS:CORR:CDAT? 'TRANSTRACK',1,2")) == 201


def test_the_siglent_reads_almost_zero_where_it_has_not_swept(client):
    siglent = client("siglent")
    siglent.write("SENS:SWE:POIN 3")
    assert 0 < abs(trace(siglent, "SENS:DATA:RAWD? S21")).max() < 1e-10


def test_the_hp_rounds_the_points_and_keeps_quiet_about_syntax(client):
    hp = client("hp8753")
    assert float(hp.query("POIN 100;NONSENSE;POIN?;")) == 101
    assert hp.query("OUTPERRO;") == '0,"NO ERRORS"'


def test_the_librevna_has_no_error_queue_and_one_client(client):
    libre = client("librevna")
    libre.write("VNA:ACQ:POIN 11")
    assert [libre.query("*ESR?;VNA:ACQ:POINTS?"), libre.read()] == ["32", "501"]
    assert libre.query("VNA:CAL:RESET;:VNA:CAL:LOAD? mine.cal") == "FALSE"
    with pyvisa.ResourceManager("@py").open_resource(libre.resource_name) as second:
        second.read_termination, libre.timeout = "\n", 20
        second.query("*IDN?")
        with pytest.raises((pyvisa.VisaIOError, OSError)):
            libre.query("*IDN?")


def test_old_nanovna_firmware_ignores_the_request_for_raw_data(client):
    scans = {}
    for model in ("nanovna", "nanovna-original"):
        shell = client(model, end="\r", reply_end="ch> ")
        for mask in (7, 63):
            shell.write(f"scan 1000000 900000000 2 {mask}")
            reply = b""
            while not reply.endswith(b"ch> "):
                reply += shell.read_raw()
            scans[model, mask] = reply.split(b"\r\n")[1:]
        assert shell.simulator.front_panel()["paused"]
    assert scans["nanovna", 7] != scans["nanovna", 63]
    assert scans["nanovna-original", 7] == scans["nanovna-original", 63]


def test_the_litevna_queue_is_stale_until_cleared_and_starts_anywhere(client):
    lite = client("litevna", reply_end=None)

    def first_record(before=b""):
        lite.write_raw(before + b"\x18\x30\x01")
        record = lite.read_bytes(32)
        forward, reflected, _ = np.frombuffer(record[:24], "<i4").astype(float).view(complex)
        return abs(reflected / forward), record[24]

    lite.simulator.connect("load", (1,))
    assert first_record()[0] > 0.5
    reflection, index = first_record(b"\x20\x30\x00")
    assert reflection < 0.1 and index > 1


def test_bad_requests_to_the_simulator_are_named():
    with pytest.raises(ValueError, match="has 2 ports, not 4"):
        Simulator("nanovna", ports=4)
    with Simulator() as simulator:
        with pytest.raises(ValueError, match="no fault 'gremlin'"):
            simulator.inject("gremlin")
        with pytest.raises(ValueError, match="no setting 'colour'"):
            simulator.set_front_panel(colour="red")
