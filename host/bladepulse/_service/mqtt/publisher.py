"""Everything that the host publishes: alarms and statuses for anyone, and answers for gateways."""

import paho.mqtt.client as mqtt
from pydantic import BaseModel

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.alarm import ManagedAlarm
from bladepulse._service.model.turbine import Turbine
from bladepulse._service.payloads import TurbineStatus, public_alarm, turbine_status
from bladepulse_gateway.mqtt.messages import ACK, RESET, Ack, Reset, topic


class Publisher:
    def __init__(self, client: mqtt.Client, fleet: Fleet) -> None:
        self._client = client
        self._fleet = fleet
        self._statuses: dict[Turbine, TurbineStatus | None] = {}  # as the broker has them

    def start_afresh(self) -> None:
        """Assumes that the broker has lost everything."""
        fleet = self._fleet
        self._statuses.clear()
        fleet.outbox.alarms |= fleet.alarms
        fleet.outbox.statuses.update(fleet.turbines.values())
        fleet.outbox.resets.update(fleet.turbines.values())

    def publish_news(self) -> None:
        outbox = self._fleet.outbox
        while outbox.alarms:
            self._publish_alarm(outbox.alarms.pop(next(iter(outbox.alarms))))
        while outbox.statuses:
            turbine = outbox.statuses.pop()
            status = turbine_status(turbine)
            if status != self._statuses.get(turbine) or (turbine.retired and turbine not in self._statuses):
                self._statuses[turbine] = status
                self.retain(topic(turbine.site, turbine.name, "status"), status)

    def answer_gateways(self) -> None:
        """Only for what is stored: a gateway stops sending what the host has acknowledged."""
        outbox = self._fleet.outbox
        while outbox.acks:
            turbine, stream = outbox.acks.pop()
            ack = Ack(stream=stream, last_event=turbine.cursors.get(stream, 0))
            # QoS 0 halves the traffic, and a lost answer is made good by the next.
            self._client.publish(topic(turbine.site, turbine.name, ACK), ack.model_dump_json())
        while outbox.resets:
            turbine = outbox.resets.pop()
            for reset_id, blade in turbine.resets.items() if turbine.online else ():
                reset = Reset(reset_id=reset_id, blade=blade).model_dump_json()
                self._client.publish(topic(turbine.site, turbine.name, RESET), reset, qos=1)

    def retain(self, topic: str, payload: BaseModel | None) -> mqtt.MQTTMessageInfo:
        """None removes what is retained."""
        return self._client.publish(topic, payload.model_dump_json() if payload else b"", qos=1, retain=True)

    def _publish_alarm(self, alarm: ManagedAlarm) -> None:
        name = topic(alarm.site, alarm.turbine, f"alarms/{alarm.id}")
        payload = public_alarm(alarm, self._fleet.levels)
        if alarm.state == "closed":
            self._client.publish(name, payload.model_dump_json(), qos=1)
            self.retain(name, None)
        else:
            self.retain(name, payload)
