"""From a ringing blade to the frequency in `status`. Virtual boards only: their time passes faster."""

import json
import time

import pytest

from hil.bench import Gateway, edit_config, wait_for
from tests.rig.boards import VirtualBoard, init_turbine
from tests.rig.programs import bladepulse

pytestmark = pytest.mark.timeout(600)

EDGE_HZ = 1.13
QUANTUM_UJ = 380.0  # a pulse in about six minutes: time enough for a reading, and to rate the clock
FASTER = ("--speed", 8)
BLADE = ("--strain", 600, "--strain-hz", 0.2, "--edge-hz", EDGE_HZ)
# Its clock is about 1.2 % fast and moves with the temperature, so the node reads the mode that much too low.
BOARD = ("--clock-error", 0.01, "--temperature", 30, "--temperature-swing", 2, "--supply", 4.1)


def test_status_gives_the_frequency_of_a_blade_whose_node_has_a_bad_clock(tmp_path):
    def flash(board, *role):
        result = bladepulse("flash", *role, "--config", config_path, "--port", board.port)
        assert result.returncode == 0, result.stderr

    with (
        VirtualBoard(tmp_path, "receiver", *FASTER) as receiver,
        VirtualBoard(tmp_path, "node", *FASTER, *BLADE, *BOARD) as node,
    ):
        config_path = init_turbine(tmp_path / "t07", receiver.port)
        edit_config(
            config_path, config_path, receiver={"clock": "receiver"}, detector={"quantum_uj": QUANTUM_UJ}
        )
        flash(receiver, "receiver")
        flash(node, "node", "--blade", 2, "--station", "root")
        gateway = Gateway(config_path)
        try:
            gateway.start()
            wait_for(
                lambda: gateway.status().summary.nodes[1].edge_hz or time.sleep(1), "a frequency", timeout=200
            )
            shown = json.loads(bladepulse("status", "--config", config_path, "--json").stdout)["nodes"][1]
        finally:
            gateway.stop()
    print(shown)
    assert shown["edge_hz"] == pytest.approx(EDGE_HZ, rel=0.004)
    assert shown["supply_v"] == pytest.approx(4.1, abs=0.02)
    assert 27 < shown["temperature_c"] < 33
