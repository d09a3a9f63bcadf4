"""All that the host does with a broker's messages and with time. It has no socket, thread or clock.

It applies each message in memory, commits whatever has gathered in one transaction, and only after that
answers the gateways.
"""

import contextlib
import logging
import math
import secrets
from collections import Counter

from bladepulse._service.fleet import Fleet
from bladepulse._service.mqtt import retained
from bladepulse._service.mqtt.inbox import MODELS, Cause, DroppedError, check_names, read_message
from bladepulse._service.mqtt.publisher import HOST_RENEWAL_S, Publish, Publisher
from bladepulse._service.mqtt.rivals import Rivals
from bladepulse._service.mqtt.round_trip import PATIENCE_S
from bladepulse._service.mqtt.topics import ALARMS, HOSTS, RETIRED, path_of
from bladepulse._service.payloads import HostStatus
from bladepulse._service.rules.ingest import ingest
from bladepulse._service.rules.supervision import end_shelving, supervise
from bladepulse_gateway.errors import OperationError
from bladepulse_gateway.mqtt import messages

MAX_TURBINES = 10_000
_COMMIT_INTERVAL_S = 0.3  # an alarm does not wait for it
_STORE_RETRY_S = 2.0
_SUPERVISION_INTERVAL_S = 1.0
_ORDER_REPEAT_S = 10.0
_PROBE_INTERVAL_S = 3600.0
_DROP_LOG_INTERVAL_S = 10.0
_FAILURE_SHOWN_S = 300.0
_LEAST_STEP_S = 2.0
_PATHS_NAMED = 4

log = logging.getLogger(__name__)


class Exchange:
    """`steady_s` is a clock that is never set, and `wall_s` is the time of day."""

    def __init__(
        self, fleet: Fleet, publish: Publish, name: str, grace_s: float, wall_s: float, steady_s: float
    ) -> None:
        self.now_s = self._started_s = wall_s
        self.received = 0
        self.dropped: Counter[Cause] = Counter()
        self.store_problem: str | None = None
        self.own = HostStatus(host=name, online=True, sites=fleet.sites, run=secrets.token_hex(4))
        self._fleet = fleet
        self._publish = publish
        self._grace_s = grace_s
        self._steady_s = steady_s
        self._publisher: Publisher | None = None  # while subscribed
        self._listening_since_s = wall_s
        self._failure: tuple[str, float] | None = None
        self._rivals = Rivals(self.own)
        self._last_s: dict[str, float] = {}  # of each job that is done now and then

    @property
    def problems(self) -> list[str]:
        trips = self._publisher and self._publisher.round_trips
        problems = [self.store_problem, self._failure[0] if self._failure else None]
        if trips and (failing := trips.failing):
            more = " and more" * (len(failing) > _PATHS_NAMED)
            problems.append(
                f"The broker does not pass on what this host publishes to {', '.join(failing[:_PATHS_NAMED])}"
                f"{more}. In its ACL, let this user both write and read there."
            )
        return [problem for problem in problems if problem]

    @property
    def is_proving(self) -> bool:
        """It has yet to hear its first messages back."""
        return self._publisher is not None and self._publisher.round_trips.is_first

    @property
    def notices(self) -> list[str]:
        return [*self._rivals.sentences, *filter(None, [self._fleet.store.notice])]

    def connect(self) -> None:
        """Once every subscription is granted."""
        self._publisher, self._listening_since_s = Publisher(self._publish, self._fleet), self.now_s
        self._rivals.forget()
        for turbine in self._fleet.turbines.values():
            turbine.voices.allow_for_missed_goodbyes()
        self._last_s["probe"] = self._steady_s
        self._publisher.probe(False, self.now_s)
        self._publish_own_status()
        self._publisher.start_afresh()

    def disconnect(self) -> None:
        self._publisher = None

    def receive(self, topic: str, payload: bytes, is_retained: bool) -> None:
        levels = topic.split("/", 3)
        if len(levels) == 3 and topic.startswith(HOSTS) and not is_retained:
            self._hear_host(topic, payload)
        if len(levels) < 4 or levels[0] != "bladepulse" or not self._fleet.takes(levels[1]):
            return
        _, site, name, leaf = levels
        try:
            if leaf not in MODELS and not is_retained:
                self._hear_echo(path_of(site, leaf))
            elif payload:  # else someone removed a retained message
                self._take(site, name, leaf, payload, is_retained)
        except DroppedError as dropped:
            self.dropped[dropped.cause] += 1
            if self._is_due("drop", _DROP_LOG_INTERVAL_S):
                log.warning(
                    "Dropped a message on %.200r (%s); %d in all.", topic, dropped.cause, self.dropped.total()
                )
        except Exception as error:
            if self._failure is None:
                log.exception("A message on %.200r could not be applied.", topic)
            self._failure = (
                f"A message on {topic!r:.200} could not be applied: {error!r:.300}",
                self._steady_s,
            )

    def keep_time(self, wall_s: float, steady_s: float, is_behind: bool = False) -> None:
        """Called often. `is_behind`: the broker holds more for this host."""
        passed_s, self._steady_s = steady_s - self._steady_s, steady_s
        self._follow_clock(wall_s, passed_s)
        if self._publisher and not is_behind:
            self._publisher.round_trips.wait(min(passed_s, _SUPERVISION_INTERVAL_S))
        if self._is_due("supervise", _SUPERVISION_INTERVAL_S):
            self._supervise()
        interval_s = _STORE_RETRY_S if self.store_problem else _COMMIT_INTERVAL_S
        if self._is_due("commit", interval_s) or (self._fleet.outbox.alarms and self._publisher):
            self.flush()

    def flush(self) -> None:
        try:
            self._fleet.save()
            problem = None
        except OperationError as error:
            problem = str(error)
        if problem != self.store_problem:
            log.warning(problem or "The store can be written again.")
        if self.store_problem:  # no gateway could be answered, which is not held against it
            for turbine in self._fleet.turbines.values():
                turbine.unanswered_since_s = None
        self.store_problem = problem
        if self._publisher:
            self._publisher.publish_news(self.now_s)  # a full disk must not hide an alarm
            if not problem:
                self._publisher.answer_gateways()

    def _follow_clock(self, wall_s: float, passed_s: float) -> None:
        """A step must neither mute an alarm nor raise one, so every duration stays as it was."""
        step_s, self.now_s = wall_s - self.now_s - passed_s, wall_s
        if abs(step_s) > _LEAST_STEP_S:
            log.warning("The clock has stepped by %+.0f s.", step_s)
            for turbine in self._fleet.turbines.values():
                turbine.shift_times(step_s, self._started_s, wall_s)
                self._fleet.touch(turbine)
            self._started_s += step_s
            self._listening_since_s += step_s
            self._last_s.pop("own", None)

    def _supervise(self) -> None:
        fleet, publisher, now_s = self._fleet, self._publisher, self.now_s
        end_shelving(fleet, now_s)
        if self._failure and self._steady_s - self._failure[1] > _FAILURE_SHOWN_S:
            self._failure = None
        if publisher is None:
            return
        supervise(fleet, self._listening_since_s, self._grace_s, now_s)
        publisher.renew_statuses(now_s)
        again = self._is_due("probe", PATIENCE_S if publisher.round_trips.failing else _PROBE_INTERVAL_S)
        publisher.probe(again, now_s)
        if self._is_due("own", HOST_RENEWAL_S) or self.problems != self.own.problems:
            self._publish_own_status()
        if self._is_due("orders", _ORDER_REPEAT_S):
            fleet.outbox.resets.update(t for t in fleet.turbines.values() if t.resets or t.swaps)

    def _is_due(self, job: str, interval_s: float) -> bool:
        is_due = self._steady_s - self._last_s.get(job, -math.inf) >= interval_s
        if is_due:
            self._last_s[job] = self._steady_s
        return is_due

    def _publish_own_status(self) -> None:
        problems = self.problems
        for problem in set(problems) - {*self.own.problems, self.store_problem}:
            log.error(problem)
        self.own, self._last_s["own"] = self.own.model_copy(update={"problems": problems}), self._steady_s
        if self._publisher:
            self._publisher.publish_host(self.own, self.now_s)

    def _hear_echo(self, path: str) -> None:
        if self._publisher and self._publisher.round_trips.hear(path):
            log.info("The broker passes on %s again.", path)
            self._publisher.start_afresh()

    def _hear_host(self, topic: str, payload: bytes) -> None:
        with contextlib.suppress(ValueError):
            status = HostStatus.model_validate_json(payload[: messages.MAX_MESSAGE_BYTES])
            if status.run == self.own.run and status.online:
                self._hear_echo(topic)
            # After a power cut, the will of the last run can come when this one is already online.
            is_old_will = topic == HOSTS + self.own.host and not status.online
            if self._rivals.hear(status) or is_old_will:
                self._publish_own_status()

    def _take(self, site: str, name: str, leaf: str, payload: bytes, is_retained: bool) -> None:
        fleet, now_s = self._fleet, self.now_s
        if not (leaf in MODELS or leaf == RETIRED or leaf.startswith(ALARMS)):
            return
        self.received += leaf in MODELS
        if len(fleet.turbines) >= MAX_TURBINES and (site, name) not in fleet.turbines:
            raise DroppedError("too_many_turbines")
        if leaf in MODELS:
            ingest(fleet, site, name, read_message(site, name, leaf, payload), is_retained, now_s)
            return
        check_names(site, name)
        turbine = fleet.turbine(site, name, now_s)
        if leaf == RETIRED:
            is_current = retained.take_retirement(fleet, turbine, payload, now_s)
        else:
            is_current = retained.take_alarm(fleet, turbine, leaf.removeprefix(ALARMS), payload, now_s)
        if not is_current:
            self._publish(messages.topic(site, name, leaf), "", 1, True)
