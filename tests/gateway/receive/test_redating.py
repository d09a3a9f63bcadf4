"""A computer whose clock is years fast, and then right."""

import pytest

from tests.rig.gateway import START_MS
from tests.rig.programs import wait_for

DAY_S = 86400
DECADE_S = 3652 * DAY_S


@pytest.fixture
def gateway(new_stepped):
    return new_stepped(clock="gateway")


def pulse(gateway, after_s=600):
    """Gives the true time of it."""
    gateway.turn(gateway.now_s + after_s)
    gateway.count = getattr(gateway, "count", 0) + 1
    gateway.hear([(round(1000 * gateway.now_s), gateway.packet(1, gateway.count))]).turn(gateway.now_s)
    return START_MS / 1000 + gateway.now_s


@pytest.mark.parametrize("pulses_before", [0, 3])
@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_boot_ten_years_fast_leaves_no_trace(gateway, pulses_before, is_restarted):
    gateway.start()
    true_s = [pulse(gateway) for _ in range(pulses_before)]
    gateway.clock_error_s.value = DECADE_S
    true_s.append(pulse(gateway.start(), after_s=3))
    gateway.clock_error_s.value = 0
    if is_restarted:
        gateway.start()
    gateway.turn()
    true_s += [pulse(gateway) for _ in range(2)]
    assert gateway.times_s() == pytest.approx(true_s, abs=2, rel=0)
    gateway.settle()
    assert gateway.last_report.summary.nodes[0].last_pulse_s == pytest.approx(true_s[-1], abs=2, rel=0)


def test_a_first_week_on_a_wrong_clock_is_set_right_once_the_correction_has_held(gateway):
    gateway.clock_error_s.value = DECADE_S
    true_s = [pulse(gateway.start(), DAY_S) for _ in range(7)]
    gateway.clock_error_s.value = 0
    true_s += [pulse(gateway) for _ in range(8)]
    assert gateway.times_s() == pytest.approx(true_s, abs=600, rel=0)


@pytest.mark.parametrize("behind_days", [3, 400])
def test_a_computer_that_boots_behind_rewrites_nothing(gateway, behind_days):
    gateway.now_s = 500 * DAY_S
    gateway.start()
    true_s = [pulse(gateway, DAY_S / 4) for _ in range(40)]
    gateway.clock_error_s.value = -behind_days * DAY_S
    gateway.start()
    for _ in range(12):
        pulse(gateway)
    assert gateway.times_s()[:40] == pytest.approx(true_s, abs=2, rel=0)
    assert gateway.times_s() == sorted(gateway.times_s())


def test_the_daemon_dates_pulses_rightly_after_three_seconds_in_the_future(new_turbine, new_board):
    turbine = new_turbine(clock="gateway")
    board = new_board(turbine.port)
    true_s = [board.hear(turbine.packet(1, 1))]
    turbine.start().wait_until_judged(1)
    turbine.stop()
    turbine.clock_error_s.value = DECADE_S
    true_s.append(board.hear(turbine.packet(1, 2)))
    turbine.start().wait_until_judged(2)
    turbine.clock_error_s.value = 0
    wait_for(lambda: turbine.logged("set back"))
    true_s.append(board.hear(turbine.packet(1, 3)))
    turbine.wait_until_judged(3)
    assert turbine.times_s() == pytest.approx(true_s, abs=10, rel=0)
