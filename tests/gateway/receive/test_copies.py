"""Packets that are not this turbine's news."""

import contextlib

import pytest

from bladepulse_firmware.packet import Signer
from bladepulse_gateway.receive.copies import staleness
from bladepulse_gateway.store.database import Store
from tests.rig.gateway import HOUR_MS, START_MS
from tests.rig.programs import wait_for

DAY_MS = 24 * HOUR_MS


def test_bad_packets_are_counted_by_cause_and_change_nothing(new_turbine, new_board):
    turbine, neighbour = new_turbine(), new_turbine()
    pulses = turbine.steady_pulses(2)
    board = new_board(turbine.port).play(pulses)
    turbine.start().wait_until_judged(18)
    before = turbine.export()
    board.wait_until_acknowledged()
    turbine.kill()

    fresh = turbine.packet(1, 7)
    bad = {
        "forged": [fresh[:-1] + bytes([fresh[-1] ^ 1]), turbine.packet(1, 9999)[:17] + fresh[17:]],
        "replayed": [packet for _, packet in pulses[:3]],
        "foreign": [Signer(int.from_bytes(fresh[1:3]) ^ 1, 1, neighbour.config.read_secret()).sign(1, 7)],
        "unknown_node": [Signer.from_secret(turbine.config.read_secret(), 4).sign(1, 1)],
        "malformed": [fresh[:10], b"", turbine.packet(1, 0)],
        "version": [b"\x02" + fresh[1:]],
    }
    board.reboot()
    board.play([(START_MS + 3 * HOUR_MS, packet) for packets in bad.values() for packet in packets])
    turbine.start()
    board.wait_until_acknowledged()
    turbine.stop()
    assert turbine.dropped() == {cause: len(packets) for cause, packets in bad.items()}
    assert turbine.export() == before


def test_a_reflashed_node_and_an_older_spare_are_both_heard(turbine, new_board):
    boots = [1_800_000_000_000, 1_800_000_900_000, 1_700_000_000_000]
    sent = [(boot, count) for boot in boots for count in range(1, 11)]
    stamped = [
        (START_MS + day * DAY_MS, turbine.packet(1, count, boot)) for day, (boot, count) in enumerate(sent)
    ]
    new_board(turbine.port).play(stamped)
    status = turbine.start().wait_until_judged(30)
    assert turbine.pulses() == [(1, *pulse) for pulse in sent]
    assert (status.summary.nodes[0].reboots, turbine.dropped()) == (2, {})


def test_a_neighbours_packets_cause_no_write(new_turbine, new_board):
    turbine, neighbour = new_turbine(), new_turbine()
    board = new_board(turbine.port).play(turbine.steady_pulses(1))
    turbine.start().wait_until_judged(9)
    wait_for(lambda: turbine.status().receivers[0].silent_s is not None)
    wal = turbine.store.with_name("gateway.db-wal")
    before = wal.stat().st_size
    for pulse in neighbour.steady_pulses(2):
        board.play([pulse]).wait_until_acknowledged()
    assert wal.stat().st_size - before < 5 * 4096  # a commit for each would add 18 pages


@pytest.mark.parametrize(
    ("boot", "count", "day", "verdict"),
    [
        (20, 4, 12, None),
        (20, 3, 11, "duplicate"),
        (20, 3, 11.001, "replayed"),
        (20, 2, 10.5, None),  # missed, and then delivered by another receiver
        (20, 2, 13, "replayed"),
        (10, 2, 10.5, None),  # the last of the boot before
        (10, 2, 11.5, "replayed"),
        (10, 2, 13, None),  # boot 20 has gone quiet, so it may itself have been the replay
        (5, 1, 11.5, None),
    ],
)
def test_staleness(tmp_path, boot, count, day, verdict):
    with contextlib.closing(Store.open(tmp_path / "store")) as store:
        for stored_day, *pulse in ((9, 10, 1), (10, 20, 1), (11, 20, 3)):
            store.add_pulse(stored_day * DAY_MS, 1, *pulse)
        assert staleness(store, 1, boot, count, int(day * DAY_MS)) == verdict
