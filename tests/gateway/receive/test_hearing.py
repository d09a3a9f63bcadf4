"""Whatever keeps pulses from being judged is a fault, and the turbine is then never healthy."""

from datetime import UTC, datetime

import pytest

from bladepulse_firmware.frames import Heard, encode
from bladepulse_gateway.config_writer import record_flash
from bladepulse_gateway.errors import InputError
from bladepulse_gateway.mqtt.messages import ScadaRow
from tests.rig.gateway import HOUR_MS, START_MS, ScriptedHost
from tests.rig.programs import wait_for


def faults(gateway):
    gateway.settle()
    report = gateway.last_report
    assert report.is_judging == (not report.faults) == (report.summary.status != "sensor")
    return " ".join(fault.message for fault in report.faults)


def new_secret(gateway):
    old = gateway.config.secret_file.read_text()
    gateway.config.secret_file.write_text("ab" * 32)
    return old


def test_a_reinstalled_gateway_with_a_new_secret_says_so_to_the_host(new_turbine, new_board, mosquitto):
    turbine = new_turbine(mosquitto.url)
    new_board(turbine.port).play(turbine.steady_pulses(6))
    new_secret(turbine)
    with ScriptedHost(mosquitto.port, turbine) as host:
        turbine.start()
        wait_for(lambda: "turbine.secret" in host.faults().get("receiver", ""), "the fault")
    assert turbine.logged("none can be used") == 1
    turbine.stop()
    assert "none can be used" in turbine.faults()["receiver"]


def test_a_store_knows_its_secret(stepped):
    stepped.start().hear(stepped.steady_pulses(1)).turn()
    backup, old = stepped.back_up(), new_secret(stepped)
    assert "another secret" in faults(stepped.start())
    with pytest.raises(InputError, match="another secret"):
        stepped.wipe().restore(backup)
    assert not stepped.store.exists()

    stepped.config.secret_file.write_text(old)
    assert not faults(stepped.restore(backup).start())
    new_secret(stepped)  # and every node is flashed again
    assert faults(stepped.configure().restore(backup, force=True).start())
    assert not faults(stepped.hear(stepped.steady_pulses(1, start_h=1)))
    assert not faults(stepped.start())


def test_a_neighbour_is_harmless_beside_our_own_and_while_our_rotor_rests(new_stepped):
    gateway, neighbour = new_stepped(), new_stepped()
    gateway.start().hear(sorted(gateway.steady_pulses(48) + neighbour.steady_pulses(48)))
    assert not faults(gateway.hear(neighbour.steady_pulses(18, start_h=48)))
    gateway.stop()
    assert "another turbine's" in faults(gateway.start().hear(neighbour.steady_pulses(6, start_h=66)))
    assert not faults(gateway.hear(gateway.steady_pulses(1, start_h=72)))


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda packet, first: packet[:-1] + bytes([packet[-1] ^ 1]), "wrong signature"),
        (lambda packet, first: packet[:3] + b"\0\x09" + packet[5:], "does not list"),
        (lambda packet, first: b"\x03" + packet[1:], "Upgrade"),
        (lambda packet, first: packet[:20], "malformed"),
        (lambda packet, first: first, "heard before"),
    ],
)
def test_a_day_of_packets_that_cannot_be_used_is_a_fault(stepped, spoil, said):
    good, later = stepped.steady_pulses(1), stepped.steady_pulses(24, start_h=1)
    assert not faults(stepped.start().hear(good))
    assert said in faults(stepped.hear((time_ms, spoil(packet, good[0][1])) for time_ms, packet in later))


def test_status_needs_no_secret(stepped):
    stepped.start().hear(stepped.steady_pulses(1)).turn()
    stepped.config.secret_file.unlink()
    assert (stepped.status().summary.nodes[0].pulses, stepped.faults()) == (3, {})


def test_a_turbine_that_produces_for_a_day_without_a_pulse_is_a_fault(stepped):
    def log(hours, power_kw):
        starts_s = (START_MS / 1000 + 3600 * hour + 600 * period for hour in hours for period in range(6))
        return [
            ScadaRow(time=datetime.fromtimestamp(start_s, UTC), power_kw=power_kw) for start_s in starts_s
        ]

    stepped.start().hear(stepped.steady_pulses(1)).take(log(range(100), -5) + log(range(100, 130), 800))
    assert not faults(stepped.beat(START_MS + 117 * HOUR_MS))
    assert "no pulse has come" in faults(stepped.beat(START_MS + 119 * HOUR_MS))
    assert not faults(stepped.hear(stepped.steady_pulses(1, start_h=119)).beat())


def test_a_receiver_that_is_too_old_for_the_nodes_is_a_fault(stepped):
    assert not faults(stepped.start().beat(1, radio=1))
    record_flash(stepped.path, 2, {"link": "radio", "packet": 2})
    assert "Flash the receiver" in faults(stepped.configure().start().beat(1, radio=1))
    assert not faults(stepped.beat(2, radio=2))


def test_a_receiver_that_never_hears_an_acknowledgement_is_a_fault(stepped):
    stepped.start()
    for second in range(0, 200, 2):
        frame = Heard(
            boot=1, oldest=1, sequence=1, heard_ms=0, sent_ms=1000 * second, packet=stepped.packet(1, 1)
        )
        stepped.link.inlet.feed(encode(frame), 1000 * second, 1000 * second)
        stepped.turn(second)
        assert ("does not hear the gateway" in (stepped.link.problem(second) or "")) == (second > 62)
