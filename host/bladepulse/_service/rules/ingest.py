"""What each message from a gateway does to the fleet."""

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.rules import convergence, identity, naming
from bladepulse._service.rules.supervision import follow_gateway_faults, silence_limit_s
from bladepulse_gateway.mqtt.messages import Event, OpenAlarm, Presence, Report, first_alarm_id


def ingest(
    fleet: Fleet, site: str, name: str, message: Presence | Report | Event, retained: bool, now_s: float
) -> None:
    """A `retained` message may be of any age, so it is no sign of life."""
    turbine = fleet.turbine(site, name, now_s)
    was_online, is_alive = turbine.online, not retained
    if isinstance(message, Presence):
        is_alive &= message.online
        if message.online or turbine.voices.hear_goodbye(message.run) or retained:
            turbine.connected = message.online
    if is_alive:
        _hear_life(turbine, message, now_s)
    if turbine.retired:
        if not (
            is_alive or (isinstance(message, Report) and naming.has_spoken_since_retiring(turbine, message))
        ):
            return
        naming.revive(fleet, turbine, now_s)
    if isinstance(message, Report):
        _take_report(fleet, turbine, message, is_alive, now_s)
    elif isinstance(message, Event) and not turbine.is_rename_unsure:
        _take_event(fleet, turbine, message, now_s)
    if turbine.online != was_online:
        turbine.offline_since_s = None if turbine.online else now_s
        turbine.stalled_since_s = turbine.unanswered_since_s = turbine.unreported_since_s = None
        fleet.outbox.resets.add(turbine)
    follow_gateway_faults(fleet, turbine, now_s)
    fleet.touch(turbine)


def _hear_life(turbine: Turbine, message: Presence | Report | Event, now_s: float) -> None:
    turbine.connected, turbine.silent, turbine.heard_s = True, False, now_s
    turbine.unreported_since_s = None if isinstance(message, Report) else turbine.unreported_since_s or now_s
    if voice := message.run or (None if isinstance(message, Presence) else message.stream):
        turbine.voices.hear(voice, now_s - silence_limit_s(turbine), now_s)


def _take_report(fleet: Fleet, turbine: Turbine, report: Report, is_live: bool, now_s: float) -> None:
    turbine.take(report, turbine.site in fleet.pulsing_sites, now_s)
    if is_live:
        naming.follow_former_name(fleet, turbine, report, now_s)
    if turbine.is_rename_unsure:  # its alarms would be raised a second time
        return
    fleet.outbox.acks[turbine, report.stream] = ()
    convergence.converge(fleet, turbine, report, is_live, now_s)
    turbine.stalled_since_s = (turbine.stalled_since_s or now_s) if turbine.backlog else None
    if is_live:
        turbine.unanswered_since_s = (turbine.unanswered_since_s or now_s) if report.unanswered > 1 else None


def _take_event(fleet: Fleet, turbine: Turbine, event: Event, now_s: float) -> None:
    """The cursor moves last, so that an event is never acknowledged unless it was applied."""
    stream, number = event.stream, event.number
    fleet.outbox.acks.setdefault((turbine, stream), ())
    if number != turbine.cursors.get(stream, 0) + 1:
        return
    if event.day:
        fleet.add_day(turbine, event.day)
    if finding := event.any_alarm:
        told = OpenAlarm(
            id=event.alarm_id or first_alarm_id(turbine.site, turbine.name, finding), alarm=finding
        )
        is_reread = turbine.reread is not None and turbine.reread[0] == stream and number <= turbine.reread[1]
        identity.hear_event(fleet, turbine, told, stream, is_reread, now_s)
        if event.run is None:
            convergence.note_event(turbine, stream, told)
    if event.reset_done:
        _confirm(fleet, turbine, event.reset_done.reset_id, now_s)
    if finding or event.reset_done:  # what the last report lacked may be out of date
        fleet.outbox.acks[turbine, stream] = ()
    turbine.advance(stream, number)
    turbine.stalled_since_s = None
    if (report := turbine.report) and (report.stream, report.last_event) == (stream, number):
        convergence.converge(fleet, turbine, report, True, now_s)


def _confirm(fleet: Fleet, turbine: Turbine, order_id: str, now_s: float) -> None:
    """A reset or a swap. It closes too the alarms that the gateway has forgotten, and could not clear."""
    if order_id not in turbine.resets and order_id not in turbine.swaps:
        return
    for alarm in list(turbine.alarms.values()):
        if alarm.reset_id == order_id:
            fleet.record(alarm.ended(now_s, "reset").seen(), "cleared", now_s)
    fleet.record_on_turbine(
        turbine, "reset_confirmed" if order_id in turbine.resets else "swap_confirmed", now_s
    )
    turbine.resets.pop(order_id, None)
    turbine.swaps.pop(order_id, None)
    fleet.outbox.resets.add(turbine)
