"""A host's fleet and rules with an explicit clock, and a gateway that says what a test tells it to."""

from bladepulse._service.fleet import Fleet
from bladepulse._service.model.levels import Levels
from bladepulse._service.rules.actions import Operator
from bladepulse._service.rules.ingest import ingest
from bladepulse._service.rules.supervision import end_shelving, supervise
from bladepulse._service.storage.store import Store
from bladepulse_gateway.mqtt.messages import Event
from tests.rig.host import RAISED_S, STREAM, finding, report

GRACE_S = 900


class ControlRoom:
    def __init__(self, path):
        self.path = path
        self.now_s = RAISED_S
        self.stream, self.number = STREAM, 0
        self.fleet = None
        self.restart()
        self.hear(report())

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
