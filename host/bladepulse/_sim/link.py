"""Simulated nodes and radio: from each patch's energy to the pulses that a gateway would log."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bladepulse._sim.chance import DAY_S, STEP_S, Array, spells
from bladepulse._sim.rotor import Conditions, Harvest
from bladepulse_gateway.detect.pulses import PulseLog, Pulses

_REBOOT_EVERY_S = 60 * DAY_S
_FADES_PER_DAY, _MEAN_FADE_S = 1 / 7, 4 * 3600.0
_THERMOMETER_OFF_K, _THERMOMETER_NOISE_K = 1.5, 0.3
_READING_SD, _READING_FREEDOM = 0.0025, 4  # of a frequency: Student's t, so heavy-tailed
_OUTAGES_PER_DAY, _MEAN_OUTAGE_S = 1 / 90, 2 * DAY_S
_DUPLICATED, _LATE, _MEAN_LATENESS_S = 0.02, 0.005, 600.0


def simulate_pulses(
    harvest: Harvest,
    seed: int,
    conditions: Conditions = Conditions(),  # noqa: B008  (frozen)
    *,
    stations: Sequence[str] = ("root",),
    quantum_uj: float = 100.0,
    loss: float | None = None,
    bare: bool = False,
    reading_blades: Sequence[int] = (1, 2, 3),
) -> PulseLog:
    """`loss` sets every node's packet loss, and only the nodes on `reading_blades` send readings.

    Later damage leaves the pulses before it as they were.
    """
    gateway_down = spells(np.random.default_rng([seed, 1]), harvest.time_s, _OUTAGES_PER_DAY, _MEAN_OUTAGE_S)
    columns = []
    for station, blade in np.ndindex(len(stations), 3):
        node, restarts, fading, radio, delays = np.random.default_rng([seed, 2, station, blade]).spawn(5)
        quanta = harvest.energy_uj[station, blade] / quantum_uj + node.random()
        time_s, boot, count = _emit(harvest.time_s, quanta, restarts if conditions.reboots else None)

        unheard = gateway_down & conditions.outages
        if conditions.fades:
            unheard |= spells(fading, harvest.time_s, _FADES_PER_DAY, _MEAN_FADE_S)
        lost_share = node.uniform(0.01, 0.1) * conditions.loss if loss is None else loss
        luck = radio.random((len(time_s), 3))
        heard = (luck[:, 0] >= lost_share) & ~unheard[np.searchsorted(harvest.time_s, time_s) - 1]
        readings = _readings(
            harvest, conditions, time_s, blade, np.random.default_rng([seed, 10, station, blade])
        )
        readings = [values if blade + 1 in reading_blades else np.nan * values for values in readings]
        if conditions.late:
            time_s = time_s + (luck[:, 1] < _LATE) * delays.exponential(_MEAN_LATENESS_S, len(time_s))
        twice = heard & (luck[:, 2] < _DUPLICATED) & conditions.duplicates
        for rows, echo_s in ((heard, 0.0), (twice, 0.02)):
            size = rows.sum()
            columns.append(
                (
                    time_s[rows] + echo_s,
                    np.full(size, blade + 1),
                    np.full(size, station),
                    boot[rows],
                    count[rows],
                    *(values[rows] for values in readings),
                )
            )
    times, blades, places, boots, counts, *read = map(np.concatenate, zip(*columns, strict=True))
    celsius, hz = read[0] if conditions.thermometers else None, read[-1] if conditions.frequency else None
    pulses = Pulses.of(
        times.round(3), blades, places, 0 if bare else boots, 0 if bare else counts, celsius, None, hz
    )
    return PulseLog(pulses[np.argsort(pulses.time_s, kind="stable")], tuple(stations))


def _readings(
    harvest: Harvest, conditions: Conditions, time_s: Array, blade: int, rng: np.random.Generator
) -> list[Array]:
    """One node's temperatures and frequencies, as far as it sends them."""
    if harvest.site is None:
        return []
    found, (thermometer, estimator) = [], rng.spawn(2)
    step = np.minimum((time_s - harvest.time_s[0]) // STEP_S, len(harvest.time_s) - 2).astype(int)
    if conditions.thermometers:
        offset = _THERMOMETER_OFF_K * thermometer.standard_normal()
        error = offset + _THERMOMETER_NOISE_K * thermometer.standard_normal(len(step))
        found.append(np.round(2 * (harvest.site.blade_c[step] + error)) / 2)
    if conditions.frequency:
        noise = estimator.standard_t(_READING_FREEDOM, len(step)) * (1 - 2 / _READING_FREEDOM) ** 0.5
        found.append(np.exp(harvest.site.log_edge_hz[blade, step] + _READING_SD * noise).round(4))
    return found


def _emit(
    grid_s: Array, quanta: Array, restarts: np.random.Generator | None
) -> tuple[Array, NDArray[np.int64], NDArray[np.int64]]:
    """A pulse at each whole quantum. A reboot starts the count again, and loses up to five quanta."""
    starts, stops = [0.0], []
    reboot_s = grid_s[0]
    while restarts and (reboot_s := reboot_s + restarts.exponential(_REBOOT_EVERY_S)) < grid_s[-1]:
        stops.append(float(np.interp(reboot_s, grid_s, quanta)))
        starts.append(stops[-1] + restarts.uniform(0, 5))
    counts = [
        np.arange(1, int(stop - start) + 1) for start, stop in zip(starts, [*stops, quanta[-1]], strict=True)
    ]
    boot = np.repeat(np.arange(len(counts)), [len(run) for run in counts])
    count = np.concatenate(counts)
    return np.interp(np.take(starts, boot) + count, quanta, grid_s), boot + 1, count
