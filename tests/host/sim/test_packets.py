import numpy as np
import pytest

from bladepulse import InputError
from bladepulse._sim.packets import signed_packets, unsendable_readings
from bladepulse_firmware.packet import Pulse, Report, Verifier
from bladepulse_gateway.config import load_config
from bladepulse_gateway.config_writer import create_turbine
from bladepulse_gateway.detect import PulseLog, Pulses

NAN = np.nan


@pytest.fixture
def play(tmp_path):
    names = {"site": "farm", "turbine": "t07", "stations": ["root"]}
    config = load_config(create_turbine(tmp_path / "t07", **names, port="port", broker="mqtt://127.0.0.1:1"))
    verifier = Verifier(config.read_secret(), [1, 2, 3])
    return lambda pulses: [
        verifier.open(packet) for _, packet in signed_packets(PulseLog(pulses, ("root",)), config)
    ]


def test_a_node_with_readings_sends_them_in_version_2_beside_one_without(play):
    pulses = Pulses.of(
        [10, 11, 12, 13], [1, 2, 1, 1], 0, 5, [1, 1, 2, 3], [-4.5, NAN, NAN, 3], None, [1.0793, NAN, NAN, 9]
    )
    assert play(pulses) == [
        Report(1, 5, 1, 10_000, True, (-4.5, None, 1.0793, 7, 0)),
        Pulse(2, 5, 1),
        Report(1, 5, 2, 12_000, True, (None, None, None, 0, 0)),
        Report(1, 5, 3, 13_000, True, (3, None, None, 0, 0)),  # 9 Hz is no 6.55 Hz
    ]
    assert unsendable_readings(pulses) == 1


@pytest.mark.parametrize(("boot", "count"), [(2**48, 1), (1, 2**24)])
def test_what_only_version_1_can_hold_is_refused_beside_readings(play, boot, count):
    assert play(Pulses.of([10], 1, 0, boot, count)) == [(1, boot, count)]
    with pytest.raises(InputError, match="cannot hold"):
        play(Pulses.of([10], 1, 0, boot, count, supply_v=3.3))
