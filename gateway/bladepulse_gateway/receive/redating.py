"""Takes back a leap into the future, which a computer with a wrong clock has left in the record."""

import logging
from dataclasses import replace

from bladepulse_gateway.mqtt.messages import OpenAlarm
from bladepulse_gateway.receive.clock import DAY_MS, Clock
from bladepulse_gateway.receive.intake import RUNS
from bladepulse_gateway.receive.nodes import NODES, NodesState
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.told import TOLD, load_told
from bladepulse_gateway.timestamps import iso_time

_SLACK_MS = 60_000

log = logging.getLogger(__name__)


def take_back_leap(store: Store, clock: Clock) -> bool:
    """Sets the clock and the latest pulses back to the computer's time, if they fit into a gap there.

    A computer that is itself behind lands among other pulses, or before a long record, and is not followed.
    """
    lead_ms = round(clock.lead_ms)
    if lead_ms < DAY_MS or clock.computer_ms is None:
        return False
    sound = store.last_pulse_until(round(clock.computer_ms))
    floor_ms = store.time_ms_of(sound)
    if sound < store.last_pulse:
        leapt_ms = store.time_ms_of(sound + 1)
        is_young = store.latest_time_ms - leapt_ms < DAY_MS
        if not (leapt_ms - lead_ms > floor_ms - _SLACK_MS if sound else is_young or clock.was_corrected):
            return False
        with store.transaction():
            _shift(store, sound, floor_ms, lead_ms)
        log.warning(
            "%d pulses were dated from %s by a wrong clock, and are set back to the computer's time.",
            store.last_pulse - sound,
            iso_time(leapt_ms / 1000),
        )
    clock.step_back()
    return True


def _shift(store: Store, sound: int, floor_ms: int, lead_ms: int) -> None:
    def back_ms(time_ms: float) -> int:
        return round(time_ms if time_ms <= floor_ms else max(time_ms - lead_ms, floor_ms))

    def back_s(time_s: float) -> float:
        return back_ms(1000 * time_s) / 1000

    store.set_back(sound, floor_ms, lead_ms)
    store.put_checkpoint(b"")
    store.put(NODES, NodesState())
    store.put(
        RUNS, {boot: replace(run, time_ms=back_ms(run.time_ms)) for boot, run in store.get(RUNS).items()}
    )
    told = load_told(store)
    told.charted = min(told.charted, sound)
    for index, (alarm_id, alarm) in enumerate((entry.id, entry.alarm) for entry in told.alarms):
        alarm = replace(
            alarm,
            raised_s=back_s(alarm.raised_s),
            onset_s=back_s(alarm.onset_s),
            updated_s=back_s(alarm.updated_s),
        )
        told.alarms[index] = OpenAlarm(id=alarm_id, alarm=alarm)
    store.put(TOLD, told)
