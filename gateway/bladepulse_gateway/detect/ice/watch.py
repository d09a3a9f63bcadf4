"""Sees ice in the blades' frequencies, and says how far each series is to be trusted meanwhile."""

from dataclasses import dataclass, field
from math import expm1, isclose

from bladepulse_gateway.detect.compare.priors import MASS_RATIO, PER_LOG_HZ
from bladepulse_gateway.detect.compare.residuals import DaySums
from bladepulse_gateway.detect.follow.estimate import Estimate
from bladepulse_gateway.detect.follow.fault import Fault
from bladepulse_gateway.detect.ice.frost import NEAR_FREEZING_C, THAW_S, Frost
from bladepulse_gateway.detect.ice.ringing import PERCENT, Ringing
from bladepulse_gateway.detect.weather.terms import DAY_S

WARMEST_C = 5.0
_WARMEST_ONSET_C, _FREEZING_C = 4.5, 0.5
# A thermometer errs, and a block's mean lags a warming morning, the more if the block spans a stop.
_WARMEST_ALARM_C, _LONGEST_BLOCK_S = 3.0, 6 * 3600.0
_HEAVY = 0.65 * PERCENT
# Page's CUSUM on each blade's fall: what a block must exceed before and during an alarm, and two sums.
_ONSET, _LASTING, _SEEN, _MOST = 0.3 * PERCENT, 0.15 * PERCENT, 0.3 * PERCENT, 0.45 * PERCENT
_LIGHT_ICE = 0.025  # of a full spell's
_SHEDDING_S = 1.5 * THAW_S
_AFTER_ICE_S = 10 * DAY_S
_WORTH_A_REVISION = 0.3
_LEAST_MASS = 0.7  # of the harvest that the fall would come with, as ice may sit elsewhere
_NO_MASS_EVIDENCE = 10.0
_REASON = "carries ice: the blades' frequency has fallen near freezing"


@dataclass(slots=True)
class IceWatch:
    frost: Frost
    ringing: Ringing = field(default_factory=Ringing)
    sums: list[float] = field(default_factory=lambda: [0.0] * 3)
    fault: Fault | None = None
    heard_s: float = 0.0  # when a frequency was last weighed in the cold
    seen_s: float = 0.0  # and when ice was
    thawed_on_s: list[float] = field(
        default_factory=lambda: [0.0] * 3
    )  # when a blade's fall outlasted a thaw
    no_mass: float = 0.0  # the evidence that harvest does not rise as it would with ice

    def is_idle(self) -> bool:
        """Then blocks over `WARMEST_C` change nothing, and need no `step`."""
        return not (self.fault or self.no_mass or self.frost.is_blind or self.frost.thaw_owed_s > 0)

    def step(
        self, start_s: float, end_s: float, celsius: float, falls: list[float] | None
    ) -> tuple[float, float]:
        """Takes the newest block. Returns the chance of ice for harvest, and for frequency."""
        chance = self.frost.chance(end_s - start_s, celsius)
        if self.fault and (
            celsius > WARMEST_C or not chance or (end_s - self.heard_s > 3 * DAY_S and falls is None)
        ):
            self.thawed_on_s = [
                end_s if own else was for own, was in zip(self.sums, self.thawed_on_s, strict=True)
            ]
            self.sums, self.fault = [0.0] * 3, None
        if falls is not None and celsius <= WARMEST_C:
            self._weigh(start_s, end_s, celsius, falls, bool(chance))
        elif not chance:
            self.no_mass = 0.0
            return 0.0, 0.0
        if self.no_mass >= _NO_MASS_EVIDENCE:
            return 0.0, 0.0
        if chance and end_s - self.seen_s < _SHEDDING_S:
            return 1.0, 1.0
        # Ice too light to show moves harvest by next to nothing, but frequency as much as a small crack.
        vouched = self.ringing.is_sure and end_s - self.heard_s < DAY_S / 4
        return (0.0, _LIGHT_ICE * chance) if vouched else (chance, chance)

    def _weigh(self, start_s: float, end_s: float, celsius: float, falls: list[float], frosty: bool) -> None:
        heard = [fall for fall in falls if fall == fall]
        if not heard:
            return
        self.heard_s = end_s
        if max(heard) < _ONSET and not (self.fault or any(self.sums)):
            return
        least = max(_ONSET, 2.5 * self.ringing.scatter) - (_ONSET - _LASTING if self.fault else 0.0)
        sums = self.sums = [
            min(max(own + fall - least, 0.0), _MOST) if fall == fall else own * 0.8 * (own > _SEEN / 3)
            for own, fall in zip(self.sums, falls, strict=True)
        ]
        if not any(sums) or self.no_mass >= _NO_MASS_EVIDENCE:
            self.fault = None
            return
        # Ice grows on all blades. One alone may be cracked, the more likely the warmer and the less it fell.
        blades, is_heavy = sum(own >= _SEEN for own in sums), max(heard) > _HEAVY
        alone_c = _WARMEST_ONSET_C if frosty and is_heavy else _FREEZING_C
        if self.fault or (blades and celsius <= (_WARMEST_ONSET_C if blades > 1 else alone_c)):
            self.seen_s = end_s
            if (blades > 1 or is_heavy) and (celsius < NEAR_FREEZING_C or not self.fault):
                self.frost.thaw_owed_s = _SHEDDING_S
            is_cold = celsius <= _WARMEST_ALARM_C and end_s - start_s <= _LONGEST_BLOCK_S
            # An unheard blade's sum lingers, and then this block has no fall to tell.
            if self.fault or (is_cold and max(heard) >= _LASTING):
                self._size_up(start_s, expm1(max(heard) / PER_LOG_HZ))

    def _size_up(self, start_s: float, change: float) -> None:
        known = self.fault.frequency if self.fault else None
        if known and (
            change > -_SEEN / -PER_LOG_HZ
            or isclose(change, known.change, rel_tol=_WORTH_A_REVISION, abs_tol=0.004)
        ):
            return
        onset_s, reach = known.onset_s if known else start_s, 2 * self.ringing.scatter / -PER_LOG_HZ
        size = Estimate(onset_s, change, (change - reach, min(change + reach, change / 4)))
        self.fault = Fault("ice", None, _REASON, onset_s, frequency=size, witnesses=("frequency",))

    def end_day(self, harvest: DaySums, frequency: DaySums) -> None:
        """Where one blade alone rings lower, its harvest says whether that is mass."""
        if self.no_mass >= _NO_MASS_EVIDENCE and any(self.sums):
            return
        if not self.fault or sum(map(bool, self.sums)) > 1:
            self.no_mass = 0.0
            return
        for pair in range(3):
            if frequency.weight[pair]:
                mass = _LEAST_MASS * frequency.residual[pair] / frequency.weight[pair] / MASS_RATIO
                self.no_mass += 2 / 3 * mass * (harvest.weight[pair] * mass / 2 - harvest.residual[pair])
        self.no_mass = max(self.no_mass, 0.0)

    def outlasted(self, blade: int, time_s: float) -> bool:
        return 0 <= time_s - self.thawed_on_s[blade] < _AFTER_ICE_S
