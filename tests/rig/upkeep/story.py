"""Draws faults and upkeep, and holds the outcome to a model of what is true and who can know it."""

import contextlib
import sqlite3
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile

from bladepulse_gateway.mqtt import messages
from tests.rig.upkeep.site import DAY_S

LENGTH = 8
CRACK, GROWTH = 0.07, 0.02
STEPS_S = (-3650 * DAY_S, -3600, 3600, 3650 * DAY_S)
EVENTS = {  # with their weights
    "crack": 5, "grow": 2, "repair": 2, "acknowledge": 2, "lose_node": 1, "swap": 2, "days_pass": 2,
    "lose_antenna": 0.5, "lose_secret": 0.5, "kill_gateway": 1, "wipe": 2, "back_up": 2, "restore": 2,
    "put_back_card": 2, "new_settings": 2, "rename": 1, "boot_with_wrong_clock": 1, "retire": 2,
    "kill_host": 1, "lose_host": 2, "back_up_host": 1, "restore_host": 1, "step_host_clock": 1,
    "kill_broker": 1, "lose_broker": 1, "mend": 3,
}  # fmt: skip


@dataclass
class Crack:
    blade: int
    # Which of gateway, host and broker must know of it. With none left, no program could tell.
    holders: set[str] = field(default_factory=lambda: {"gateway"})
    id: str | None = None
    is_acknowledged: bool = False
    is_size_known: bool = True
    is_size_sent: bool = True  # growth that never left the gateway is lost with its store


class Story:
    """An event that cannot happen just then gives False."""

    def __init__(self, site, workshop, draws):
        self.site, self.gateway, self.rotor = site, site.gateway, site.rotor
        self.pace, self.draws = workshop.pace, draws
        self.told = []
        self._crack = None
        self._works = 0  # repairs and swaps, which change what a sound blade looks like
        self._is_muddled = False  # an old copy has undone a repair or a swap, so there may be alarms too many
        self._has_baseline = True  # the gateway has learnt the blades as they were before any present crack
        self._backups = [(workshop.learnt, None, True, 0)]
        self._host_backups = [(workshop.folder / "host.db", 0)]
        self._is_reset_waiting = False

    def play(self, events):
        self.mend()
        drawn = iter(lambda: self.draws.choices(list(EVENTS), list(EVENTS.values()))[0], None)
        for name in events or takewhile(lambda _: len(self.told) < LENGTH, drawn):
            self.told.append(name)
            if getattr(self, name)() is False:
                self.told.pop()
            for _ in range(self.draws.randrange(3)):  # a kill may come in the middle of an exchange
                self.site.step(0.6)
        self.mend()
        self._reset_everything()

    # What happens to the rotor

    def crack(self):
        if self._crack or not self._watch():
            return False
        self._crack = Crack(self.draws.choice((1, 2)), is_size_known=not self._is_muddled)
        self.rotor.crack[self._crack.blade] = CRACK
        self.site.run(self.pace.finding_days)

    def grow(self):
        if not self._crack or not self._watch():
            return False
        self.rotor.crack[self._crack.blade] += GROWTH
        self._crack.is_acknowledged = False  # it may escalate
        self._crack.is_size_known &= self._crack.holders == {"gateway", "host", "broker"}
        self._crack.is_size_sent &= self.site.is_broker_up
        self.site.run(self.pace.finding_days)

    def repair(self):
        if not self._crack:
            return False
        self.mend()
        blade, self._crack = self._crack.blade, None
        self.rotor.crack[blade] = 0.0
        if self.draws.random() < 0.5:  # the reset then waits through whatever comes next
            self.kill_gateway()
        self._reset(blade)

    def lose_node(self):
        if self.rotor.dead:
            return False
        self.rotor.dead.add(self.draws.choice((1, 2)))

    def swap(self):
        self.mend()
        blade = min(self.rotor.dead, default=self.draws.choice((1, 2)))
        self.rotor.swap(blade, self.draws.uniform(0.98, 1.02))
        self.site.operator.swap(*self._names, blade)
        self._finish_work()

    def days_pass(self):
        self.site.run(self.draws.choice((1, self.pace.finding_days, self.pace.learning_days)))

    def lose_antenna(self):
        self._expect_blindness("no pulses", is_heard=False)

    def lose_secret(self):
        self._expect_blindness("secret", secret=bytes(32))

    # To the gateway

    def kill_gateway(self):
        self.site.kill_gateway(with_will=self.draws.random() < 0.7)

    def wipe(self):
        self.kill_gateway()
        self.gateway.wipe()
        self._has_baseline = False
        self._forget("gateway")

    def back_up(self):
        if not self.gateway.store.exists() or not self.gateway.core:
            return False
        knows = self._crack if self._crack and "gateway" in self._crack.holders else None
        copied = _copy(self.gateway.store, self.site.host_store.with_name(f"{len(self._backups)}.backup"))
        self._backups.append((copied, knows, self._has_baseline and not knows, self._works))

    def restore(self):
        self._go_back(self.gateway.restore)

    def put_back_card(self):
        self._go_back(self.gateway.put_back)

    def new_settings(self):
        self.kill_gateway()
        detector = self.gateway.config.detector
        years = 100 if detector.false_alarm_years == 20 else 20
        self._configure(detector=detector.model_copy(update={"false_alarm_years": years}))

    def rename(self):
        """As the manual has it: with the host up."""
        self.mend()
        self.kill_gateway()
        self._configure(turbine=self.draws.choice(sorted({"t07", "a07", "b07"} - {self._names[1]})))
        self.mend()

    def boot_with_wrong_clock(self):
        self.kill_gateway()
        self.gateway.clock_error_s.value = self.draws.choice(STEPS_S)
        self.gateway.start()
        self.site.step(3)
        self.gateway.clock_error_s.value = 0
        self.site.step(1)

    # To the host and the broker

    def acknowledge(self):
        self.mend()
        for alarm in list(self.site.fleet.alarms.values()):
            self.site.operator.acknowledge(alarm.id)
        self.site.talk()
        if self._crack:
            self._crack.is_acknowledged = True

    def retire(self):
        self.mend()
        self.site.kill_gateway()
        self.site.talk()
        self.site.operator.retire(*self._names)
        self.site.talk()
        assert not self.site.public("alarms/+") + self.site.public("status")
        self._forget("broker")
        if self._crack:
            self._crack.is_acknowledged = False

    def kill_host(self):
        self.site.kill_host()

    def lose_host(self):
        self.site.put_host_store(None)
        self._forget("host")

    def back_up_host(self):
        if not self.site.host:
            return False
        target = self.site.host_store.with_name(f"{len(self._host_backups)}.host")
        self._host_backups.append((_copy(self.site.host_store, target), self._works))

    def restore_host(self):
        backup, works = self.draws.choice(self._host_backups)
        self.site.put_host_store(backup)
        self._is_muddled |= works != self._works
        self._forget("host")
        if self._crack:
            self._crack.is_acknowledged = False

    def kill_broker(self):
        self.site.kill_broker()

    def lose_broker(self):
        self.site.kill_broker()
        self.site.retained.clear()
        self._forget("broker")

    def step_host_clock(self):
        self.site.host_clock_error_s = self.draws.choice((0, *STEPS_S))

    # What must hold once things are up again

    def mend(self):
        site, crack = self.site, self._crack
        site.is_broker_up = True
        site.start_host()
        if not self.gateway.core:
            self.gateway.start()
        site.talk()
        for _ in takewhile(lambda _: not self._is_settled, range(4)):
            site.talk()
        assert self._is_settled, f"it has not settled: {site.public('status')}, {site.host.problems}"
        # A node that is dead shows only while the rotor runs, and so does a crack that is to be found anew.
        if self.rotor.dead or (crack and not crack.holders and self._has_baseline):
            site.run(self.pace.finding_days)
            site.talk()
        self._is_reset_waiting = False
        self._check_alarms()

    @property
    def _is_settled(self):
        (turbine, *others) = self.site.fleet.in_service()
        is_quiet = turbine.online and turbine.voices.is_alone and not (turbine.backlog or others)
        report = turbine.report
        is_up_to_date = report and turbine.unreported_since_s is None
        is_quiet &= bool(is_up_to_date) and turbine.cursors.get(report.stream, 0) == report.last_event
        return is_quiet and not (turbine.resets or turbine.swaps or self.site.host.problems)

    def _check_alarms(self):
        site, crack = self.site, self._crack
        public = {alarm["id"]: alarm for alarm in site.public("alarms/+")}
        assert {key: a["state"] for key, a in public.items()} == {
            a.id: a.state for a in site.fleet.alarms.values()
        }
        active = [alarm for alarm in public.values() if not alarm["cleared"] and alarm["kind"] != "gateway"]
        found = [(alarm["kind"], alarm["blade"]) for alarm in active]
        true = {("sensor", blade) for blade in self.rotor.dead} | (
            {("damage", crack.blade)} if crack else set()
        )
        is_findable = self._has_baseline and not self.rotor.dead
        unknowable = {("damage", crack.blade)} if crack and not (crack.holders or is_findable) else set()
        assert len(found) == len(set(found)), f"two alarms for one fault: {found}"
        assert true - unknowable <= set(found), f"no alarm for {true - set(found)}"
        assert self._is_muddled or set(found) <= true, f"no such fault: {set(found) - true}"
        (status,) = site.public("status")
        assert status["turbine"] == self._names[1]
        assert not (found and status["status"] in ("healthy", "learning"))
        if crack and ("damage", crack.blade) in found:
            self._check_crack(active[found.index(("damage", crack.blade))])

    def _check_crack(self, alarm):
        crack, size = self._crack, self.rotor.crack[self._crack.blade]
        if crack.holders and not self._is_muddled:
            assert crack.id in (None, alarm["id"]), "the crack has a second id"
            assert not crack.is_acknowledged or alarm["state"] == "acknowledged", "its state is lost"
            assert alarm["level"] == "critical" or not crack.is_size_known, "its level has fallen"
            is_sized = abs(alarm["change"] - size) < self.pace.size_tolerance
            assert is_sized or not crack.is_size_known, f"its size is {alarm['change']}, not {size}"
        crack.is_size_known &= bool(crack.holders) or self._has_baseline
        crack.id, crack.holders, crack.is_size_sent = alarm["id"], {"gateway", "host", "broker"}, True

    def _expect_blindness(self, reason, **cause):
        self.mend()
        self.site.run(26, **cause)
        self.site.talk()
        (status,) = self.site.public("status")
        assert (status["status"] in ("healthy", "learning"), status["judged"]) == (False, False)
        assert any(
            reason in alarm["reason"] and not alarm["cleared"] for alarm in self.site.public("alarms/+")
        )
        self.site.run(2)

    def _reset_everything(self):
        site = self.site
        for blade in list(self.rotor.dead):
            self.rotor.swap(blade, 1.0)
            site.operator.swap(*self._names, blade)
        self._crack, self.rotor.crack = None, dict.fromkeys(self.rotor.crack, 0.0)
        self._reset(None)
        site.run(self.pace.learning_days)
        site.talk()
        left = [alarm["message"] for alarm in site.public("alarms/+") if not alarm["cleared"]]
        assert not left, f"left after the reset: {left}"
        (status,) = site.public("status")
        assert (status["status"], status["judged"]) == ("healthy", True)
        assert datetime.fromisoformat(status["expires"]).timestamp() > site.wall_s
        site.kill_gateway(with_will=False)
        site.step(200)
        assert [status["judged"] for status in site.public("status")] == [False]

    # The model's bookkeeping

    @property
    def _names(self):
        return self.gateway.config.site, self.gateway.config.turbine

    def _watch(self):
        """Brings the gateway to where it would see a change, which it needs no host for."""
        if self.rotor.dead:
            return False
        if self._is_reset_waiting:
            self.mend()
        if not self.gateway.core:
            self.gateway.start()
        self.site.run(1)
        self.site.step(0.6)
        if self.gateway.core.recorder.stock.summary.learning_progress < 1:
            self.site.run(self.pace.learning_days)
        self._has_baseline |= self._crack is None
        return True

    def _reset(self, blade):
        """Every alarm of that blade, or of the rotor, by its id as an operator would."""
        alarms = [a for a in self.site.fleet.alarms.values() if a.active and a.is_about_damage]
        named = sorted((a for a in alarms if blade in (None, a.blade)), key=lambda alarm: alarm.kind)
        for alarm in named:
            self.site.operator.reset(alarm.id)
        if blade is None or not named:
            self.site.operator.reset_blade(*self._names, blade)
        self._finish_work()
        self._is_reset_waiting = not self.gateway.core
        assert self._is_reset_waiting or not [
            alarm for alarm in named if alarm.id in self.site.fleet.alarms
        ], "a reset has not closed it"

    def _finish_work(self):
        self._works += 1
        self._has_baseline = False
        self.site.talk()

    def _go_back(self, put):
        backup, knows, has_baseline, works = self.draws.choice(self._backups)
        self.kill_gateway()
        put(backup)
        self._has_baseline = has_baseline and works == self._works
        self._is_muddled |= works != self._works
        self._forget("gateway")
        if self._crack and knows is self._crack:
            self._crack.holders.add("gateway")

    def _forget(self, holder):
        self._is_muddled |= holder == "host" and self._is_reset_waiting
        if crack := self._crack:
            crack.holders.discard(holder)
            crack.is_size_known &= crack.is_size_sent or holder != "gateway"
            if not crack.holders & {"host", "broker"}:
                crack.is_acknowledged = False
            if not crack.holders:
                crack.id = None

    def _configure(self, **changes):
        config = self.gateway.config = self.gateway.config.model_copy(update=changes)
        self.gateway.prefix = messages.topic(config.site, config.turbine, "")


def _copy(store, target):
    with (
        contextlib.closing(sqlite3.connect(store)) as source,
        contextlib.closing(sqlite3.connect(target)) as db,
    ):
        source.backup(db)
    return target
