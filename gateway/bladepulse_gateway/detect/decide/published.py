"""Lim's two rules as published (Lim 2015, chapters 4 and 5), for comparison. Neither keeps a budget."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bladepulse_gateway.detect.compare.rows import SIGNS
from bladepulse_gateway.detect.findings import Alarm, Day
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.meter.blocks import Blocks
from bladepulse_gateway.detect.pulses import Array
from bladepulse_gateway.detect.weather.scada_log import ScadaLog
from bladepulse_gateway.detect.weather.terms import DAY_S

CALIBRATION_DAYS = 30.0
DECISION_DAYS = 50.0
RATIO_THRESHOLD = 0.1
_SIGMA_WINDOWS = 10


def residual_threshold(sigma: float, steps: float, false_alarm: float) -> float:
    """Lim 2015, Eq. 5.17, with equality."""
    return sigma * steps**0.5 * NormalDist().inv_cdf(1 - (false_alarm / 3) ** 0.5 / 2)


def residual_sigma(window_energy: ArrayLike, steps_per_window: float) -> float:
    """Lim 2015, Eq. 5.29 and 5.30, from windows × blades of energy, after scaling the blades to one mean."""
    energy = np.asarray(window_energy, float)
    residuals = (energy * energy.mean() / energy.mean(axis=0)) @ SIGNS.T
    return float(np.sqrt(np.mean(residuals**2) / steps_per_window))


def decide(residuals: ArrayLike, threshold: float) -> int:
    """Lim 2015, Eq. 5.10, from r12, r23 and r31: 0 healthy, 1 to 3 that blade, 4 undetermined."""
    over = tuple((np.abs(residuals) >= threshold).tolist())
    return {(0, 0, 0): 0, (1, 0, 1): 1, (1, 1, 0): 2, (0, 1, 1): 3}.get(over, 4)


@dataclass(slots=True)
class PublishedJudge:
    """`residual` decides every 50 days. `ratio` decides daily: single intervals would be over 10 % apart."""

    station: str
    rule: Literal["residual", "ratio"]
    false_alarm_years: float
    changed: bool = False
    chart: Day | None = None
    start_s: float = 0.0  # of the calibration, then of each decision window
    day_start_s: float = 0.0
    elapsed_days: float = 0.0
    calibration: Array = field(default_factory=lambda: np.zeros((_SIGMA_WINDOWS, 3)))
    sigma: float = 0.0  # in quanta, for steps of a day; 0 until calibrated
    end_s: float = 0.0
    window: list[float] = field(default_factory=lambda: [0.0] * 3)
    day: list[float] = field(default_factory=lambda: [0.0] * 3)
    found: list[Fault] = field(default_factory=list)

    def prepare(self, blocks: Blocks, doubt: Array, now_s: Array, scada: ScadaLog) -> Blocks:
        return blocks

    def read(self, blocks: Blocks) -> Iterator[int]:
        whole = blocks.quanta.all(axis=1)
        columns = (blocks.row, blocks.start_s, blocks.end_s, blocks.quanta)
        for row, start_s, self.end_s, quanta in zip(*(c[whole].tolist() for c in columns), strict=True):
            self.start_s = self.start_s or start_s
            self.elapsed_days = (self.end_s - self.start_s) / DAY_S
            if not self.sigma:
                self._calibrate(quanta)
                continue
            for blade in range(3):
                self.window[blade] += quanta[blade]
                self.day[blade] += quanta[blade]
            if self.end_s >= self.day_start_s + DAY_S and min(self.day) >= 24:
                yield row

    def _calibrate(self, quanta: list[float]) -> None:
        window = int(self.elapsed_days / CALIBRATION_DAYS * _SIGMA_WINDOWS)
        self.calibration[min(window, _SIGMA_WINDOWS - 1)] += quanta
        if self.elapsed_days >= CALIBRATION_DAYS:
            self.sigma = max(residual_sigma(self.calibration, CALIBRATION_DAYS / _SIGMA_WINDOWS), 0.01)
            self.start_s = self.day_start_s = self.end_s

    def act(self, now_s: float, operation_s: float, silent: list[bool], charts: bool) -> None:
        sigma = self.sigma
        gains = self.calibration.sum(axis=0) / self.calibration.sum(axis=0).mean()
        energy = self.window / gains
        if self.rule == "ratio":
            # Eq. 4.14 on mean intervals, which go inversely with energy, less the nominal ratios.
            nominal = np.roll(gains, -1) / gains
            residuals, threshold = np.roll(self.window, -1) / self.window - nominal, RATIO_THRESHOLD
        else:
            false_alarm = min(DECISION_DAYS / (365.25 * self.false_alarm_years), 0.5)  # Eq. 5.31
            residuals, threshold = SIGNS @ energy, residual_threshold(sigma, DECISION_DAYS, false_alarm)
        if charts:
            lesser = np.minimum(np.abs(residuals), np.abs(np.roll(residuals, 1))) / threshold
            self.chart = Day(
                now_s, self.station, tuple(_excess(self.day / gains).tolist()), tuple(lesser.tolist()), 1.0
            )
        self.day, self.day_start_s = [0.0] * 3, self.end_s
        if self.rule == "ratio" or self.elapsed_days >= DECISION_DAYS:
            self._latch(decide(residuals, threshold), energy, sigma)
            self.window, self.start_s = [0.0] * 3, self.end_s

    def _latch(self, decision: int, energy: Array, sigma: float) -> None:
        blade = decision - 1 if decision < 4 else None
        if not decision or any(fault.blade == blade for fault in self.found):
            return
        self.changed = True
        if blade is None:
            reason = "has changed in a way that no one blade explains"
            self.found.append(Fault("undetermined", None, reason, self.start_s))
            return
        change = float(_excess(energy)[blade])
        spread = float(1.96 * sigma * (0.75 * self.elapsed_days) ** 0.5 / energy.mean())
        estimate = Estimate(self.start_s, change, (change - spread, change + spread))
        self.found.append(
            Fault("damage", blade, "differs from its peers", self.start_s, estimate, witnesses=("harvest",))
        )

    def faults(self) -> list[Fault]:
        return self.found

    def leaping(self) -> list[bool]:
        return [False] * 3

    def change_since(self, blade: int, onset_s: float) -> Estimate | None:
        return None

    def reset(self, blades: list[int], operation_s: float) -> None:
        self.found = [fault for fault in self.found if fault.blade not in (None, *blades)]
        self._calibrate_anew()

    def swap(self, blade: int, operation_s: float) -> None:
        self._calibrate_anew()

    def adopt(self, alarm: Alarm, now_s: float) -> None:
        blade, change = (alarm.blade or 1) - 1, alarm.change or 0.0
        if all(fault.blade != blade for fault in self.found):
            known = Estimate(alarm.onset_s, change, alarm.change_interval or (change, change))
            self.found.append(Fault("damage", blade, alarm.reason, alarm.onset_s, known, baseline_lost=True))

    def _calibrate_anew(self) -> None:
        self.calibration = np.zeros((_SIGMA_WINDOWS, 3))
        self.sigma, self.start_s, self.elapsed_days = 0.0, 0.0, 0.0
        self.window, self.day = [0.0] * 3, [0.0] * 3

    def progress(self, operation_s: float) -> tuple[float, float]:
        done = 1.0 if self.sigma else self.elapsed_days / CALIBRATION_DAYS
        return done, (1 - done) * CALIBRATION_DAYS

    def detectable(self) -> tuple[float | None, float | None]:
        return None, None


def _excess(energy: Array) -> Array:
    return energy / ((energy.sum() - energy) / 2) - 1
