"""Choosing the poles: start from the stabilisation diagram, drop what the data does not need, and add what
the misfit still shows, until neither happens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # its slower parts load on first use
from numpy.typing import NDArray

from bladepulse._structure.modes import Complexes, Reals
from bladepulse.modal._poles.model import Bins, PoleFit, Problem, Spectra
from bladepulse.modal._poles.noise import Misfit, Noise
from bladepulse.modal._poles.peaks import Peak, prominence
from bladepulse.modal._poles.stabilisation import Stabilisation, stabilise

_ROUNDS = 12
_BARREN_ROUNDS = 2
_POLISHES = 3
_SETTLED = 3e-3  # of χ²
_MOST_POLES = 80
_MOST_TWIN_TRIALS = 4
_MOST_UNDAMPED = 8  # beyond this, the search is only chasing spikes
_FALSE_POLE_ODDS = 1e-4  # that noise alone passes the test, anywhere in the band
_HOPELESS = 0.7  # of the evidence needed
_CROWD, _CROWD_WIDTH = 3, 0.012  # so many poles so close are one mode that drifts, and more would not help
_ADDED_AT_ONCE = 8
_NARROW, _FAINTEST = 1e-3, 0.06  # a damping ratio, and a prominence


@dataclass(frozen=True, eq=False)
class Poles:
    """A converged fit. It may hold poles that are no modes, and only shape the background."""

    fit: PoleFit
    noise: Noise

    @cached_property
    def inflation(self) -> tuple[Reals, Reals, Reals]:
        return self.noise.inflation(self.fit)


def find_poles(spectra: Spectra, peaks: Sequence[Peak]) -> tuple[Poles, Stabilisation]:
    """Each channel should be scaled to about unit size."""
    level = _smooth_level(spectra)
    diagram, poles = stabilise(spectra.frequency_hz, spectra.values, 1 / level)
    poles = np.append(
        poles, [p.pole_hz for p in peaks if not any(p.holds(z, spectra.line_hz) for z in poles)]
    )
    bins = Bins(spectra, poles)
    fit = Problem(spectra, bins, np.tile(bins.mean(level), (len(spectra.values), 1))).solve(poles)
    tried: list[complex] = []
    added, barren = np.empty(0, complex), 0
    for round_number in range(_ROUNDS):
        known, poles = len(fit.poles_hz), np.append(fit.poles_hz, added)
        bins = Bins(spectra, poles)
        problem = Problem(spectra, bins, Noise(Misfit(spectra, fit, bins), searching=True).variance)
        fit = problem.refine(poles, 8, 1e-3)
        noise = Noise(Misfit(spectra, fit, bins), searching=True)
        kept = _pruned(spectra, Problem(spectra, bins, noise.variance), fit.poles_hz, noise, peaks)
        if len(kept.poles_hz) < len(poles):
            noise = Noise(Misfit(spectra, kept, bins), searching=True)
        fit = kept
        barren = barren + 1 if round_number and len(fit.poles_hz) <= known else 0
        if barren == _BARREN_ROUNDS or _undamped(fit, spectra) > _MOST_UNDAMPED:
            break
        room = min(_MOST_POLES, len(level) // 6) - len(fit.poles_hz)
        added = _missed(spectra, noise, tried, fit.poles_hz)[: max(room, 0)]
        tried += list(added)
        if not len(added) and (round_number or len(fit.poles_hz) == len(poles)):
            break
    left = noise.misfit if bins.suit(fit.poles_hz, spectra.line_hz) else None
    return polish(spectra, fit, fit.poles_hz, left), diagram


def polish(spectra: Spectra, earlier: PoleFit, poles_hz: Complexes, left: Misfit | None = None) -> Poles:
    """Refine these poles to the end, starting with the noise that an earlier fit left."""
    bins = left.bins if left else Bins(spectra, poles_hz)
    for _ in range(_POLISHES):
        noise = Noise(left or Misfit(spectra, earlier, bins), searching=False)
        fit = Problem(spectra, bins, noise.variance).refine(poles_hz, 12, 1e-6)
        move = np.append((fit.poles_hz - poles_hz).real, (fit.poles_hz - poles_hz).imag)
        # Poles that hardly moved leave the same noise.
        if len(earlier.poles_hz) == len(poles_hz) and move @ fit.information @ move < _SETTLED * fit.cost:
            break
        earlier, poles_hz, left = fit, fit.poles_hz, None
    return Poles(fit, noise)


def _undamped(fit: PoleFit, spectra: Spectra) -> int:
    decay_hz = -fit.poles_hz.real
    unsure = decay_hz < 2 * np.sqrt(np.abs(fit.pole_covariance[:, 0, 0]))
    return int(np.count_nonzero(unsure & (decay_hz < spectra.line_hz)))


def _smooth_level(spectra: Spectra) -> Reals:
    """The spectra's power without its peaks, so that weak parts of the band count as much as strong ones."""
    power = spectra.power
    logarithm = np.log(power + 1e-6 * np.median(power) + 1e-30)
    return np.exp(scipy.ndimage.uniform_filter1d(logarithm, len(power) // 12 + 1, mode="nearest"))


def _log_trials(spectra: Spectra) -> float:
    return math.log(len(spectra.frequency_hz) / _FALSE_POLE_ODDS)


def _threshold(spectra: Spectra, each: Reals | float, along: Reals | float) -> Reals | float:
    """A bound on the χ² that a pole gains from noise alone (Laurent and Massart 2000, Lemma 1).

    The noise has variance `along` in one direction among the channels, and `each` in the others.
    """
    others, x = len(spectra.values) - 1, _log_trials(spectra)
    spread = np.sqrt(2 * (others * each**2 + along**2) * x)
    return 2 * (others * each + along) + 2 * spread + 2 * np.maximum(each, along) * x


def _pruned(
    spectra: Spectra, problem: Problem, poles_hz: Complexes, noise: Noise, peaks: Sequence[Peak]
) -> PoleFit:
    fit = problem.solve(poles_hz)
    needed = np.asarray(_threshold(spectra, *noise.inflation(fit)[:2]))
    for peak in (peak for peak in peaks if peak.clear):
        # Errors of the model elsewhere are no reason to doubt a peak that anyone can see.
        if under := [n for n, pole in enumerate(poles_hz) if peak.holds(pole, spectra.line_hz)]:
            needed[under[np.argmax(fit.evidence.sum(axis=0)[under])]] = _threshold(spectra, 1.0, 1.0)
    while len(needed):
        margin = fit.evidence.sum(axis=0) / needed
        if margin.min() < 1:
            # Of poles that overlap only the weakest goes, since the others may be needed without it.
            outranked = (_overlap(fit.poles_hz, 2 * spectra.line_hz, 3) & (margin < margin[:, None])).any(
                axis=1
            )
            dropped = np.union1d(np.flatnonzero((margin < _HOPELESS) & ~outranked), np.argmin(margin))
            fit, needed = problem.solve(np.delete(fit.poles_hz, dropped)), np.delete(needed, dropped)
        elif spare := _spare_twin(problem, fit, needed, spectra.line_hz):
            fit, needed = spare[1], np.delete(needed, spare[0])
        else:
            break
    return fit


def _overlap(poles_hz: Complexes, line_hz: float, widths: float) -> NDArray[np.bool_]:
    return np.abs(poles_hz[:, None] - poles_hz) < line_hz - widths * np.add.outer(
        poles_hz.real, poles_hz.real
    )


def _spare_twin(problem: Problem, fit: PoleFit, needed: Reals, line_hz: float) -> tuple[int, PoleFit] | None:
    """Two poles astride one mode each look needed until the other is free to move."""
    poles, evidence = fit.poles_hz, fit.evidence.sum(axis=0)
    overlap = _overlap(poles, line_hz, 1.5)
    pole_sd = np.sqrt(np.abs(np.trace(fit.pole_covariance, axis1=1, axis2=2)))
    suspects = np.flatnonzero(
        (overlap & (evidence[:, None] < evidence)).any(axis=1) & (pole_sd > -0.01 * poles.real)
    )
    for weaker in suspects[np.argsort(evidence[suspects])][:_MOST_TWIN_TRIALS]:
        without = problem.refine(np.delete(poles, weaker), 4, 1e-4)
        if without.cost - fit.cost < needed[weaker]:
            return int(weaker), without
    return None


def _missed(spectra: Spectra, noise: Noise, tried: list[complex], known: Complexes) -> Complexes:
    """Peaks left in the misfit, strongest first, by a matched filter over frequency and damping."""
    frequency_hz = spectra.frequency_hz
    lines = len(frequency_hz)
    widths = 0.4 * 4.0 ** np.arange(math.log(max(lines / 8, 2), 4))  # half bandwidths, in lines
    gain = np.empty((len(widths), lines))
    for row, width in enumerate(widths):
        # A wide peak is soon over in time, and needs only a coarse grid.
        size = scipy.fft.next_fast_len(min(lines, math.ceil(2 * lines / width)))
        decay = np.exp(-2 * np.pi * width * np.arange(min(size, lines)) / lines)
        matched = scipy.fft.fft(noise.in_time[:, : len(decay)] * decay.astype(np.float32), size)
        expected = max(decay**2 @ noise.envelope[: len(decay)], decay @ decay)
        coarse = 2 * np.sum(matched.real**2 + matched.imag**2, axis=0) / expected
        gain[row] = np.interp(np.arange(lines), np.arange(size) * lines / size, coarse)
    poles = -widths[:, None] * np.gradient(frequency_hz) + 1j * frequency_hz
    # Lower than the test that a pole must then pass: the grid is coarse, and neighbours hide part of a peak.
    promising = (gain > 0.85 * _threshold(spectra, 1.0, 1.0)) & (
        gain == scipy.ndimage.maximum_filter(gain, 3)
    )
    found: list[complex] = []
    for pole in poles[promising][np.argsort(-gain[promising])]:
        if np.count_nonzero(np.abs(known.imag / pole.imag - 1) < _CROWD_WIDTH) >= _CROWD:
            continue
        beside_stronger = any(abs(pole.imag - other.imag) < -4 * (pole.real + other.real) for other in found)
        new = all(abs(pole - old) > -min(pole.real, old.real) * 0.7 for old in tried)
        if new and not beside_stronger and not _negligible(spectra, noise, pole):
            found.append(pole)
            if len(found) == _ADDED_AT_ONCE:
                break
    return np.array(found, complex)


def _negligible(spectra: Spectra, noise: Noise, pole_hz: complex) -> bool:
    """A narrow pole that could never show. Measured spectra hold more of them than there is time to fit."""
    if -pole_hz.real > _NARROW * pole_hz.imag:
        return False
    return prominence(spectra, pole_hz, noise.residues_at(pole_hz)) < _FAINTEST
