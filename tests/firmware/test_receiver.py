import random
from itertools import pairwise
from types import SimpleNamespace

import pytest

from bladepulse_firmware import uptime
from bladepulse_firmware.frames import Ack, Decoder, Heard, Heartbeat, encode
from bladepulse_firmware.packet import NO_READINGS, Signer, Verifier
from bladepulse_firmware.receiver import HEARTBEAT_MS, RESEND_MS, Receiver

BOOT = 77


class Line:
    def __init__(self, **options):
        self.now_ms = 0
        self.written = bytearray()
        self.receiver = Receiver(BOOT, self.written.extend, lambda: self.now_ms, **options)

    def take_bytes(self, after_ms):
        self.now_ms += after_ms
        self.receiver.poll()
        data = bytes(self.written)
        self.written.clear()
        return data

    def take(self, kind, after_ms=0):
        return [frame for frame in Decoder().feed(self.take_bytes(after_ms)) if isinstance(frame, kind)]


def test_a_packet_keeps_its_stamp_until_it_is_acknowledged():
    line = Line()
    line.now_ms = 5
    line.receiver.hear(b"packet")
    assert line.take(Heard) == [Heard(BOOT, 1, 1, 5, 5, b"packet")]
    assert line.take(Heard, RESEND_MS - 1) == []
    assert line.take(Heard, 1) == [Heard(BOOT, 1, 1, 5, 5 + RESEND_MS, b"packet")]
    line.receiver.receive(encode(Ack(BOOT, 1)))
    assert line.take(Heard, RESEND_MS) == []


@pytest.mark.parametrize("ack", [Ack(BOOT + 1, 1), Ack(BOOT, 0), Ack(BOOT, 2)])
def test_an_ack_of_another_boot_or_of_the_future_releases_nothing(ack):
    line = Line()
    line.receiver.hear(b"packet")
    line.receiver.receive(encode(ack))
    assert len(line.take(Heard)) == 1


def test_a_full_buffer_keeps_the_oldest_and_reports_the_rest():
    line = Line(capacity=3)
    assert [line.receiver.hear(bytes([number])) for number in range(5)] == [True] * 3 + [False] * 2
    assert line.take(Heartbeat) == [Heartbeat(BOOT, 1, 3, 2, 0, 2)]
    assert [frame.packet for frame in line.take(Heard, RESEND_MS)] == [b"\0", b"\1", b"\2"]


def test_signs_of_life_do_not_crowd_out_a_day_of_pulses_and_a_parked_node_is_still_heard():
    secret, line = bytes(32), Line(window=512)
    turning, parked = (Signer.from_secret(secret, node) for node in (1, 2))
    for minute in range(1440):
        line.now_ms = 60_000 * minute
        if minute % 8 in (0, 3, 6):
            line.receiver.offer(turning.sign_report(1, 1 + minute // 8, 0, minute % 8 == 0, NO_READINGS))
        if minute % 3 == 0:
            line.receiver.offer(parked.sign_report(1, 0, line.now_ms, False, NO_READINGS))
    kept = [Verifier(secret, [1, 2]).open(frame.packet) for frame in line.take(Heard)]
    assert line.receiver.overflow == 0
    assert [report.count for report in kept if report.is_pulse] == list(range(1, 181))
    minutes = [report.clock_ms // 60_000 for report in kept if report.node == 2]
    assert {later - earlier for earlier, later in pairwise(minutes)} == {3, 15}


def test_an_idle_receiver_sends_heartbeats():
    line = Line()
    assert [len(line.take(Heartbeat, HEARTBEAT_MS // 2)) for _ in range(5)] == [1, 0, 1, 0, 1]


def test_no_more_than_a_window_is_in_flight():
    line = Line(window=2)
    for _ in range(5):
        line.receiver.hear(b"packet")
    assert [frame.sequence for frame in line.take(Heard) + line.take(Heard, 1)] == [1, 2]
    line.receiver.receive(encode(Ack(BOOT, 1)))
    assert [frame.sequence for frame in line.take(Heard)] == [3]


@pytest.mark.parametrize("seed", range(3))
def test_all_that_was_accepted_crosses_a_line_that_loses_and_changes_bytes(seed):
    chance, line, decoder = random.Random(seed), Line(capacity=40, window=8), Decoder()
    accepted, stored = [], []

    def spoil(data):
        kept = data if chance.random() > 0.2 else b""
        return bytes(byte if chance.random() > 0.002 else chance.randrange(256) for byte in kept)

    for turn in range(2000):
        packet = chance.randbytes(chance.randint(1, 32))
        if turn < 1500 and line.receiver.hear(packet):
            accepted.append(packet)
        for frame in decoder.feed(spoil(line.take_bytes(500))):
            if isinstance(frame, Heard) and frame.sequence == len(stored) + 1:
                stored.append(frame.packet)
        line.receiver.receive(spoil(encode(Ack(BOOT, len(stored)))))
    assert len(accepted) > 500
    assert stored == accepted
    assert line.receiver.overflow == 1500 - len(accepted)


def test_uptime_runs_on_when_the_ticks_wrap(monkeypatch):
    period, day_ms = 2**30, 86_400_000
    ticks = (day * day_ms % period for day in range(0, 100, 5))
    board_time = SimpleNamespace(
        ticks_ms=lambda: next(ticks), ticks_diff=lambda a, b: (a - b + period // 2) % period - period // 2
    )
    monkeypatch.setattr(uptime, "time", board_time)
    clock = uptime.Uptime()
    assert [clock.ms() for _ in range(19)] == [day * day_ms for day in range(5, 100, 5)]
