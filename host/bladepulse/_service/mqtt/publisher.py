"""Everything that the host publishes: alarms and statuses for anyone, and answers for gateways."""

from collections.abc import Callable
from itertools import islice, takewhile

from pydantic import BaseModel

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.mqtt.round_trip import RoundTrips
from bladepulse._service.mqtt.topics import ALARMS, HOSTS, NOBODY, RETIRED, STATUS, path_of
from bladepulse._service.payloads import HostStatus, Retirement, TurbineStatus, public_alarm, turbine_status
from bladepulse_gateway.mqtt.messages import ACK, PROTOCOL, RESET, SWAP, Ack, Reset, Swap, topic
from bladepulse_gateway.timestamps import iso_time

Publish = Callable[[str, str, int, bool], object]  # topic, payload, QoS, retain

HOST_RENEWAL_S = 10.0
_LEAST_RENEWAL_S = 60.0  # of a turbine's status
_RENEWALS_A_SECOND = 20
_MISSED_RENEWALS = 3  # after which a message has expired


class Publisher:
    """For one connection, to a broker that may have lost everything."""

    def __init__(self, publish: Publish, fleet: Fleet) -> None:
        self.round_trips = RoundTrips()
        self._publish = publish
        self._fleet = fleet
        self._statuses: dict[Turbine, TurbineStatus | None] = {}  # as the broker has them
        self._renewed_s: dict[Turbine, float] = {}  # oldest first
        self._probed: set[str] = set()

    def start_afresh(self) -> None:
        fleet = self._fleet
        self._statuses.clear()
        fleet.outbox.alarms |= fleet.alarms
        fleet.outbox.statuses.update(fleet.turbines.values())
        fleet.outbox.resets.update(fleet.turbines.values())

    def publish_host(self, status: HostStatus, now_s: float) -> None:
        name = HOSTS + status.host
        self._publish(name, _dated(status, now_s, HOST_RENEWAL_S), 1, True)
        self.round_trips.send(name)

    def publish_news(self, now_s: float) -> None:
        outbox = self._fleet.outbox
        while outbox.moved:
            alarm = outbox.moved.pop()
            self._withdraw(alarm.site, alarm.turbine, ALARMS + alarm.id)
        while outbox.revived:
            turbine = outbox.revived.pop()
            self._statuses.pop(turbine, None)
            self._withdraw(turbine.site, turbine.name, RETIRED)
        while outbox.alarms:
            self._publish_alarm(outbox.alarms.pop(next(iter(outbox.alarms))))
        while outbox.statuses:
            turbine = outbox.statuses.pop()
            status = turbine_status(turbine)
            if status != self._statuses.get(turbine) or (turbine.retired and turbine not in self._statuses):
                self._publish_status(turbine, status, now_s)

    def renew_statuses(self, now_s: float) -> None:
        """Called each second. A burst would overrun the queue that a broker keeps for a subscriber."""
        interval_s = self._renewal_s
        oldest = islice(self._renewed_s.items(), 2 * _RENEWALS_A_SECOND)
        for turbine, _ in list(takewhile(lambda item: not 0 <= now_s - item[1] < interval_s, oldest)):
            self._publish_status(turbine, turbine_status(turbine), now_s)

    def probe(self, again: bool, now_s: float) -> None:
        """Tries the paths that may carry nothing for months, for each new site or `again` for all.

        The probe is an empty message, which a subscriber takes as the end of an alarm that it never had.
        """
        fleet = self._fleet
        sites = set(fleet.sites or [site for site, _ in fleet.turbines])
        for site in (sites or {NOBODY}) - (set() if again else self._probed):
            self._probed.add(site)
            self._send(site, NOBODY, f"{ALARMS}{NOBODY}", "", retain=False)
            self._send(site, NOBODY, RETIRED, "", retain=False)
        if sites:
            self.round_trips.forget(path_of(NOBODY, ALARMS), path_of(NOBODY, RETIRED))
        for turbine in {turbine.site: turbine for turbine in self._statuses}.values() if again else ():
            self._publish_status(turbine, turbine_status(turbine), now_s)

    def answer_gateways(self) -> None:
        """Only for what is stored: a gateway stops sending what the host has acknowledged."""
        outbox = self._fleet.outbox
        while outbox.acks:
            (turbine, stream), alarms = outbox.acks.popitem()
            ack = Ack(
                stream=stream,
                last_event=turbine.cursors.get(stream, 0),
                protocol=PROTOCOL,
                alarms=alarms,
                has_twin=turbine.voices.is_twinned,
            )
            # QoS 0 halves the traffic, and a lost answer is made good by the next.
            self._publish(topic(turbine.site, turbine.name, ACK), ack.model_dump_json(), 0, False)
        while outbox.resets:
            turbine = outbox.resets.pop()
            if turbine.online and not turbine.voices.is_twinned:
                self._publish_orders(turbine)

    def _withdraw(self, site: str, name: str, leaf: str) -> None:
        self._send(site, name, leaf, "")

    @property
    def _renewal_s(self) -> float:
        return max(_LEAST_RENEWAL_S, len(self._fleet.turbines) / _RENEWALS_A_SECOND)

    def _publish_orders(self, turbine: Turbine) -> None:
        orders = [
            *(
                (SWAP, Swap(reset_id=key, blade=blade, station=at))
                for key, (blade, at) in turbine.swaps.items()
            ),
            *((RESET, Reset(reset_id=key, blade=blade)) for key, blade in turbine.resets.items()),
        ]
        for leaf, order in orders:
            self._publish(topic(turbine.site, turbine.name, leaf), order.model_dump_json(), 1, False)

    def _publish_alarm(self, alarm: ManagedAlarm) -> None:
        payload, is_open = public_alarm(alarm, self._fleet.levels).model_dump_json(), alarm.state != "closed"
        self._send(alarm.site, alarm.turbine, ALARMS + alarm.id, payload, retain=is_open)
        if not is_open:
            self._withdraw(alarm.site, alarm.turbine, ALARMS + alarm.id)

    def _publish_status(self, turbine: Turbine, status: TurbineStatus | None, now_s: float) -> None:
        self._statuses[turbine] = status
        self._renewed_s.pop(turbine, None)
        if status:
            self._renewed_s[turbine] = now_s
        self._send(
            turbine.site, turbine.name, STATUS, _dated(status, now_s, self._renewal_s) if status else ""
        )
        if turbine.retired:
            retirement = Retirement(heard_s=turbine.heard_s, at=turbine.retired_at)
            self._send(turbine.site, turbine.name, RETIRED, retirement.model_dump_json())

    def _send(self, site: str, name: str, leaf: str, payload: str, retain: bool = True) -> None:
        self._publish(topic(site, name, leaf), payload, 1, retain)
        self.round_trips.send(path_of(site, leaf))


def _dated(status: BaseModel, now_s: float, renewal_s: float) -> str:
    times = {"time": iso_time(now_s), "expires": iso_time(now_s + _MISSED_RENEWALS * renewal_s)}
    return status.model_copy(update=times).model_dump_json()
