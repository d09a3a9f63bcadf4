"""A simulated rotor: the energy that each patch gathers, on a ten-minute grid."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bladepulse._sim import weather
from bladepulse._sim.chance import DAY_S, STEP_S, Array, red_noise, spells
from bladepulse_gateway.detect.scada import ScadaRows
from bladepulse_gateway.errors import InputError

START_S = 1735689600.0  # 2025-01-01T00:00:00Z
SAMPLES_PER_STEP = 20 * STEP_S  # Lim's figures are per 20 Hz sample

# Lim 2015, Table C.1. It has no January to April and no July; those are filled in to make a year.
MEAN_UJ = 0.0104
AUGUST_SIGMA_UJ = 0.102
MONTHLY_SIGMA_UJ = (0.45, 0.39, 0.2, 0.15, 0.1314, 0.1321, 0.12, 0.102, 0.105, 0.1319, 0.3916, 0.5096)

_SHARED_NOISE = 0.8  # of a blade's noise variance, the part that all its stations feel
_CUT_IN, _RATED, _CUT_OUT, _MEAN_WIND = 3.0, 12.0, 25.0, 7.5  # m/s
_STOPS_PER_DAY, _MEAN_STOP_S = 1 / 12, 10 * 3600.0
_IDLE_RPM, _RATED_RPM, _RATED_KW = 6.9, 12.1, 5000.0  # the NREL 5 MW turbine's
_ROUGH = ("seasons", "load_gains", "loss", "fades", "outages", "duplicates", "late", "reboots")
_WEATHER = ("temperature", "ageing", "ice", "wind_gains")
_READINGS = ("thermometers", "frequency")
_SWITCHES = ("wind", "gains", *_ROUGH, *_WEATHER, *_READINGS)


@dataclass(frozen=True)
class Conditions:
    """The defaults are *steady*: wind-driven harvest, unequal gains, August's noise and a perfect link."""

    wind: bool = True
    gains: bool = True  # 10 % apart
    seasons: bool = False  # the noise steps month by month
    load_gains: bool = False  # gains differ by a further 1 to 2 % between low and high load
    loss: bool = False  # 1 to 10 %, by node
    fades: bool = False
    outages: bool = False
    duplicates: bool = False
    late: bool = False
    reboots: bool = False
    temperature: bool = False  # gains follow it unequally
    ageing: bool = False
    ice: bool = False
    wind_gains: bool = False  # as measured: a U over the wind
    thermometers: bool = False  # the nodes send their temperature
    frequency: bool = False  # and their blade's frequency
    mean_c: float = 8.0
    severity: float = 1.0  # on what the weather and the years do to the blades

    @classmethod
    def rough(cls) -> Self:
        return cls.parse("rough")

    @classmethod
    def parse(cls, text: str) -> Self:
        """From words such as "rough,no-outages" or "weather,thermometers"."""
        on = {"wind", "gains"}
        sets = {"steady": (), "rough": _ROUGH, "weather": _ROUGH + _WEATHER}
        for word in text.lower().replace(" ", "").split(","):
            switch = word.removeprefix("no-").replace("-", "_")
            if word in sets:
                on = {"wind", "gains", *sets[word]}
            elif switch in _SWITCHES:
                on = on - {switch} if word.startswith("no-") else on | {switch}
            else:
                known = ", ".join([*sets, *_SWITCHES]).replace("_", "-")
                raise InputError(f"there is no condition {word!r}. Choose from {known}.")
        return cls(**{switch: switch in on for switch in _SWITCHES})


@dataclass(frozen=True)
class Damage:
    """A change of one blade's harvest (Lim 2015, Eq. 5.2). A negative one is a failing sensor."""

    blade: int
    change: float
    start_day: float
    growth_days: float = 0.0  # the time taken to reach `change`
    end_day: float = np.inf
    station: int | None = None  # None: every station
    frequency_change: float = 0.0

    @classmethod
    def ice(cls, blade: int, kg: float, start_day: float, end_day: float, growth_days: float = 0.0) -> Self:
        """Or any other mass toward the tip."""
        change = weather.HARVEST_OF_100_KG * kg / 100
        return cls(blade, change, start_day, growth_days, end_day, None, -weather.FALL_PER_HARVEST * change)


@dataclass(frozen=True)
class Site:
    """What else a rotor goes through, step by step."""

    wind_m_s: Array
    turning: NDArray[np.bool_]
    air_c: Array
    blade_c: Array
    ice: Array  # the harvest that it adds, (3, steps)
    log_edge_hz: Array  # (3, steps)

    def until(self, steps: int) -> Self:
        return type(self)(*(values[..., :steps] for values in vars(self).values()))


@dataclass(frozen=True)
class Harvest:
    time_s: Array  # (steps + 1,)
    energy_uj: Array  # cumulative from 0, (stations, 3, steps + 1)
    healthy_uj: Array  # each step's expected harvest without damage, (stations, 3, steps)
    relative_variance: Array  # of one blade's harvest in each step, (steps,)
    site: Site | None = None  # only with weather or readings

    def damaged(self, *damage: Damage) -> Self:
        energy_uj, day = self.energy_uj, (self.time_s[:-1] - self.time_s[0]) / DAY_S
        site = self.site and replace(self.site, log_edge_hz=self.site.log_edge_hz.copy())
        for fault in damage:
            grown = np.clip((day - fault.start_day) / max(fault.growth_days, 1e-9), 0, 1) * (
                day < fault.end_day
            )
            if site:
                site.log_edge_hz[fault.blade - 1] += np.log1p(fault.frequency_change * grown)
            where = slice(None) if fault.station is None else fault.station, fault.blade - 1
            added_uj = np.zeros(self.healthy_uj.shape)
            added_uj[where] = np.diff(energy_uj[where]) * fault.change * grown
            # Rounding must not let a dead patch's total fall.
            energy_uj = np.maximum.accumulate(energy_uj + _running_total(added_uj), axis=2)
        return replace(self, energy_uj=energy_uj, site=site)

    def until(self, day: float) -> Self:
        steps = round(day * DAY_S / STEP_S)
        ends = self.time_s[: steps + 1], self.energy_uj[..., : steps + 1]
        site = self.site and self.site.until(steps)
        return type(self)(*ends, self.healthy_uj[..., :steps], self.relative_variance[:steps], site)

    def scada(self, seed: int) -> ScadaRows:
        """As the turbine would log it, with an anemometer that errs by 5 % and a thermometer by 0.2 K."""
        if self.site is None:
            raise InputError("a SCADA log needs weather. Add weather or thermometers to the conditions.")
        wind, turning = self.site.wind_m_s, self.site.turning
        errors = np.random.default_rng([seed, 9]).standard_normal((2, len(wind)))
        return ScadaRows(
            self.time_s[:-1] + STEP_S / 2,
            (self.site.air_c + 0.2 * errors[0]).round(1),
            (wind * (1 + 0.05 * errors[1])).round(1),
            (turning * _RATED_KW * np.minimum(wind / _RATED, 1) ** 3).round(),
            (turning * (_IDLE_RPM + (_RATED_RPM - _IDLE_RPM) * _speed(wind))).round(2),
            np.where(turning, 6.3 * np.sqrt(np.maximum(wind - _RATED, 0)), 90.0).round(1),
        )


def simulate_harvest(
    days: float,
    seed: int,
    conditions: Conditions = Conditions(),
    damage: tuple[Damage, ...] = (),
    *,
    stations: int = 1,
    start_s: float = START_S,
) -> Harvest:
    """The same seed and length give the same weather and noise, whatever the damage."""
    breeze, hardware, noise, climate = np.random.default_rng([seed, 0]).spawn(4)
    steps = max(1, round(days * DAY_S / STEP_S))
    time_s = start_s + STEP_S * np.arange(steps + 1)
    wind_m_s, load = (
        _wind_and_load(breeze, time_s[:-1])
        if conditions.wind
        else (np.full(steps, _MEAN_WIND), np.ones(steps))
    )

    # σ is that of the difference between two blades (Eq. 5.9), and its variance grows with the harvest.
    sigma_uj = np.take(MONTHLY_SIGMA_UJ, _month(time_s[:-1])) if conditions.seasons else AUGUST_SIGMA_UJ
    variance = (sigma_uj / MEAN_UJ) ** 2 / 2 / SAMPLES_PER_STEP / np.maximum(load, 1e-9)
    # Gamma noise has that variance and never takes energy back.
    shared = noise.gamma(_SHARED_NOISE / variance, variance, (3, steps))
    scatter = shared + noise.gamma((1 - _SHARED_NOISE) / variance, variance, (stations, 3, steps))

    healthy_uj = MEAN_UJ * SAMPLES_PER_STEP * load * _gains(hardware, conditions, stations, load)
    site = None
    if any(getattr(conditions, switch) for switch in _WEATHER + _READINGS):
        site, more = _site(climate, conditions, stations, time_s[:-1], wind_m_s, load > 0)
        healthy_uj *= 1 + more
    energy_uj = _running_total(healthy_uj * scatter)
    return Harvest(time_s, energy_uj, healthy_uj, variance, site).damaged(*damage)


def _site(
    rng: np.random.Generator,
    conditions: Conditions,
    stations: int,
    time_s: Array,
    wind_m_s: Array,
    turning: NDArray[np.bool_],
) -> tuple[Site, Array]:
    """And what it adds to each node's harvest."""
    air, blades, warmth, age, wind, frost, ringing = rng.spawn(7)
    air_c = weather.air_c(air, time_s, conditions.mean_c)
    blade_c, more = weather.blade_c(blades, air_c), np.zeros((stations, 3, len(time_s)))
    if conditions.temperature:
        more += weather.with_temperature(warmth, blade_c, stations)
    if conditions.ageing:
        more += weather.with_age(age, time_s, stations)
    if conditions.wind_gains:
        more += weather.with_wind(wind, wind_m_s, stations)
    ice = conditions.severity * weather.ice(frost, blade_c) if conditions.ice else np.zeros((3, len(time_s)))
    log_hz = weather.log_edge_hz(ringing, time_s, blade_c, _speed(wind_m_s), conditions.severity)
    log_hz -= weather.FALL_PER_HARVEST * np.log1p(ice)
    return Site(wind_m_s, turning, air_c, blade_c, ice, log_hz), conditions.severity * more + ice


def _speed(wind_m_s: Array) -> Array:
    """From 0 at idle to 1 at rated."""
    return np.clip((wind_m_s - 5.5) / (_RATED - 1 - 5.5), 0, 1)


def _running_total(step_uj: Array) -> Array:
    return np.concatenate([np.zeros((len(step_uj), 3, 1)), np.cumsum(step_uj, axis=2)], axis=2)


def _month(time_s: Array) -> NDArray[np.int64]:
    return time_s.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12


def _wind_and_load(rng: np.random.Generator, time_s: Array) -> tuple[Array, Array]:
    """A Rayleigh wind with weather, gusts and seasons, and the harvest relative to its long-run mean."""
    east, north = (
        0.94 * red_noise(rng, len(time_s), 36 * 3600) + 0.34 * red_noise(rng, len(time_s), 2 * 3600)
        for _ in range(2)
    )
    season = 1 + 0.12 * np.cos(2 * np.pi * (time_s - START_S) / (365.25 * DAY_S))
    wind_m_s = _MEAN_WIND * np.sqrt(2 / np.pi) * np.hypot(east, north) * season
    load = _load_at(wind_m_s)
    load[spells(rng, time_s, _STOPS_PER_DAY, _MEAN_STOP_S)] = 0
    quantiles = _MEAN_WIND * np.sqrt(-4 / np.pi * np.log(np.arange(0.5, 1000) / 1000))
    return wind_m_s, load / (_load_at(quantiles).mean() * (1 - _STOPS_PER_DAY * _MEAN_STOP_S / DAY_S))


def _load_at(wind: Array) -> Array:
    # Gravity bends a blade once a revolution, so harvest follows rotor speed; turbulence adds to it.
    turning = np.clip(wind / _RATED, 0, 1) + 0.5 * (wind / _RATED) ** 2 / (1 + (wind / _CUT_OUT) ** 2)
    return np.where((wind > _CUT_IN) & (wind < _CUT_OUT), turning, 0.0)


def _gains(rng: np.random.Generator, conditions: Conditions, stations: int, load: Array) -> Array:
    # Per station, one node is 5 % above the middle one and one 5 % below, in any order; so are the slopes.
    ranks = rng.permuted(np.broadcast_to([-0.5, 0.0, 0.5], (2, stations, 3)), axis=2)[..., None]
    slope = rng.uniform(0.01, 0.02) * ranks[1] * conditions.load_gains
    along_span = 0.8 ** np.arange(stations)[:, None, None]
    high_load = np.clip((load - 0.4) / 1.6, 0, 1)
    return along_span * (1 + 0.1 * ranks[0] * conditions.gains) * (1 + slope * (high_load - 0.5))
