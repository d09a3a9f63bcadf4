"""Events as the store keeps them: without their stream, which a restore changes."""

from pydantic import ValidationError

from bladepulse_gateway.detect import Day
from bladepulse_gateway.mqtt.messages import Event, OpenAlarm, ResetDone, first_alarm_id
from bladepulse_gateway.store.connection import CorruptError
from bladepulse_gateway.store.database import Store
from bladepulse_gateway.store.keys import FORMER_NAMES, STREAM, TURBINE

News = OpenAlarm | Day | ResetDone  # here an `OpenAlarm` may also be the revision that closes it


def add_event(store: Store, news: News) -> None:
    content: dict[str, object]
    if isinstance(news, OpenAlarm):
        content = {"ice" if news.alarm.kind == "ice" else "alarm": news.alarm, "alarm_id": news.id}
    else:
        content = {"day" if isinstance(news, Day) else "reset_done": news}
    event = Event.model_validate({"stream": "0" * 16, "number": 0, **content})
    Event.model_validate_json(event.model_dump_json())  # one that cannot be read would block all behind it
    store.add_event(event.model_dump_json(include=set(content)))


def read_events(store: Store, first: int, last: int) -> list[Event]:
    stream, events = store.get(STREAM), []
    for number, json in store.events(first, last):
        try:
            event = Event.model_validate_json(f'{{"stream":"{stream}","number":{number},{json[1:]}')
        except (ValidationError, TypeError):
            raise CorruptError(f"event {number} cannot be read") from None
        if event.alarm and not event.alarm_id:
            event = event.model_copy(update={"alarm_id": first_alarm_id(*first_name(store), event.alarm)})
        events.append(event)
    return events


def first_name(store: Store) -> tuple[str, str]:
    """The site and turbine that gave the alarms of a store of version 1 their ids."""
    site, _, turbine = [*store.get(FORMER_NAMES), store.get(TURBINE)][0].partition("/")
    return site, turbine
