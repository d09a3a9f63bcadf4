"""The frame decoder and the go-back-N receiver, over hostile links."""

import random

from hypothesis import given
from hypothesis import strategies as st

from bladepulse_firmware.frames import Heard, Heartbeat, encode
from bladepulse_firmware.receiver import RESEND_MS, Receiver
from bladepulse_gateway.receive.sequencer import MOST_HELD, Inlet

noise = st.binary(max_size=300) | st.sampled_from([b"#", b"\xff" * 500, b"AT\r", b"\n", b"#AQ=="])


def heard(sequence, *, boot=7, oldest=1, heard_ms=0, sent_ms=0):
    return encode(Heard(boot, sequence, oldest, heard_ms, sent_ms, sequence.to_bytes(4)))


def sequences(inlet):
    return [arrival.sequence for arrival in inlet.ready]


@given(st.lists(noise, min_size=1, max_size=20), st.integers(1, 200))
def test_noise_between_frames_costs_none_however_the_stream_is_cut(noises, size):
    stream, inlet = b"".join(junk + heard(number) for number, junk in enumerate(noises, 1)), Inlet()
    for start in range(0, len(stream), size):
        inlet.feed(stream[start : start + size], 0, 0)
    assert sequences(inlet) == list(range(1, len(noises) + 1))


@given(st.integers(1, 9), st.integers(0, 40), noise)
def test_a_cut_frame_costs_only_itself(victim, kept, junk):
    inlet = Inlet()
    inlet.feed(b"".join(heard(n)[:kept] + junk if n == victim else heard(n) for n in range(1, 10)), 0, 0)
    assert sequences(inlet) == list(range(1, victim))
    inlet.feed(heard(victim), 0, 0)
    assert sequences(inlet) == list(range(1, 10))


@given(st.integers(), st.integers(1, 40))
def test_every_packet_is_released_once_and_in_order_when_both_ways_lose(seed, packets):
    dice = random.Random(seed)
    now_ms, line, inlet, stored = 0, [], Inlet(), []
    receiver = Receiver(7, line.append, lambda: now_ms, window=8)
    for number in range(packets):
        receiver.hear(bytes([number]))
    for turn in range(100):
        loss = 0.3 if turn < 20 else 0
        now_ms += RESEND_MS
        receiver.poll()
        inlet.feed(b"".join(f for f in b"".join(line).splitlines(True) if dice.random() >= loss), 0, now_ms)
        line.clear()
        stored += [arrival.packet[0] for arrival in inlet.ready]
        inlet.release(len(inlet.ready), now_ms)
        ack = inlet.take_ack()
        receiver.receive(ack if dice.random() >= loss else b"")
        if not receiver.waiting:
            break
    assert (stored, receiver.waiting) == (list(range(packets)), 0)


def test_nothing_is_acknowledged_before_it_is_released():
    inlet = Inlet()
    inlet.feed(heard(1) + heard(1) + encode(Heartbeat(7, 1, 1, 0, 0, 1)), 0, 0)
    assert inlet.take_ack() == b""


def test_what_came_before_a_reboot_is_kept_but_not_acknowledged_to_the_new_boot():
    inlet = Inlet()
    inlet.feed(heard(1) + heard(3) + heard(1, boot=8), 0, 0)
    assert sequences(inlet) == [1, 3, 1]
    inlet.release(2, 0)
    assert inlet.take_ack() == b""


def test_what_is_held_is_bounded_while_nothing_is_stored():
    inlet = Inlet()
    for boot in range(3):
        inlet.feed(b"".join(heard(number, boot=boot) for number in range(2, 5000)), 0, 0)
    inlet.feed(heard(1, boot=9), 0, 0)
    assert len(inlet.ready) == MOST_HELD


def test_a_frame_that_lay_in_the_port_is_dated_by_those_before_it():
    inlet = Inlet()
    inlet.feed(encode(Heartbeat(7, 1, 0, 0, 1000, 1)), 50_900, 51_000)
    inlet.feed(heard(1, heard_ms=2000, sent_ms=2000), 51_000, 651_000)
    assert abs(inlet.ready[0].steady_ms - 52_000) < 20


def test_a_receiver_whose_clock_paused_is_dated_by_the_gateway():
    inlet = Inlet()
    inlet.feed(encode(Heartbeat(7, 1, 0, 0, 1000, 1)), 50_900, 51_000)
    inlet.feed(heard(1, heard_ms=2000, sent_ms=2000), 650_900, 651_000)
    assert abs(inlet.ready[0].steady_ms - 651_000) < 500
