"""How noisy the blades are against each other, learnt from the blocks themselves.

All of it comes from differences between neighbours in time, so that neither damage nor an error in the
baseline is taken for noise.
"""

from dataclasses import dataclass, field
from math import exp, log

import numpy as np

from bladepulse_gateway.detect.pulses import Array

LEAST_LEVEL = 1e-5
_MEMORY = 90.0  # blocks, about a week
_LN3, _LN4 = log(3), log(4)
_SHIFT_EVIDENCE = 12.0
_NO_SHIFT = (0.0, 0.0, 0.0)
_HORIZON_MEMORY = 1000.0  # sums


@dataclass(slots=True)
class NoiseLevel:
    """A node's variance per quantum. It follows a rise within a few blocks, and a fall within a day."""

    mean: float
    samples: float
    load_exponent: float = 0.0  # the variance goes as exp(this × load)
    # Page's CUSUMs for a change of level: the evidence, and the samples' sum and number since it was zero.
    rise: tuple[float, float, float] = _NO_SHIFT
    fall: tuple[float, float, float] = _NO_SHIFT

    def follow(self, samples: Array, loads: Array, weights: Array) -> Array:
        """A sample is exponential about the level if its weight is 1.

        Returns three rows: each sample's ratio to the level before it, and the level and the load exponent
        to weight by after it. That level is raised while it rests on few samples, or may just have risen.
        """
        if len(samples) > 1 and not weights.any():  # as on a rotor without frequency readings
            return np.repeat(self.follow(samples[:1], loads[:1], weights[:1]), len(samples), axis=1)
        # Written out, because it runs 5,500 times a station-year.
        mean, seen, exponent = self.mean, self.samples, self.load_exponent
        (up, up_sum, up_number), (down, down_sum, down_number) = self.rise, self.fall
        followed: list[float] = []
        for sample, load, weight in zip(samples.tolist(), loads.tolist(), weights.tolist(), strict=True):
            sample *= exp(-exponent * load)
            ratio = sample / mean
            capped = ratio if ratio < 8.0 else 8.0  # one outlier is not yet a new level
            surprise = weight * (capped - 1.0)
            exponent += surprise * load / (100.0 + 4.0 * seen)
            seen = seen + weight if seen < _MEMORY else seen
            kept = weight * (sample if ratio < 40.0 else 40.0 * mean)
            mean += surprise * mean / seen
            up += weight * (0.75 * capped - _LN4)
            down += weight * (_LN3 - 2.0 * capped)
            up_sum, up_number = up_sum + kept, up_number + weight
            down_sum, down_number = down_sum + kept, down_number + weight
            if up > _SHIFT_EVIDENCE or down > _SHIFT_EVIDENCE:
                total, seen = (up_sum, up_number) if up > down else (down_sum, down_number)
                mean, up, down = total / seen, 0.0, 0.0
            if up <= 0.0:
                up = up_sum = up_number = 0.0
            if down <= 0.0:
                down = down_sum = down_number = 0.0
            mean = mean if mean > LEAST_LEVEL else LEAST_LEVEL
            level = mean * (1.0 + 2.0 / seen)
            if up > 2.0:
                level += (up_sum / up_number - level) / (1.0 + exp(6.0 - up))
            followed += (ratio, level, exponent)
        self.mean, self.samples, self.load_exponent = mean, seen, exponent
        self.rise, self.fall = (up, up_sum, up_number), (down, down_sum, down_number)
        return np.array(followed).reshape(-1, 3).T


@dataclass(slots=True)
class Horizon:
    """The scatter between successive sums of `days` days, relative to what their weights predict.

    Each counts by its weight, as it does in the evidence. Days with little weight tend to scatter less than
    predicted, and would hide the error of those that decide.
    """

    days: int
    filled: int = 0
    weight: list[float] = field(default_factory=lambda: [0.0] * 3)
    total: list[float] = field(default_factory=lambda: [0.0] * 3)
    last_weight: list[float] = field(default_factory=lambda: [0.0] * 3)
    last_total: list[float] = field(default_factory=lambda: [0.0] * 3)
    scatter: float = 1.0
    samples: float = 4.0
    usual_weight: float = 0.0

    def add(self, weight: list[float], total: list[float]) -> None:
        weights, totals = self.weight, self.total
        for pair in (0, 1, 2):
            weights[pair] += weight[pair]
            totals[pair] += total[pair]
        self.filled += 1
        if self.filled == self.days:
            self._compare()
            self.last_weight, self.last_total = weights, totals
            self.filled, self.weight, self.total = 0, [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]

    def _compare(self) -> None:
        squares = weights = share = 0.0
        for pair in (0, 1, 2):
            now, before = self.weight[pair], self.last_weight[pair]
            if now and before:
                precision = now * before / (now + before)
                step = precision * (self.total[pair] / now - self.last_total[pair] / before)
                squares, weights, share = squares + step * step, weights + precision, share + 1 / 3
        if share:
            self.samples = min(self.samples + share, _HORIZON_MEMORY)
            kept = (self.usual_weight or weights) * (self.samples - share)
            self.usual_weight = (kept + weights) / self.samples
            sample = min(squares / weights, 7 * self.scatter)
            self.scatter += (sample - self.scatter) * weights / (kept + weights)

    def excess_over(self, level: float) -> float:
        """Nothing while it may be chance, and all of it once it is well beyond."""
        beyond_chance = self.scatter / (1 + 3 / self.samples**0.5) - level
        return max(min(2 * beyond_chance, self.scatter - level), 0.0)


@dataclass(slots=True)
class Calibration:
    """Real noise is not white, nor equal on all blades. This measures by how much the weights overstate."""

    horizons: list[Horizon] = field(default_factory=lambda: [Horizon(1), Horizon(4), Horizon(16)])
    blade_share: list[float] = field(default_factory=lambda: [1.0] * 3)
    blocks: int = 60

    def add_day(self, weight: list[float], total: list[float]) -> None:
        """By pair of blades: the day's inverse variance, and its weighted residual."""
        for horizon in self.horizons:
            horizon.add(weight, total)

    def skip_change(self, blade: int) -> None:
        """Compare no sums across a change of this blade, which would pass for slow noise."""
        for horizon in self.horizons:
            for sums in (horizon.weight, horizon.total, horizon.last_weight, horizon.last_total):
                sums[blade] = sums[blade - 1] = 0.0

    def add_scatter(self, scatter: list[float], blocks: int) -> None:
        """By blade, over so many blocks: squared differences from the peers, over the pooled variance."""
        if blocks:
            self.blocks = min(self.blocks + blocks, max(1500, blocks))
            totals = zip(self.blade_share, scatter, strict=True)
            self.blade_share = [share + (total - blocks * share) / self.blocks for share, total in totals]

    def daily_inflation(self) -> float:
        """The factor on every variance that the scatter from day to day asks for."""
        daily = self.horizons[0]
        return max(0.7, daily.scatter * (1 + 2 / daily.samples))

    def inflation(self) -> float:
        """The same, with what slower noise adds."""
        daily, *longer = self.horizons
        by_day = seen = pooled = self.daily_inflation()
        # What a horizon misses of slow noise goes as one over its length: a third of what it adds.
        for horizon in longer:
            excess = horizon.excess_over(seen)
            seen, pooled = seen + excess, max(pooled, seen + 4 / 3 * excess)
        # Those take years to tell. Until they rule it out, days that scatter more than blocks warn of more.
        possible = longer[0].scatter * (1 + 2 / longer[0].samples ** 0.5)
        return max(pooled, min(by_day + daily.excess_over(1.0), possible))

    def shares(self, absent: int | None = None) -> list[float]:
        """By blade, its variance against its peers over the mean. `absent` is a blade not compared."""
        mean_share = sum(self.blade_share) / 3 or 1.0
        shares = [share / mean_share for share in self.blade_share]
        # The two that are left have only each other, so a quiet one is as noisy as their difference.
        least = 0.5 if absent is None else max(2 - shares[absent], 1.0)
        return [max(share, least) for share in shares]
