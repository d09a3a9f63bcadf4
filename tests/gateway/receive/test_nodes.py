"""Packets of version 2: readings, drawn boot numbers, signs of life and ailments."""

import json

import pytest

from bladepulse_firmware.packet import CLIPPED, UNSAMPLED
from bladepulse_gateway.mqtt.messages import Swap
from bladepulse_gateway.status_text import status_json, status_text
from tests.rig.gateway import HOUR_MS, START_MS

MINUTE_MS = 60_000


def signs(gateway, minutes, nodes=(1, 2, 3), **readings):
    """A parked rotor's, with the receiver's heartbeats. Gives the alarm events."""
    events = []
    for minute in minutes:
        packets = (gateway.report(node, 0, minute * MINUTE_MS, is_pulse=False, **readings) for node in nodes)
        gateway.hear((START_MS + minute * MINUTE_MS, packet) for packet in packets)
        events += gateway.beat(START_MS + minute * MINUTE_MS).settle()
    return [event for event in events if event.alarm]


def rows(gateway):
    return [line.split(",")[1:] for line in gateway.export().splitlines()[1:]]


def test_readings_reach_the_export_with_the_clock_corrected_beside_a_node_of_version_1(stepped):
    stepped.start()
    for count, quality in enumerate((7, 7, 1), 1):
        heard_ms, fast_ms = START_MS + count * 8 * MINUTE_MS, round(1.01 * count * 8 * MINUTE_MS)
        readings = {"temperature_c": -3.2, "supply_v": 3.29, "edge_hz": 1.0, "edge_quality": quality}
        stepped.hear([(heard_ms, stepped.report(1, count, fast_ms, **readings))])
    stepped.hear([(heard_ms, stepped.packet(2, 1))]).turn()
    assert stepped.export().startswith("time,blade,station,boot,count,temperature_c,supply_v,edge_hz\n")
    assert [row[4:] for row in rows(stepped)] == [
        ["-3.2", "3.29", ""],  # nothing is known of its clock yet
        ["-3.2", "3.29", "1.01"],
        ["-3.2", "3.29", ""],
        ["", "", ""],
    ]


def test_drawn_boot_numbers_rise_in_the_record_and_an_old_boot_stays_old(stepped):
    drawn = [2**47, 5, 2**46, 2**47 + 2]
    packets = [stepped.packet(1, 1, boot=START_MS)]
    packets += [stepped.report(1, count, count, boot=boot) for boot in drawn for count in (1, 2)]
    stepped.start().hear((START_MS + hour * HOUR_MS, packet) for hour, packet in enumerate(packets)).turn()
    boots = [boot for _, boot, _ in stepped.pulses()]
    assert (boots == sorted(boots), len(set(boots))) == (True, 5)

    stepped.start().hear((START_MS + 20 * HOUR_MS, packet) for packet in packets).settle()
    report = stepped.last_report
    assert (report.dropped_frames, report.summary.nodes[0].reboots) == ({"replayed": 9}, 4)


def test_a_restore_joins_boots_that_two_stores_numbered_differently(stepped):
    def pulse(hour, boot, count):
        stepped.hear([(START_MS + hour * HOUR_MS, stepped.report(1, count, count, boot=boot))]).turn()

    stepped.start()
    pulse(0, 900, 1)
    pulse(1, 50, 1)
    backup = stepped.back_up()
    stepped.wipe().start()
    pulse(2, 50, 2)
    pulse(3, 7, 1)
    stepped.restore(backup).start()
    pulse(4, 7, 2)
    assert stepped.pulses() == [(1, 900, 1), (1, 901, 1), (1, 901, 2), (1, 902, 1), (1, 902, 2)]


def test_a_parked_rotor_is_alive_and_shows_its_readings_without_a_write(stepped):
    signs(stepped.start(), range(0, 6, 3))
    wal = stepped.store.with_name("gateway.db-wal")
    before = wal.stat().st_size
    assert signs(stepped, range(6, 120, 3), temperature_c=-7.5, supply_v=4.71) == []
    assert wal.stat().st_size == before
    assert [life.is_alive for life in stepped.last_report.lives] == [True] * 3
    stepped.stop()
    status = stepped.status()
    node = json.loads(status_json(status))["nodes"][0]
    assert (node["temperature_c"], node["supply_v"], node["edge_hz"], node["pulses"]) == (-7.5, 4.71, None, 0)
    assert (node["last_heard"], node["alive"]) == ("2025-01-01T01:57:00Z", True)
    assert status_text(status).splitlines()[-1].split()[6:] == ["-7.5", "°C", "4.71", "V", node["last_heard"]]


def test_a_dead_node_is_one_alarm_within_an_hour_and_replays_do_not_revive_it(stepped):
    signs(stepped.start(), range(0, 30, 3))
    (raised,) = signs(stepped, range(30, 87, 3), nodes=(1, 3))
    assert (raised.alarm.kind, raised.alarm.blade, stepped.last_report.summary.status) == (
        "sensor",
        2,
        "sensor",
    )

    stepped.start()  # after a crash
    for minute in range(0, 30, 3):
        stepped.hear([(START_MS + 90 * MINUTE_MS, stepped.report(2, 0, minute * MINUTE_MS, is_pulse=False))])
    assert signs(stepped, range(90, 99, 3), nodes=(1, 3)) == []
    (cleared,) = signs(stepped, [99])
    assert (cleared.alarm_id, cleared.alarm.cleared_s is None) == (raised.alarm_id, False)


def test_no_node_is_blamed_for_the_gateway_s_own_absence_or_for_sleeping(stepped):
    signs(stepped.start(), [0], nodes=(1, 2))
    stepped.hear([(START_MS, stepped.report(3, 1, 0, signal=UNSAMPLED))]).settle()
    stepped.stop()
    assert stepped.start().beat(START_MS + 5 * HOUR_MS).settle() == []
    assert signs(stepped, range(303, 400, 3), nodes=(1, 2)) == []


def test_a_step_of_the_clock_is_no_silence(new_stepped):
    gateway = new_stepped(clock="gateway").start()
    gateway.hear([(1000, gateway.report(1, 0, 0, is_pulse=False))]).beat().settle()
    gateway.clock_error_s.value = 7200
    gateway.turn()
    assert gateway.beat(9000).settle() == []


@pytest.mark.parametrize(
    ("readings", "said"), [({"supply_v": 2.5}, "supply"), ({"signal": CLIPPED}, "clipped")]
)
def test_an_ailing_node_is_a_sensor_alarm_which_its_swap_ends(stepped, readings, said):
    signs(stepped.start(), range(0, 30, 3), supply_v=4.7)
    (raised,) = signs(stepped, range(30, 45, 3), nodes=(2,), **readings)
    assert (raised.alarm.blade, said in raised.alarm.reason) == (2, True)
    stepped.take(Swap(reset_id="0" * 8, blade=2)).settle()
    assert stepped.last_report.alarms == ()
