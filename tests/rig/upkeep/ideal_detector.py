"""Stands in for the detector where thousands of histories are played: it needs one noiseless pulse a day.

It forgets and relearns as the real one does, and numbers its alarms as the real one does. Blade 3 must stay
sound, since the others are measured against it.
"""

import pickle
from dataclasses import replace

from bladepulse_gateway.detect import Alarm, Day, Summary
from bladepulse_gateway.detect.findings import NodeSummary

LEARNING_DAYS = 14
BLADES = (1, 2, 3)


class IdealDetector:
    def __init__(self, stations, settings):
        self.settings = settings
        self.open, self.ended = {}, []
        self.now_s = self.before_s = 0.0
        self.today, self.yesterday = {}, {}  # boot and count, by blade
        self.pulses, self.last_s = dict.fromkeys(BLADES, 0), {}
        self.silent_days = dict.fromkeys(BLADES, 0)
        self.days_to_learn = dict.fromkeys(BLADES, LEARNING_DAYS)
        self.usual, self.carried, self.high_since = {}, {}, {}

    @property
    def alarms(self):
        return sorted([*self.ended, *self.open.values()], key=lambda alarm: alarm.number)

    def feed(self, pulses):
        findings = []
        for time_s, blade, boot, count in zip(
            *(column.tolist() for column in (pulses.time_s, pulses.blade, pulses.boot, pulses.count)),
            strict=True,
        ):
            self.now_s = self.last_s[blade] = time_s
            self.today[blade] = boot, count
            self.pulses[blade] += 1
            if blade == 3:
                findings += self._judge(1) + self._judge(2)
                findings += [Day(time_s, "root", (0, 0, 0), (0, 0, 0), 1)] * (self.pulses[3] % 7 == 0)
                self.yesterday, self.today, self.before_s = self.today, {}, time_s
        return findings

    def reset(self, blade=None):
        for one in [blade] if blade else BLADES:
            self.days_to_learn[one] = LEARNING_DAYS
            self.carried.pop(one, None)
            self.high_since.pop(one, None)
        return [ended for key in list(self.open) if blade in (None, key[1]) for ended in self._end(key)]

    def swap(self, blade, station=None):
        self.days_to_learn[blade] = LEARNING_DAYS
        self.high_since.pop(blade, None)
        if alarm := self.open.get(("damage", blade)):
            self.carried[blade] = alarm
        return self._end(("sensor", blade))

    def adopt(self, alarm):
        growth = self.open.get(("damage", alarm.blade))
        self.carried[alarm.blade] = replace(alarm, baseline_lost=True)
        return self._damage(alarm.blade, growth.change if growth else 0.0, alarm.onset_s)

    def observe(self, rows):
        pass

    def summary(self):
        left = max(self.days_to_learn[1], self.days_to_learn[2])
        kinds = {kind for kind, _ in self.open} | {"learning" if left else "healthy"}
        nodes = [NodeSummary(b, "root", self.pulses[b], 0, 0, 0.0, self.last_s.get(b)) for b in BLADES]
        status = next(status for status in ("damage", "sensor", "learning", "healthy") if status in kinds)
        return Summary(status, 1 - left / LEARNING_DAYS, left, None if left else 0.005, tuple(nodes))

    def save(self):
        return pickle.dumps(self)

    @staticmethod
    def load(blob, stations, settings):
        detector = pickle.loads(blob)
        if detector.settings != settings:
            raise ValueError("other settings")
        return detector

    def _judge(self, blade):
        self.silent_days[blade] = 0 if blade in self.today else self.silent_days[blade] + 1
        if blade not in self.today:
            is_long = self.silent_days[blade] >= 2
            return self._put("sensor", blade, self.last_s.get(blade, self.now_s)) if is_long else []
        findings = self._end(("sensor", blade))
        if blade not in self.yesterday or self.today[blade][0] != self.yesterday[blade][0]:
            return findings
        share = (self.today[blade][1] - self.yesterday[blade][1]) / (self.today[3][1] - self.yesterday[3][1])
        if self.days_to_learn[blade]:
            self.days_to_learn[blade] -= 1
            self.usual[blade] = share
        elif (excess := round(share / self.usual[blade] - 1, 4)) > 0.005:
            onset_s, days = self.high_since.get(blade, (self.before_s, 0))
            self.high_since[blade] = onset_s, days + 1
            if days >= 1 + (self.settings.false_alarm_years > 20):  # a stricter budget takes longer
                findings += self._damage(blade, excess, onset_s)
        return findings

    def _damage(self, blade, excess, onset_s):
        before = self.carried.get(blade)
        change = (1 + before.change) * (1 + excess) - 1 if before else excess
        sizes = {"change": change, "change_interval": (change - 0.002, change + 0.002)}
        return self._put(
            "damage", blade, onset_s, **sizes, baseline_lost=bool(before and before.baseline_lost)
        )

    def _put(self, kind, blade, onset_s, **sizes):
        old = self.open.get((kind, blade))
        alarm = old or Alarm(len(self.alarms) + 1, 0, kind, blade, "root", self.now_s, onset_s, 0, "differs")
        if old and replace(old, **sizes) == old:
            return []
        self.open[kind, blade] = replace(alarm, **sizes, revision=alarm.revision + 1, updated_s=self.now_s)
        return [self.open[kind, blade]]

    def _end(self, key):
        if not (alarm := self.open.pop(key, None)):
            return []
        self.ended.append(
            replace(alarm, revision=alarm.revision + 1, updated_s=self.now_s, cleared_s=self.now_s)
        )
        return self.ended[-1:]
