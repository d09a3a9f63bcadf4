"""Pulse times with the gateway's own clock, on a computer whose clock misbehaves."""

import itertools
import os
import signal
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bladepulse_gateway.receive.clock import EARLIEST_TIME_MS, Clock
from tests.rig.programs import wait_for

NOW_MS = 1_800_000_000_000
HOUR_MS = 3_600_000
DAY_S = 86400
SLACK_S = 10  # for a loaded machine; the errors looked for are of hours


@pytest.fixture
def turbine(new_turbine):
    return new_turbine(clock="gateway")


@pytest.mark.parametrize("wrap_ms", [2**30, 2**32])
def test_buffered_pulses_keep_the_time_they_were_heard(turbine, new_board, wrap_ms):
    board = new_board(turbine.port)
    board.reboot(uptime_ms=wrap_ms + 2 * HOUR_MS)
    heard_s = [board.hear(turbine.packet(1, 5 - hours), ago_s=3600 * hours) for hours in (4, 3, 1)]
    turbine.start().wait_until_judged(3)
    board.reboot()
    heard_s.append(board.hear(turbine.packet(1, 5)))
    turbine.wait_until_judged(4)
    assert turbine.times_s() == pytest.approx(heard_s, abs=SLACK_S, rel=0)


def test_a_pulse_that_came_while_the_daemon_was_frozen_keeps_its_time(turbine, new_board):
    board = new_board(turbine.port)
    board.hear(turbine.packet(1, 1))
    turbine.start().wait_until_judged(1)
    os.kill(turbine.process.pid, signal.SIGSTOP)
    heard_s = board.hear(turbine.packet(1, 2))
    time.sleep(2)  # the fault itself
    thawed_s = time.time()
    os.kill(turbine.process.pid, signal.SIGCONT)
    turbine.wait_until_judged(2)
    assert turbine.times_s()[1] < (heard_s + thawed_s) / 2


@pytest.mark.parametrize("receiver_stays_up", [True, False])
def test_a_computer_that_boots_in_1970_goes_on_from_the_last_pulse(turbine, new_board, receiver_stays_up):
    board = new_board(turbine.port)
    turbine.clock_error_s.value = -DAY_S  # so that the first run lies a day back
    board.hear(turbine.packet(1, 1))
    turbine.start().wait_until_judged(1)
    turbine.stop()

    if not receiver_stays_up:
        board.reboot()
    board.let_pass(DAY_S)
    for hours in (3, 2, 1):
        board.hear(turbine.packet(1, 5 - hours), ago_s=3600 * hours)
    turbine.clock_error_s.value = -time.time()
    turbine.start().wait_until_judged(4)
    turbine.clock_error_s.value = 0  # NTP answers
    heard_s = board.hear(turbine.packet(1, 5))
    status = turbine.wait_until_judged(5)

    times_s = turbine.times_s()
    gaps_s = [21 * 3600 if receiver_stays_up else 0, 3600, 3600]
    assert np.diff(times_s[:4]) == pytest.approx(gaps_s, abs=SLACK_S)
    assert times_s[4] == pytest.approx(heard_s, abs=60, rel=0)
    assert (status.alarms, status.faults) == ([], [])


def test_steps_and_time_zones_neither_reorder_pulses_nor_raise_anything(turbine, new_board):
    board, counts = new_board(turbine.port), itertools.count(1)
    board.reboot(uptime_ms=100 * 24 * HOUR_MS)
    for hours in range(5 * 24, 0, -1):
        count = next(counts)
        for node in (1, 2, 3):
            board.hear(turbine.packet(node, count), ago_s=3600 * hours - 60 * node)
    for zone in ("Pacific/Kiritimati", "America/Adak"):
        turbine.start(TZ=zone)
        for turbine.clock_error_s.value in (0, -3600, 7200, -400 * DAY_S, -time.time(), 0, 4000 * DAY_S, 0):
            count = next(counts)
            board.hear(*(turbine.packet(node, count) for node in (1, 2, 3)))
            status = turbine.wait_until_judged(3 * count)
            assert (status.alarms, status.faults) == ([], [])
        turbine.stop()
    times_s = turbine.times_s()
    assert times_s == sorted(times_s)
    assert times_s[-1] < time.time() + 7200 + SLACK_S
    assert turbine.pulses() == [(node, 1, count) for count in range(1, count + 1) for node in (1, 2, 3)]


def test_a_board_taken_for_the_calendar_goes_on_after_a_reboot(new_turbine, new_board):
    turbine = new_turbine(clock="receiver")
    board = new_board(turbine.port).play([(5000, turbine.packet(1, 1))])
    turbine.start()
    board.wait_until_acknowledged()
    board.reboot()
    board.play([(1000, turbine.packet(1, 2)), (9000, turbine.packet(1, 3))])
    wait_for(lambda: turbine.times_s() == [5, 6, 14])


@given(st.lists(st.tuples(st.integers(0, 10**7), st.integers(-(10**12), 10**13)), max_size=30))
def test_the_clock_never_runs_backwards_or_stands_still(steps):
    clock, steady_ms = Clock(NOW_MS, 0), 0
    for elapsed_ms, error_ms in steps:
        before_ms, steady_ms = clock.at(steady_ms), steady_ms + elapsed_ms
        clock.follow(NOW_MS + steady_ms + error_ms, steady_ms)
        assert clock.at(steady_ms) >= before_ms + 0.9 * elapsed_ms - 1


def errors_h(clock, wall_error_h, hours):
    for hour in hours:
        clock.follow(NOW_MS + (hour + wall_error_h) * HOUR_MS, hour * HOUR_MS)
        yield (clock.at(hour * HOUR_MS) - NOW_MS) / HOUR_MS - hour


def test_a_step_back_is_followed_in_ten_times_its_length():
    assert list(errors_h(Clock(NOW_MS, 0), -1, [5, 10, 15])) == pytest.approx([-0.5, -1, -1])


def test_a_leap_of_over_a_day_is_believed_only_after_an_hour():
    assert list(errors_h(Clock(NOW_MS, 0), 1000, [0.5, 1.5])) == pytest.approx([0, 1000])


def test_a_clock_that_is_never_set_is_a_fault_after_a_day():
    clock = Clock(0, 0)
    clock.follow(23 * HOUR_MS, 23 * HOUR_MS)
    assert (clock.at(23 * HOUR_MS), clock.problem) == (EARLIEST_TIME_MS + 23 * HOUR_MS, None)
    clock.follow(25 * HOUR_MS, 25 * HOUR_MS)
    assert "time service" in clock.problem
    clock.follow(NOW_MS, 26 * HOUR_MS)
    assert (clock.at(26 * HOUR_MS), clock.problem) == (NOW_MS, None)
