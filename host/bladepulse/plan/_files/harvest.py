"""B̄ and σ from a pulse log, a load record or ten-minute statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from bladepulse.plan._checks import Floats
from bladepulse.plan._decision import STEPS_PER_SECOND
from bladepulse.plan._noise import Noise, measure_noise
from bladepulse.plan._turbines import EOLOS_MEAN_UJ
from bladepulse.records import RecordOptions, read_record
from bladepulse.scada import ScadaOptions, read_statistics
from bladepulse_gateway.detect import PulseLog, Pulses
from bladepulse_gateway.detect.station import blocks_of
from bladepulse_gateway.errors import InputError

_FINE_QUANTA = 20_000  # in a load record, so that their coarseness adds nothing to the noise
_LEAST_BLOCKS = 20
_STRETCH_DAYS = 10


@dataclass(frozen=True)
class RecordNoise:
    noise: Noise
    daily_sigma_uj: float  # the median over stretches too short for the seasons to count
    notes: list[str]  # what the reader assumed or repaired

    @classmethod
    def of(cls, time_s: Floats, energy_uj: Floats, notes: Sequence[str]) -> Self:
        noise = measure_noise(time_s, energy_uj)
        count = max(min(int(noise.days / _STRETCH_DAYS), len(time_s) // (2 * _LEAST_BLOCKS)), 1)
        stretches = np.array_split(np.arange(len(time_s)), count)
        daily = np.median([measure_noise(time_s[own], energy_uj[:, own]).sigma_uj for own in stretches])
        return cls(noise, float(daily), list(notes))


def read_noise(paths: Sequence[Path], options: RecordOptions, station: str | None) -> RecordNoise:
    record = read_record(paths, options)
    if record.loads is None:
        time_s, quanta = _logged_quanta(_at_station(record.log, station))
        return RecordNoise.of(time_s, quanta * options.quantum_uj, record.notes)
    least_uj = min(record.loads.energy_uj)
    if least_uj <= 0:
        raise InputError(f"{paths[0]}: a blade harvests nothing. Give a record of a turning rotor.")
    pulses = record.log.pulses
    if least_uj < options.quantum_uj * _FINE_QUANTA / 2:
        options = replace(options, quantum_uj=least_uj / _FINE_QUANTA)
        pulses = read_record(paths, options).log.pulses
    time_s, quanta = _modelled_quanta(pulses, record.loads.duration_s)
    return RecordNoise.of(time_s, quanta * options.quantum_uj, record.notes)


def read_statistics_noise(paths: Sequence[Path], options: ScadaOptions) -> RecordNoise:
    """The rows in which every gauge is sound are put end to end."""
    statistics = read_statistics(paths, options)
    blades = [gauge.blade - 1 for gauge in statistics.gauges if gauge.sound_rows]
    variance = statistics.harvests.energy[:, blades]
    variance = variance[np.isfinite(variance).all(axis=1)]
    if len(variance) < _LEAST_BLOCKS:
        raise InputError(
            f"{len(variance)} sound rows give no estimate of the noise. Give best a month of them."
        )
    row_uj = EOLOS_MEAN_UJ * STEPS_PER_SECOND * statistics.period_s
    totals_uj = np.cumsum(np.vstack([np.zeros(len(blades)), variance]), axis=0) * row_uj / variance.mean()
    notes = [
        *statistics.notes,
        *statistics.faults(),
        "Variances are scaled to the harvest of Lim's patch. The times depend on the noise against the mean, "
        "and are days of operation" + (", with a third blade like these two." if len(blades) == 2 else "."),
    ]
    return RecordNoise.of(statistics.period_s * np.arange(len(totals_uj), dtype=float), totals_uj.T, notes)


def _at_station(log: PulseLog, station: str | None) -> Pulses:
    if station is not None and station not in log.stations:
        raise InputError(f"The log has no station {station!r}. Give one of {', '.join(log.stations)}.")
    return log.pulses[log.pulses.station == (log.stations.index(station) if station else 0)]


def _logged_quanta(pulses: Pulses) -> tuple[Floats, Floats]:
    """Only stretches in which all three nodes' energy is known count, and they are put end to end."""
    blocks = blocks_of(pulses)
    steps = np.column_stack([blocks.end_s - blocks.start_s, blocks.quanta])[blocks.quanta.all(axis=1)]
    if len(steps) < _LEAST_BLOCKS:
        raise InputError(
            f"{len(pulses):,} pulses give no estimate of the noise. Give a log of all three blades over some "
            "days at least, and best a month."
        )
    totals = np.cumsum(np.vstack([np.zeros(4), steps]), axis=0).T
    return totals[0], totals[1:]


def _modelled_quanta(pulses: Pulses, duration_s: float) -> tuple[Floats, Floats]:
    """The record's gaps shrink the time axis evenly: Eq. 5.30 depends only on the total."""
    edges_s = np.linspace(pulses.time_s[0], pulses.time_s[-1], 1001)
    quanta = [np.searchsorted(pulses.time_s[pulses.blade == blade], edges_s, "right") for blade in (1, 2, 3)]
    totals = np.array(quanta, float)
    totals[:, 0] = 0
    return np.linspace(0, duration_s, len(edges_s)), totals
