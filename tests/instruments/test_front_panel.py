"""Analyzers as their last user left them."""

from dataclasses import replace

import pytest

from tests.instruments.support import SWEEP, error_from_truth
from vnacal_instruments import DriverError, SweepSettings, open_analyzer

SEGMENTS = SweepSettings(segments=((1e8, 2e8, 3), (1e9, 2e9, 4)))


def test_the_power_left_in_a_segment_table_is_not_used(simulate, connect):
    simulator = simulate("pna")
    analyzer = connect(simulator)
    assert analyzer.configure(SEGMENTS).power == -5
    analyzer.sweep((1, 2))
    assert simulator._dialect.highest_power == -5


def test_leaving_a_sweep_with_its_own_levels_needs_a_power(simulate, connect):
    analyzer = connect(simulate("pna", spacing="SEGM"))
    with pytest.raises(DriverError, match="Give the power"):
        analyzer.configure(replace(SWEEP, power=None))
    assert analyzer.configure(SWEEP).power == -10


@pytest.mark.parametrize("model", ["pna", "ena"])
def test_uncoupled_ports_are_all_lowered_and_never_levelled_up(simulate, connect, model):
    simulator = simulate(model, power=-30.0, power_coupled=0)
    simulator.set_front_panel(power=0.0)
    found = simulator.front_panel()
    analyzer = connect(simulator)
    assert analyzer.configure(replace(SWEEP, power=None)).power is None
    assert analyzer.configure(replace(SWEEP, power=-40)).power == -40
    analyzer.sweep((1, 2))
    assert simulator._dialect.highest_power == -40
    analyzer.close()
    assert simulator.front_panel() == found


@pytest.mark.parametrize("model", ["pna", "ena", "hp8753"])
def test_an_output_that_is_off_stays_off(simulate, connect, model):
    simulator = simulate(model, output=0)
    with pytest.raises(DriverError, match="RF output is off"):
        connect(simulator).configure(SWEEP)
    assert simulator.front_panel()["output"] == 0


@pytest.mark.parametrize(
    ("model", "panel"),
    [
        ("pna", {"trigger": "EXT", "averages": 16, "averaging": 1, "average_mode": "POIN"}),
        ("pna", {"start": 20e9, "stop": 21e9, "spacing": "LOG", "sweep_mode": "HOLD"}),
        ("ena", {"continuous": 0, "trigger": "EXT", "trace_count": 4, "format": "REAL32"}),
        ("znb", {"continuous": 0, "sweep_count": 50, "averaging": 1, "byte_order": "NORM"}),
        ("siglent", {"averaging": 1, "averages": 8, "trace_count": 3}),
        ("librevna", {"averages": 5, "swept": "POWER", "spacing": "LOG"}),
        ("hp8753", {"parameter": "S22", "sweep_mode": "HOLD", "spacing": "LOG"}),
        ("nanovna", {"correction": 0, "bandwidth": 39}),
    ],
)
def test_any_state_is_taken_over_and_put_back(simulate, connect, model, panel):
    simulator = simulate(model, **panel)
    analyzer = connect(simulator)
    analyzer.configure(SWEEP)
    assert error_from_truth(simulator, analyzer.sweep((1, 2))) < 2e-7
    analyzer.close()
    assert simulator.front_panel() == simulator.found


def test_settings_that_are_not_given_are_the_panels_or_the_last_ones(simulate, connect):
    analyzer = connect(simulate("ena"))
    assert analyzer.configure(SweepSettings()) == SweepSettings(1e8, 6e9, 201, 1e4, -5)
    analyzer.configure(SweepSettings(points=5000, if_bandwidth=900))
    assert analyzer.configure(SweepSettings(stop=5e9)) == SweepSettings(1e8, 5e9, 5000, 1e3, -5)


def test_a_whole_hertz_step_moves_the_stop_once(simulate, connect):
    analyzer = connect(simulate("litevna"))
    taken = analyzer.configure(SweepSettings(1e6, 2e6, 4, 1e3, -10))
    assert taken == SweepSettings(1e6, 1999999, 4) == analyzer.configure(taken)
    assert analyzer.sweep((1,)).f.tolist() == [1e6, 1333333, 1666666, 1999999]
    with pytest.raises(DriverError, match="drives only port 1"):
        analyzer.sweep((2,))


def test_putting_back_goes_on_after_a_refusal(simulate, connect):
    simulator = simulate("pna")
    analyzer = connect(simulator)
    analyzer.configure(SWEEP)
    simulator._dialect.calibration = None
    with pytest.raises(DriverError, match="Could not put back correction"):
        analyzer.close()
    assert simulator.front_panel() == simulator.found | {"correction": 0, "calibration": None}


@pytest.mark.parametrize("model", ["pna", "znb", "librevna"])
def test_traces_that_a_killed_client_left_are_cleared_away(simulate, model):
    simulator = simulate(model)
    killed = open_analyzer(simulator.address)
    killed.configure(SWEEP)
    killed.sweep((1, 2))
    killed.link.close()
    with open_analyzer(simulator.address) as analyzer:
        assert error_from_truth(simulator, analyzer.sweep((2,)), (2,)) < 2e-7
    assert simulator.front_panel()["traces"] == simulator.found["traces"]


def test_a_segment_table_in_use_on_a_znb_is_left_alone(simulate, connect):
    simulator = simulate("znb")
    simulator._dialect.segments = [(5e9, 6e9, 7)]
    analyzer = connect(simulator)
    analyzer.configure(SEGMENTS)
    assert error_from_truth(simulator, analyzer.sweep((1, 2))) < 2e-7
    assert simulator.front_panel()["segments"] == [(5e9, 6e9, 7)]


def test_a_librevna_calibration_that_cannot_be_saved_is_not_deleted(simulate, connect):
    class FullDisk(dict):
        def __setitem__(self, name, value):
            pass

    simulator = simulate("librevna")
    simulator._dialect._files = FullDisk()
    analyzer = connect(simulator)
    with pytest.raises(DriverError, match="Switch the calibration off in the GUI"):
        analyzer.configure(SWEEP)
    analyzer.close()
    assert simulator.front_panel() == simulator.found


def test_an_overloaded_librevna_is_an_error(simulate, connect):
    with pytest.raises(DriverError, match="overloaded"):
        connect(simulate("librevna", overload="TRUE", points=3)).sweep((1, 2))


def test_an_emulation_mode_is_refused(simulate, connect):
    with pytest.raises(DriverError, match="emulates PNA"):
        connect(simulate("znb", language="PNA"))


def test_an_analyzer_that_answers_joined_queries_on_separate_lines(simulate, connect):
    simulator = simulate("cmt")
    simulator._dialect.reply_separator = b"\n"
    analyzer = connect(simulator, timeout=1)
    analyzer.configure(SWEEP)
    assert error_from_truth(simulator, analyzer.sweep((4, 1)), (4, 1)) < 2e-7
    analyzer.close()
    assert simulator.front_panel() == simulator.found
