"""Flashed boards and the real gateway. Each node has a 5 Hz sine of 1500 µε on its strain pin."""

import random
import shutil
import time

import numpy as np
import pytest
from scipy.stats import theilslopes

from bladepulse_firmware.frames import Heard, Heartbeat, Hello
from bladepulse_firmware.packet import Verifier, node_key
from bladepulse_gateway.config import load_config
from hil.bench import BLADES, BUFFER, QUANTUM_UJ, STRAIN_HZ, Gateway, edit_config, together, wait_for
from hil.cable import Cable
from hil.version_1 import flash_version_1
from tests.rig.boards import init_turbine, mpremote
from tests.rig.mosquitto import Subscriber
from tests.rig.programs import bladepulse, free_port

pytestmark = pytest.mark.timeout(600)

TIME_LAPSE = 86_400


def pulses_in(bench, heard):
    """As the gateway exports them, for nodes that have not restarted since: it renumbers random boots."""
    verifier, boots = Verifier(load_config(bench.config_path).read_secret(), list(BLADES)), bench.boots()
    reports = [verifier.open(frame.packet) for frame in heard]
    return [(report.node, boots[report.node], report.count) for report in reports if report.is_pulse]


def wait_until_stored_once(bench, heard):
    sent = set(pulses_in(bench, heard))
    wait_for(
        lambda: sent <= {pulse[:3] for pulse in bench.gateway.pulses()}, "all that the receiver accepted"
    )
    stored = [pulse[:3] for pulse in bench.gateway.pulses()]
    assert len(stored) == len(set(stored))


def restarted_since(bench, boots):
    return {blade for blade, boot in bench.boots().items() if boot != boots[blade]}


def test_strain_in_gives_pulses_out_at_the_rate_of_the_model(bench):
    # With four samples to a cycle, the phase at which a node happened to boot moves its harvest by a fifth.
    phases = np.linspace(0, np.pi / 2, 33)[:, None]
    amplitude = 1500e-6 * np.sinc(STRAIN_HZ * 0.02)  # a sample is the mean of 20 ms
    strain = amplitude * np.sin(2 * np.pi * STRAIN_HZ * np.arange(21) / 20 + phases)
    power_uw = 14.27e6 * np.maximum(strain[:, 1:] * np.diff(strain), 0).sum(axis=1)  # Lim 2015, Eq. 5.1
    verifier = Verifier(load_config(bench.config_path).read_secret(), list(BLADES))

    def pulses_of(node):
        reports = (verifier.open(frame.packet) for frame in cable.seen(Heard))
        return [report for report in reports if report.node == node and report.is_pulse]

    with Cable(bench, drain=True) as cable:
        wait_for(lambda: all(len(pulses_of(node)) >= 40 for node in BLADES), "pulses from every node")
    for pulses in map(pulses_of, BLADES):
        # By the node's own clock, since a virtual board falls behind a busy computer's and catches up.
        per_ms = theilslopes([pulse.count for pulse in pulses], [pulse.clock_ms for pulse in pulses]).slope
        assert 0.96 * power_uw.min() < 1000 * per_ms * QUANTUM_UJ < 1.04 * power_uw.max()


def test_flash_leaves_a_receiver_alone_while_the_gateway_has_it(bench):
    result = bladepulse("flash", "receiver", "--config", bench.config_path, "--port", bench.receiver.port)
    assert result.returncode == 1
    assert "Stop the gateway" in result.stderr
    bench.wait_for_pulses()


def test_a_node_that_is_reset_or_hangs_comes_back_with_a_new_boot_number(bench):
    before, replayed = bench.boots(), bench.gateway.dropped("replayed")
    mpremote(bench.nodes[2].port, "exec", "--no-follow", "while True: pass")  # only the watchdog ends this
    mpremote(bench.nodes[1].port, "reset")
    wait_for(lambda: restarted_since(bench, before) == {1, 2}, "two new boots")
    assert bench.gateway.dropped("replayed") == replayed


def test_reflashed_and_exchanged_boards_are_accepted_and_impostors_are_not(bench, tmp_path):
    def write_and_reset(blade, path, text):
        save = f"import os; f = open({path!r}, 'w'); f.write(text); f.close(); os.sync()"
        mpremote(bench.nodes[blade].port, "exec", f"text = {text}; {save}", "+", "reset")

    def repeat_a_boot():
        before = bench.boots()
        write_and_reset(
            2, "boot.py", "'from bladepulse_firmware import node; node.draw_boot_number = lambda: 7'"
        )
        wait_for(lambda: 2 in restarted_since(bench, before), "a new boot")
        bench.wait_for_pulses(20, blades=[2])
        mpremote(bench.nodes[2].port, "reset")

    neighbour = init_turbine(tmp_path / "neighbour", tmp_path / "port")
    edit_config(neighbour, neighbour, detector={"quantum_uj": QUANTUM_UJ})
    key = node_key(load_config(bench.config_path).read_secret(), 1).hex()
    wrong_key = f"open('bladepulse.json').read().replace({key!r}, '00' * 32)"
    causes = {cause: bench.gateway.dropped(cause) for cause in ("forged", "replayed", "foreign")}
    earlier = bench.boots()
    try:
        together(
            lambda: write_and_reset(1, "bladepulse.json", wrong_key),
            repeat_a_boot,
            lambda: bench.flash_node(3, neighbour),
        )
        for cause, before in causes.items():
            wait_for(lambda cause=cause, before=before: bench.gateway.dropped(cause) > before + 3, cause)
        wait_until_stored_once(bench, [])
        assert restarted_since(bench, earlier) == {2}
        earlier = bench.boots()
    finally:
        write_and_reset(2, "boot.py", "''")
        bench.nodes[1], bench.nodes[3] = bench.nodes[3], bench.nodes[1]
        together(*(lambda blade=blade: bench.flash_node(blade) for blade in (1, 3)))

    wait_for(lambda: restarted_since(bench, earlier) == set(BLADES), "the reflashed nodes")


def test_a_receiver_that_is_unplugged_and_replugged_costs_no_energy(bench):
    boots, gateway = bench.boots(), bench.gateway.process
    bench.receiver.unplug()
    wait_for(lambda: bench.gateway.status().receivers[0].problem, "the gateway to miss its receiver")
    last = bench.gateway.pulses(1)[-1]
    bench.receiver.plug_in().wait_for_port()
    bench.wait_for_pulses()

    following = next(pulse for pulse in bench.gateway.pulses(1) if pulse[:3] > last[:3])
    assert following.count - last.count > 5  # what was sent meanwhile is in the count
    assert bench.boots() == boots
    assert gateway.poll() is None


def test_a_full_buffer_a_noisy_line_and_a_reset_lose_nothing_that_the_receiver_kept(bench):
    chance = random.Random(1)

    def noise(data):
        junk = b"\x03\xff\x00AT+GCAP\r\n\x04" if chance.random() < 0.05 else b""
        return junk + bytes(byte if chance.random() > 0.0003 else chance.randrange(256) for byte in data)

    overflow, corrupt = bench.gateway.dropped("overflow"), bench.gateway.dropped("corrupt")
    with Cable(bench, spoil=noise) as cable:
        full = wait_for(lambda: [b for b in cable.seen(Heartbeat) if b.waiting == BUFFER], "a full buffer")[0]
        wait_for(lambda: cable.seen(Heartbeat)[-1].overflow, "the overflow")
        started_s = time.time()
        bench.gateway.start()
        wait_for(lambda: cable.seen(Heard)[-1].sequence > full.oldest + BUFFER + 20, "room again")
        cable.spoil = None
        heard = cable.seen(Heard)
        wait_until_stored_once(bench, heard)

        assert {frame.sequence for frame in heard} >= set(range(full.oldest, full.oldest + BUFFER))
        assert {frame.boot for frame in heard} == {full.boot}  # a stray Ctrl-C stopped nothing
        assert bench.gateway.dropped("overflow") > overflow
        assert bench.gateway.dropped("corrupt") > corrupt
        waited = next(frame for frame in heard if frame.sequence == full.oldest + BUFFER // 2)
        (pulse,) = pulses_in(bench, [waited])
        assert next(p for p in bench.gateway.pulses() if p[:3] == pulse).time_s < started_s

        cable.board.write(b"\r\x03\r")
        wait_for(
            lambda: cable.board.write(b"\rimport machine; machine.reset()\r") and cable.seen(Hello), "a reset"
        )
        bench.wait_for_pulses()
        wait_until_stored_once(bench, [frame for frame in cable.seen(Heard) if frame.boot != full.boot])


def test_an_old_node_works_beside_new_ones_and_an_old_receiver_is_pointed_out(bench):
    """It leaves the rotor mixed."""

    def is_receiver_called_old():
        return any("Flash the receiver" in fault.message for fault in bench.gateway.status().faults)

    bench.gateway.stop()
    together(
        lambda: flash_version_1(bench.receiver.port, bench.config_path),
        lambda: flash_version_1(bench.nodes[3].port, bench.config_path, blade=3),
    )
    try:
        known = len(bench.gateway.pulses())
        bench.gateway.start()
        bench.wait_for_pulses(10, blades=[3])
        assert {pulse.blade for pulse in bench.gateway.pulses()[known:]} == {3}
        wait_for(is_receiver_called_old, "advice")
    finally:
        bench.gateway.stop()
        bench.flash_receiver()

    known = len(bench.gateway.pulses())
    bench.wait_for_pulses(10)
    supplies = {(pulse.blade, pulse.supply_v is None) for pulse in bench.gateway.pulses()[known:]}
    assert {(1, False), (3, True)} <= supplies
    assert not {(1, True), (3, False)} & supplies
    assert not is_receiver_called_old()


def test_damage_reaches_the_control_room(bench, mosquitto, start, tmp_path):
    """A detector learns for weeks, so the cable makes a day of each second of the receiver's clock."""

    def time_lapse(frame):
        stamps = {name: getattr(frame, name) for name in ("heard_ms", "sent_ms") if hasattr(frame, name)}
        return frame._replace(**{name: 1_750_000_000_000 + ms * TIME_LAPSE for name, ms in stamps.items()})

    def damage_alarms():
        return [alarm for alarm in room.payloads("bladepulse/farm/t07/alarms/+") if alarm["kind"] == "damage"]

    config_path = tmp_path / "t07/turbine.toml"
    edit_config(bench.config_path, config_path, receiver={"clock": "receiver"}, broker={"url": mosquitto.url})
    shutil.copy(bench.config_path.with_name("turbine.secret"), config_path.parent)
    start(
        "host", "--broker", mosquitto.url, "--http", f"127.0.0.1:{free_port()}", "--data", tmp_path / "host"
    )
    gateway = Gateway(config_path)
    with Cable(bench, edit=time_lapse, drain=True), Subscriber(mosquitto.port) as room:
        try:
            gateway.start()
            wait_for(lambda: (gateway.status().summary.detectable_change or 1) < 0.2, "a baseline")
            assert not damage_alarms()
            bench.nodes[2].damage_blade()
            alarm = wait_for(damage_alarms, "the alarm")[0]
        finally:
            gateway.stop()
            bench.nodes[2].repair_blade()
    assert (alarm["blade"], alarm["station"]) == (2, "root")
    assert 0.1 < alarm["change"] < 1  # 1.2² - 1, from a few noisy blocks
