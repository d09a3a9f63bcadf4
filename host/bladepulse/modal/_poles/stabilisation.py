"""Candidate poles, from global rational-fraction fits in z of rising order.

Skov and Ulriksen 2013, Eq. 2.15 to 2.21, with one denominator common to all responses and references.
Poles are in Hz throughout: −σ + j·f, where σ is half the half-power bandwidth.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from bladepulse._structure.modes import Complexes, Reals

_ORDERS = (40, 80)
_STEPS = 13
_ARC = 0.92  # of the unit circle; the gap spares the fit from joining the two ends of the band
_FREQUENCY_TOLERANCE = 0.005
_DAMPING_TOLERANCE = 0.25
_HEAVIEST_DAMPING = 0.3
_FEWEST_STABLE = 3


@dataclass(frozen=True, eq=False)
class Stabilisation:
    """Every decaying pole of every order; `stable` if the order below had nearly the same."""

    order: NDArray[np.intp]
    pole_hz: Complexes
    stable: NDArray[np.bool_]

    @classmethod
    def joined(cls, parts: Sequence[tuple["Stabilisation", NDArray[np.bool_]]]) -> "Stabilisation":
        """The chosen poles of several bands' diagrams."""
        columns = ([getattr(part, field.name)[chosen] for part, chosen in parts] for field in fields(cls))
        return cls(*map(np.concatenate, columns))


def stabilise(frequency_hz: Reals, values: Complexes, weights: Reals) -> tuple[Stabilisation, Complexes]:
    """The diagram, and one pole for each of its stable columns. `weights` has one entry a line."""
    for wanted in _ORDERS:
        highest = min(wanted, len(frequency_hz) // 4)
        diagram = _diagram(_poles_by_order(frequency_hz, values, weights, highest))
        candidates = _columns(diagram, float(np.median(np.diff(frequency_hz))))
        if len(candidates) < highest / 3:
            break
    return diagram, candidates


def _poles_by_order(
    frequency_hz: Reals, values: Complexes, weights: Reals, highest: int
) -> dict[int, Complexes]:
    radians_per_hz = 2 * np.pi * _ARC / np.ptp(frequency_hz)
    middle_hz = (frequency_hz[0] + frequency_hz[-1]) / 2
    powers = np.vander(
        np.exp(-1j * radians_per_hz * (frequency_hz - middle_hz)), highest + 1, increasing=True
    )
    # The normal equations are Toeplitz, so a few moments of the data fill them.
    lag = np.subtract.outer(np.arange(highest + 1), np.arange(highest + 1))
    power = np.sum(values.real**2 + values.imag**2, axis=0)
    numerator, denominator = (
        linalg.toeplitz(m.conj(), m) for m in np.array([weights, weights * power]) @ powers
    )
    # One real product gives the moments of both the data and its conjugate.
    parts = (np.vstack([values.real * weights, values.imag * weights]) @ powers.view(float)).view(complex)
    real, imaginary = np.split(parts, 2)
    ahead, behind = real + 1j * imaginary, real - 1j * imaginary
    cross = np.where(lag <= 0, ahead[:, np.abs(lag)], behind[:, np.abs(lag)].conj())
    ridge = 1e-12 * np.eye(highest + 1)
    # Triangular, so that the leading blocks serve every lower order.
    explained = np.linalg.inv(np.linalg.cholesky(numerator + ridge * numerator[0, 0])) @ cross
    by_row = explained.transpose(1, 0, 2)
    explained = np.cumsum(by_row.conj().mT @ by_row, axis=0)
    poles = {}
    for order in range(highest, 1, -max(1, highest // _STEPS)):
        reduced = (denominator + ridge * denominator[0, 0] - explained[order])[: order + 1, : order + 1]
        # Fixing the longest delay's coefficient sends poles that only fit noise to the unstable side.
        coefficients = np.append(np.linalg.solve(reduced[:-1, :-1], -reduced[:-1, -1]), 1)
        roots = np.roots(coefficients)
        found = np.log(roots[roots != 0]) / radians_per_hz + 1j * middle_hz
        inside = (found.imag > frequency_hz[0]) & (found.imag < frequency_hz[-1])
        poles[order] = found[inside & (found.real < 0) & (-found.real < _HEAVIEST_DAMPING * np.abs(found))]
    return dict(sorted(poles.items()))


def _diagram(poles: dict[int, Complexes]) -> Stabilisation:
    stable = []
    for below, found in zip([np.empty(0, complex), *poles.values()], poles.values(), strict=False):
        change = found[:, None] - below
        same_frequency = np.abs(change.imag) < _FREQUENCY_TOLERANCE * found.imag[:, None]
        same_damping = np.abs(change.real) < -_DAMPING_TOLERANCE * found.real[:, None]
        stable.append((same_frequency & same_damping).any(axis=1))
    order = np.repeat(list(poles), [len(found) for found in poles.values()])
    return Stabilisation(order, np.concatenate(list(poles.values())), np.concatenate(stable))


def _columns(diagram: Stabilisation, line_hz: float) -> Complexes:
    """From the top down, each pole gathers the nearest one of every lower order."""
    poles, orders = diagram.pole_hz[diagram.stable][::-1], diagram.order[diagram.stable][::-1]
    free = np.ones(len(poles), bool)
    columns = []
    for top, pole in enumerate(poles):
        if not free[top]:
            continue
        distance = np.abs(poles - pole)
        near = np.flatnonzero(free & (distance < max(-pole.real, line_hz)))
        near = near[np.argsort(distance[near])]
        column = near[np.unique(orders[near], return_index=True)[1]]
        free[column] = False
        if len(column) >= _FEWEST_STABLE:
            columns.append(poles[column[-2]])
    return np.array(columns, complex)
