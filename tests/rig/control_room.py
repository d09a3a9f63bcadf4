"""A host's fleet and rules with an explicit clock, and a gateway that says what a test tells it to."""

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.rules.actions import Operator
from bladepulse._service.rules.ingest import ingest
from bladepulse._service.rules.supervision import end_shelving, supervise
from bladepulse._service.storage.store import Store
from bladepulse_gateway.mqtt.messages import Event, OpenAlarm, Presence
from tests.rig.host import DAY_S, RAISED_S, STREAM, finding, report

GRACE_S = 900


class ControlRoom:
    def __init__(self, path):
        self.path = path
        self.now_s = RAISED_S
        self.stream, self.number = STREAM, 0
        self.fleet = None
        self.restart()

    def restart(self, **levels):
        if self.fleet:
            self.fleet.save()
            self.fleet.store.close()
        self.fleet = Fleet(Store(self.path), Levels(**levels), [], self.now_s)
        self.listening_since_s = self.now_s

    def hear(self, message, retained=False, turbine="t07"):
        ingest(self.fleet, "north", turbine, message, retained, self.now_s)

    def event(self, **content):
        self.number += 1
        self.hear(Event(stream=self.stream, number=self.number, **content))

    def find(self, **changes):
        self.event(alarm=finding(**changes))

    def new_store(self, stream="0b0b0b0b"):
        """The gateway stops, and comes back with a store of another stream."""
        self.hear(Presence(online=False))
        self.stream, self.number = stream, 0

    def report(self, status="healthy", **fields):
        """Of protocol 1."""
        self.hear(report(status, **{"stream": self.stream, "last_event": self.number} | fields))

    def list_alarms(self, alarms, record_since_s=RAISED_S - 100 * DAY_S, **fields):
        """A report of protocol 2, with findings by id. Gives those that the host hands back."""
        listed = [OpenAlarm(id=key, alarm=alarm) for key, alarm in alarms.items()]
        self.report(protocol=2, alarms=listed, record_since_s=record_since_s, **fields)
        return {told.id: told.alarm for told in self.fleet.outbox.acks[self.turbine, self.stream]}

    def grow_to(self, change, margin=0.002):
        self.find(revision=self.number + 1, change=change, change_interval=(change - margin, change + margin))

    def wait(self, duration_s):
        self.now_s += duration_s
        end_shelving(self.fleet, self.now_s)
        supervise(self.fleet, self.listening_since_s, GRACE_S, self.now_s)

    @property
    def operator(self):
        return Operator(self.fleet, "shift A", "a note", self.now_s)

    @property
    def turbine(self):
        return self.fleet.turbines["north", "t07"]

    @property
    def alarm(self):
        (only,) = self.fleet.alarms.values()
        return only

    def actions(self):
        self.fleet.save()
        return [entry.action for entry in self.fleet.store.history(0, 100)]
