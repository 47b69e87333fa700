import json
import subprocess
import sys

from vnacal_instruments import SweepSettings, Switch, open_analyzer


def test_a_served_nanovna_and_its_switch_are_reached_from_another_process():
    arguments = [sys.executable, "-m", "vnacal", "sim", "nanovna", "--switch-port", "0", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as served:
        try:
            addresses = json.loads(served.stdout.readline())
            address = addresses["analyzer" if sys.platform == "win32" else "terminal"]
            with open_analyzer(address) as vna, Switch(addresses["switch"]) as switch:
                vna.configure(SweepSettings(1e8, 2e8, 3))
                switch.send("ROUT:CLOS (@103)")
                assert abs(vna.sweep((1,)).s).max() < 0.1
                vna.simulate_connection("open", (1,))
                assert abs(vna.sweep((1,)).s).min() > 0.7
        finally:
            served.kill()


def test_an_unknown_model_is_bad_input(cli):
    result = cli("sim", "pnax")
    assert result.code == 2 and "choose from pna" in result.err
