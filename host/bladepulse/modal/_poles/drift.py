"""Modes that moved during a test, as they do when sensors rove or the blade warms.

A global fit needs several poles for such a mode. It is one mode if a single pole, free to differ from channel
to channel, fits as well. Its uncertainty is then the scatter of those local fits (Larsen et al. 2002, 3.4).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bladepulse._structure.modes import Complexes, Reals
from bladepulse.modal._poles.model import Bins, PoleFit, Problem, Spectra
from bladepulse.modal._poles.peaks import LEAST_PROMINENCE, prominence
from bladepulse.modal._poles.search import Poles

# Between neighbouring poles of one mode, for one to four channels: a few may each see a mode of their own.
_LARGEST_GAP = (0.0, 0.003, 0.003, 0.012)
_SAME_FREQUENCY = 1e-3
# How far a peak may differ from one linear mode's, as when damping grows with amplitude: by the spread of its
# poles in half-widths, since two true modes would show themselves as they move apart.
_FORM_ERROR = ((0.7, 1.2), (0.12, 0.03))
_CLEAR_EVIDENCE = 30.0

_Group = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Estimates:
    """Poles with their 2 × 2 covariances, and each channel's residues with their variances."""

    poles_hz: Complexes
    covariance: Reals
    residues: Complexes
    variance: Reals
    curves: Complexes
    drifted: NDArray[np.bool_]


def estimates_of(spectra: Spectra, poles: Poles) -> Estimates:
    fit = poles.fit
    residue_inflation, _, pole_inflation = poles.inflation
    whole = Estimates(
        fit.poles_hz,
        fit.pole_covariance * pole_inflation[:, None, None],
        fit.residues,
        fit.residue_variance * residue_inflation,
        fit.curves(spectra),
        np.zeros(len(fit.poles_hz), bool),
    )
    groups = _close_groups(spectra, fit)
    while groups:
        local = _local_fits(spectra, poles, whole, groups)
        single = [
            _is_one_mode(spectra, poles, whole, local, g, n - len(groups)) for n, g in enumerate(groups)
        ]
        if all(single):
            return local
        parts = ([g] if one else _halves(g, fit.poles_hz) for g, one in zip(groups, single, strict=True))
        groups = [part for pair in parts for part in pair if _may_be_one(part, fit)]
    return whole


def _close_groups(spectra: Spectra, fit: PoleFit) -> list[_Group]:
    poles = fit.poles_hz
    order = np.argsort(poles.imag)
    order = order[
        (poles.imag[order] < spectra.frequency_hz[-1]) & (-poles.real[order] < 0.1 * poles.imag[order])
    ]
    if not (np.diff(np.log(poles.imag[order])) <= _LARGEST_GAP[-1]).any():
        return []
    order = order[[prominence(spectra, poles[n], fit.residues[:, n]) > LEAST_PROMINENCE for n in order]]
    below, above = poles[order[:-1]], poles[order[1:]]
    gap = _LARGEST_GAP[min(len(spectra.values), len(_LARGEST_GAP)) - 1]
    under_one_peak_hz = np.minimum(spectra.line_hz - below.real - above.real, _LARGEST_GAP[-1] * below.imag)
    apart = above.imag - below.imag > np.maximum(gap * below.imag, under_one_peak_hz)
    return [run for run in np.split(order, np.flatnonzero(apart) + 1) if _may_be_one(run, fit)]


def _may_be_one(group: _Group, fit: PoleFit) -> bool:
    return len(group) > 2 or (len(group) == 2 and not _uncoupled(fit.evidence[:, group]))


def _halves(group: _Group, poles_hz: Complexes) -> list[_Group]:
    return np.split(group, [np.argmax(np.diff(poles_hz[group].imag)) + 1])


def _uncoupled(evidence: Reals) -> bool:
    """Two poles that have sensors of their own in turn, as flap and edge do. Set-ups come in blocks."""
    clear = evidence[evidence.max(axis=1) > _CLEAR_EVIDENCE]
    alone = clear.min(axis=1) < np.maximum(_CLEAR_EVIDENCE / 3, clear.max(axis=1) / 50)
    return not len(clear) or bool(alone.mean() > 0.8 and np.count_nonzero(np.diff(clear.argmax(axis=1))) > 2)


class _Tethered(Problem):
    """One channel's fit, with a prior that keeps a pole which the channel hardly sees from wandering."""

    def __init__(
        self, spectra: Spectra, bins: Bins, variance: Reals, home_hz: Complexes, sd_hz: Reals
    ) -> None:
        super().__init__(spectra, bins, variance)
        self._home_hz, self._pull = home_hz, np.tile(sd_hz**-2, 2)

    def solve(self, poles_hz: Complexes) -> PoleFit:
        fit, offset = super().solve(poles_hz), self._home_hz - poles_hz
        parts = np.append(offset.real, offset.imag)
        return replace(
            fit,
            cost=fit.cost + float(self._pull @ parts**2),
            information=fit.information + np.diag(self._pull),
            gradient=fit.gradient + self._pull * parts,
        )


def _local_fits(spectra: Spectra, poles: Poles, whole: Estimates, groups: list[_Group]) -> Estimates:
    """The other poles stay as they are, and come first."""
    old, evidence = whole.poles_hz, poles.fit.evidence + 1e-9
    others = np.setdiff1d(np.arange(len(old)), np.concatenate(groups))
    centres = np.array([np.average(old[group], weights=evidence[:, group].sum(axis=0)) for group in groups])
    spread_hz = np.array([np.ptp(old[group].imag) for group in groups]) - centres.real
    home, sd_hz = np.append(old[others], centres), np.append(1e-9 * np.abs(old[others]), spread_hz)
    fits = []
    for row, variance in enumerate(poles.noise.variance):
        bins = poles.noise.bins.of_channel(row)
        start = np.append(old[others], [old[group[np.argmax(evidence[row, group])]] for group in groups])
        fits.append(_Tethered(spectra, bins, variance[None], home, sd_hz).refine(start, 12))
    found = np.array([fit.poles_hz[len(others) :] for fit in fits])
    own = np.array([np.trace(fit.pole_covariance, axis1=1, axis2=2)[len(others) :] / 2 for fit in fits])
    # No channel counts for more than a typical one, since each shows only its own moment of the test.
    weights = 1 / np.maximum(own, np.median(own, axis=0))
    mean = np.average(found, axis=0, weights=weights)
    scatter = [
        np.average(part**2, axis=0, weights=weights) for part in ((found - mean).real, (found - mean).imag)
    ]
    inflation, _, pole_inflation = np.array(poles.inflation)[:, [*others, *(group[0] for group in groups)]]
    error = pole_inflation[len(others) :] / np.sum(1 / own, axis=0)
    return Estimates(
        np.append(old[others], mean),
        np.concatenate([whole.covariance[others], np.transpose(scatter + error)[:, :, None] * np.eye(2)]),
        np.vstack([fit.residues for fit in fits]),
        # A free pole about doubles the variance of its residue.
        np.vstack([fit.residue_variance for fit in fits])
        * inflation
        * (1 + (np.arange(len(home)) >= len(others))),
        np.vstack([fit.curves(spectra) for fit in fits]),
        np.append(np.zeros(len(others), bool), scatter[1] > error),
    )


def _is_one_mode(
    spectra: Spectra, poles: Poles, whole: Estimates, local: Estimates, group: _Group, n: int
) -> bool:
    """Whether pole `n` of the local fits does as well as the group, or nearly so at one frequency."""
    members = whole.poles_hz[group]
    reach_hz = 3 * max(-np.median(members.real), spectra.line_hz)
    near = slice(
        *np.searchsorted(spectra.frequency_hz, [members.imag.min() - reach_hz, members.imag.max() + reach_hz])
    )
    weights = 2 * poles.noise.scale[:, near] ** 2
    misfits = [np.abs(spectra.values[:, near] - e.curves[:, near]) ** 2 for e in (whole, local)]
    allowed = np.interp(np.ptp(members.imag) / -np.mean(members.real), *_FORM_ERROR)
    steady = local.covariance[n, 1, 1] < (_SAME_FREQUENCY / 2 * local.poles_hz[n].imag) ** 2
    if steady and np.sum(misfits[1] - misfits[0]) < allowed**2 * np.sum(np.abs(spectra.values[:, near]) ** 2):
        return True
    several, one = (np.sum(weights * misfit) for misfit in misfits)
    spared = len(spectra.values) * (2 * len(group) - 4)  # parameters, each worth 1 in χ²
    return bool(one < 1.05 * several + spared + 4 * math.sqrt(2 * (spared + 4 * len(spectra.values))))
