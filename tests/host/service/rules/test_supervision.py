"""Healthy is a claim: what the host finds by itself when a turbine is not being judged."""

import pytest

from bladepulse._service.payloads import public_alarm, turbine_status
from bladepulse_gateway.mqtt.messages import Fault, Presence
from tests.rig.host import DAY_S, report

HOUR_S = 3600


def hours_until_an_alarm(room, pulsing, still=0, calm_h=0):
    """t07 stands still, beside other turbines of its site."""
    for hour in range(1, 20 * 24):
        room.wait(HOUR_S)
        for peer in range(pulsing + still):
            pulses = max(hour, calm_h) if peer < pulsing else 0
            room.hear(report(pulses=pulses, interval_s=HOUR_S), turbine=f"peer{peer}")
        room.hear(report(interval_s=HOUR_S))
        if any(alarm.kind == "gateway" and alarm.turbine == "t07" for alarm in room.fleet.alarms.values()):
            return hour
    return None


@pytest.mark.parametrize(
    ("site", "days"),
    [
        ({"pulsing": 0}, 14),
        ({"pulsing": 1}, 2),
        ({"pulsing": 3, "still": 2}, 2),
        ({"pulsing": 2, "still": 2}, 14),
        ({"pulsing": 3, "calm_h": 5 * 24}, 7),
    ],
)
def test_a_silent_turbine_is_an_advisory_sooner_while_its_site_is_pulsing(room, site, days):
    assert hours_until_an_alarm(room, **site) == pytest.approx(24 * days, abs=4)
    (alarm,) = (alarm for alarm in room.turbine.alarms.values() if alarm.active)
    status = turbine_status(room.turbine)
    assert (alarm.level, status.status, status.judged) == ("advisory", "sensor", False)
    assert public_alarm(alarm, room.fleet.levels).message.startswith("No pulse has come since 2025-04-22")
    room.hear(report(pulses=951))
    assert (room.turbine.status, room.turbine.unjudged) == ("healthy", None)


def test_a_gateway_that_restarts_with_older_counts_has_not_pulsed(room):
    for _ in range(15):
        room.wait(DAY_S)
        room.hear(report(pulses=900))
        room.hear(report())
    assert room.turbine.unjudged == "It cannot be judged: no pulses come."


def test_a_longest_stop_replaces_the_usual_limits(room):
    room.fleet.longest_stop_s = 30 * DAY_S
    assert hours_until_an_alarm(room, pulsing=2) is None


def test_a_host_that_starts_with_its_clock_years_ahead_sees_no_standstill(room):
    room.now_s += 3650 * DAY_S
    room.restart()
    room.hear(report())
    assert not room.fleet.alarms


@pytest.mark.parametrize(
    "fields", [{"protocol": 2, "is_judging": False}, {"protocol": 1}], ids=["as it says", "by its fault"]
)
def test_a_gateway_that_is_not_judging_is_not_healthy(room, fields):
    room.hear(report(faults=[Fault(part="receiver", message="The port is gone.")], **fields))
    assert (room.turbine.status, room.turbine.unjudged) == ("sensor", "The port is gone.")


def test_a_gateway_that_speaks_and_sends_no_report_is_not_healthy_for_ever(room):
    for _ in range(5):
        assert not room.fleet.alarms
        room.hear(Presence(online=True))
        room.wait(500)
    assert (room.turbine.status, "north/t07/gateway/report" in room.alarm.reason) == ("sensor", True)
    room.hear(report())
    assert room.turbine.status == "healthy"


def test_a_gateway_that_hears_no_answer_is_an_alarm_that_names_the_topic(room):
    room.hear(report(unanswered=500))  # the host was down
    room.wait(600)
    for unanswered in range(6):
        assert not room.fleet.alarms or unanswered > 4
        room.hear(report(unanswered=unanswered))
        room.wait(601)
    assert "bladepulse/north/t07/host/ack" in room.alarm.reason
    room.hear(report())
    assert room.alarm.state == "returned_to_normal"
