"""The pole-residue model (Skov and Ulriksen 2013, Eq. 2.22), and its weighted least-squares fit.

Residues are linear, so only the poles are iterated on (variable projection: Golub and Pereyra 1973).
Poles are in Hz: −σ + j·f.
"""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bladepulse._structure.modes import Complexes, Reals

# Powers of jω. Between them they hold the lower and upper residuals of receptance (−2, 0), mobility (−1, 1)
# and accelerance (0, 2), so the fit does not depend on a file's label.
_RESIDUAL_POWERS = np.arange(-2, 3)
_BIN_WIDTH = 0.2  # of the distance to the nearest pole
_FEWEST_BINS = 60
_LINES_AT_ONCE = 1024  # so that their kernels stay in the cache
_RIDGE = 1e-13
_CONVERGED = 0.02  # a gain in χ² this small moves no pole by more than about 0.15 standard deviations


@dataclass(frozen=True, eq=False)
class Spectra:
    """What is fitted, a row a channel.

    `sample_s` is set for the DFTs of sampled decays, and `hann_s` for Welch averages of that segment length.
    """

    frequency_hz: Reals
    values: Complexes
    sample_s: float | None = None
    hann_s: float = 0.0

    @cached_property
    def residual_rows(self) -> Complexes:
        powers = _RESIDUAL_POWERS[:, None]
        return 1j**powers * self.frequency_hz ** powers.astype(float)

    @cached_property
    def power(self) -> Reals:
        """The mean over the channels."""
        return np.mean(self.values.real**2 + self.values.imag**2, axis=0)

    @cached_property
    def line_hz(self) -> float:
        return float(np.median(np.diff(self.frequency_hz)))

    def within(self, lines: slice) -> "Spectra":
        if lines == slice(0, len(self.frequency_hz)):
            return self
        return replace(self, frequency_hz=self.frequency_hz[lines], values=self.values[:, lines])

    def lines_about(self, at_hz: float, reach_hz: float) -> slice:
        """Never none: the nearest line on either side is among them."""
        start, stop = np.searchsorted(self.frequency_hz, [at_hz - reach_hz, at_hz + reach_hz])
        return slice(max(start - 1, 0), stop + 1)

    def kernel(self, poles_hz: Complexes, lines: slice | NDArray[np.intp] = slice(None)) -> Complexes:
        """The response to a unit residue, a row a pole: 1/(s − λ), or its sampled or smeared form."""
        distance: Complexes = self.frequency_hz[lines] * np.complex128(1j) - poles_hz[:, None]
        if self.hann_s:
            return _smeared(2 * np.pi * self.hann_s * distance) * (2 * np.pi * self.hann_s)
        if self.sample_s is None:
            return np.reciprocal(distance, out=distance)
        step = 2 * np.pi * self.sample_s
        return np.divide(-step, np.expm1(-step * distance), dtype=complex)

    def slope(self, poles_hz: Complexes, kernel: Complexes) -> Complexes:
        if not self.hann_s:
            # For sampled decays this is off by a multiple of the kernel, which the residue takes up.
            return kernel * kernel
        step_hz = 1e-5j / self.hann_s
        return (self.kernel(poles_hz + step_hz) - kernel) / step_hz


def _smeared(x: Complexes) -> Complexes:
    """∫ ρ(u)·exp(−xu) du from 0 to 1, where ρ is the Hann window's autocorrelation.

    Under broadband excitation, Welch's H1 is the transform of the impulse response times ρ,
    and ρ(u) = (1 − u)(2 + cos 2πu)/3 + sin(2πu)/2π.
    """
    # The closed form is 0/0 at 0 and ±2πj, so keep a little away from them.
    x = np.maximum(x.real, 0.02) + 1j * x.imag
    turn, lost = 4 * np.pi**2, -np.expm1(-x)
    square = x * x + turn
    return (2 / x + x / square) / 3 - lost * (2 * turn**2 / 3) / (x * square) ** 2


class Bins:
    """Runs of lines, single at a peak and longer away from it. Their means lose hardly any information."""

    def __init__(self, spectra: Spectra, poles_hz: Complexes) -> None:
        frequency_hz = spectra.frequency_hz
        nearest = frequency_hz**2  # the squared distance to a pole, or to zero
        for pole_hz in poles_hz.tolist():
            np.minimum(nearest, (frequency_hz - pole_hz.imag) ** 2 + pole_hz.real**2, out=nearest)
        share = np.gradient(frequency_hz) / (_BIN_WIDTH * np.sqrt(nearest))
        number = np.floor(np.cumsum(np.clip(share, _FEWEST_BINS / len(share), 1)) + 1e-6)
        self.starts: NDArray[np.intp] = np.flatnonzero(np.diff(number, prepend=-1))
        self.counts: NDArray[np.intp] = np.diff(self.starts, append=len(share))
        self.values: Complexes = np.ascontiguousarray(self.mean(spectra.values))
        nodes_hz, weights = self._quadrature(frequency_hz)
        self._node_weights = weights.ravel().astype(complex)  # or each product would convert them
        self._poles_hz = poles_hz
        self._nodes = replace(spectra, frequency_hz=nodes_hz.ravel())
        self._residual_rows = self._node_mean(self._nodes.residual_rows.copy())

    def _quadrature(self, frequency_hz: Reals) -> tuple[Reals, Reals]:
        """Three frequencies in each bin, and weights that give them the first four moments of its lines."""
        centre_hz = self.mean(frequency_hz)
        offset_hz = frequency_hz - np.repeat(centre_hz, self.counts)
        square = offset_hz**2
        second, third, fourth = self.mean(np.array([square, square * offset_hz, square * square]))
        single = self.counts == 1
        skew, spread = third / (second + single), fourth / (second + single)
        gap = np.sqrt(np.abs(4 * spread - 3 * skew**2))
        low, high = (skew - gap) / 2, (skew + gap) / 2
        outer = second / (np.array([-low, high]) * gap + single)
        return centre_hz + np.array([low, high, 0 * gap]), np.vstack([outer, 1 - outer.sum(axis=0)])

    def basis(self, poles_hz: Complexes, *, slopes: bool = False) -> Complexes:
        """Rows for the residues' real parts, their imaginary parts, the residuals, and perhaps the slopes.

        Each is a bin's mean, at a cost that does not grow with its lines.
        """
        count, nodes, mean = len(poles_hz), self._nodes, self._node_mean
        linear = 2 * count + len(_RESIDUAL_POWERS)
        rows = np.empty((linear + 2 * count * slopes, len(self.counts)), complex)
        own, mirror = nodes.kernel(poles_hz), nodes.kernel(poles_hz.conj())
        if slopes:
            _by_parts(
                mean(nodes.slope(poles_hz, own)), mean(nodes.slope(poles_hz.conj(), mirror)), rows[linear:]
            )
        _by_parts(mean(own), mean(mirror), rows[: 2 * count])
        rows[2 * count : linear] = self._residual_rows
        return rows

    def _node_mean(self, at_nodes: Complexes) -> Complexes:
        """It overwrites them."""
        at_nodes *= self._node_weights
        low, high, centre = at_nodes.reshape(len(at_nodes), 3, len(self.counts)).swapaxes(0, 1)
        return low + high + centre

    def suit(self, poles_hz: Complexes, line_hz: float) -> bool:
        """Whether each of these is near one of the poles that the bins were made for."""
        distance_hz = np.abs(poles_hz[:, None] - self._poles_hz).min(axis=1, initial=np.inf)
        return bool((distance_hz < line_hz - poles_hz.real / 2).all())

    def of_channel(self, row: int) -> "Bins":
        alone = copy.copy(self)
        alone.values = self.values[[row]]
        return alone

    def mean(self, rows: NDArray) -> NDArray:
        return np.add.reduceat(rows, self.starts, axis=-1) / self.counts


def _by_parts(own: Complexes, mirror: Complexes, rows: Complexes) -> None:
    """Fills in the rows for a residue of 1, and then those for one of j."""
    np.add(own, mirror, out=rows[: len(own)])
    np.multiply(own - mirror, 1j, out=rows[len(own) :])


@dataclass(frozen=True, eq=False)
class PoleFit:
    """The best residues for some poles. `cost` is χ², and `information` is that of the poles' two parts."""

    poles_hz: Complexes
    coefficients: Reals
    covariance: Reals
    cost: float
    information: Reals
    gradient: Reals

    @cached_property
    def residues(self) -> Complexes:
        """A row a channel, and a column a pole."""
        count = len(self.poles_hz)
        return self.coefficients[:, :count] + 1j * self.coefficients[:, count : 2 * count]

    @property
    def residue_variance(self) -> Reals:
        """Of a residue's real part, and about equally of its imaginary part."""
        real, imaginary, _ = self._residue_covariance()
        return (real + imaginary) / 2

    @cached_property
    def evidence(self) -> Reals:
        """How much χ² would rise without each pole, in each channel."""
        real, imaginary, both = self._residue_covariance()
        a, b = self.residues.real, self.residues.imag
        determinant = np.maximum(real * imaginary - both**2, 1e-12 * real * imaginary)
        return (a**2 * imaginary - 2 * a * b * both + b**2 * real) / determinant

    @cached_property
    def pole_covariance(self) -> Reals:
        """A 2 × 2 matrix for each pole's real and imaginary part."""
        pairs = np.arange(2 * len(self.poles_hz)).reshape(2, -1).T
        return _inverse(self.information)[pairs[:, :, None], pairs[:, None, :]]

    def _residue_covariance(self) -> tuple[Reals, Reals, Reals]:
        a = np.arange(len(self.poles_hz))
        b = a + len(a)
        return self.covariance[:, a, a], self.covariance[:, b, b], self.covariance[:, a, b]

    def curves(self, spectra: Spectra) -> Complexes:
        both = np.concatenate([self.poles_hz, self.poles_hz.conj()])
        residues = np.concatenate([self.residues, self.residues.conj()], axis=1)
        curves = (self.coefficients[:, len(both) :] @ spectra.residual_rows.view(float)).view(complex)
        for start in range(0, curves.shape[1], _LINES_AT_ONCE):
            lines = slice(start, start + _LINES_AT_ONCE)
            curves[:, lines] += residues @ spectra.kernel(both, lines)
        return curves

    def binned_curves(self, bins: Bins) -> Complexes:
        return (self.coefficients @ bins.basis(self.poles_hz).view(float)).view(complex)


def _inverse(gram: Reals, ridge: float = _RIDGE) -> Reals:
    scale = np.sqrt(np.maximum(np.diagonal(gram, axis1=-2, axis2=-1), 1e-150))
    outer = scale[..., :, None] * scale[..., None, :]
    return np.linalg.inv(gram / outer + ridge * np.eye(gram.shape[-1])) / outer


class Problem:
    """Binned spectra and the variance of each bin's lines, ready to be fitted with any poles."""

    def __init__(self, spectra: Spectra, bins: Bins, variance: Reals) -> None:
        self._spectra, self._bins = spectra, bins
        # Real and imaginary parts alternate, and each has half the variance.
        self._data = bins.values.view(float)
        self._weights = np.repeat(2 * bins.counts / variance, 2, axis=1)
        self._roots, self._line_hz = np.sqrt(self._weights), spectra.line_hz

    def solve(self, poles_hz: Complexes) -> PoleFit:
        count = len(poles_hz)
        rows = self._bins.basis(poles_hz, slopes=True).view(float)
        linear = len(rows) - 2 * count
        gram = np.array([(scaled := rows * root) @ scaled.T for root in self._roots])
        covariance = _inverse(gram[:, :linear, :linear])
        coefficients, misfit = np.zeros((len(gram), linear)), self._data
        for _ in range(2):  # the second pass wins back the digits that normal equations lose
            coefficients += np.einsum("cij,cj->ci", covariance, (self._weights * misfit) @ rows[:linear].T)
            misfit = self._data - coefficients @ rows[:linear]
        # A pole's move changes a channel by the slope rows, turned and scaled by its residue.
        a, b = (np.eye(count) * coefficients[:, None, start : start + count] for start in (0, count))
        turn = np.concatenate([np.concatenate([a, -b], axis=2), np.concatenate([b, a], axis=2)], axis=1)
        mixed = gram[:, :linear, linear:]
        unexplained = gram[:, linear:, linear:] - mixed.mT @ covariance @ mixed
        return PoleFit(
            poles_hz,
            coefficients,
            covariance,
            cost=float(np.sum(self._weights * misfit**2)),
            information=np.sum(turn.mT @ unexplained @ turn, axis=0),
            gradient=np.einsum("cij,ci->j", turn, (self._weights * misfit) @ rows[linear:].T),
        )

    def refine(self, poles_hz: Complexes, steps: int, patience: float = 0.0) -> PoleFit:
        """Levenberg–Marquardt on the poles, until a step would gain less than `patience` of χ²."""
        best, caution, trust = self.solve(poles_hz), 1e-6, 1.0
        for _ in range(steps if len(poles_hz) else 0):
            # The linear step holds about as far as a peak is wide. Caution alone would not rein in a pole
            # that the data hardly sees, and its leaps would spoil every step.
            reach = trust * np.maximum(-2 * best.poles_hz.real, self._line_hz)
            step = _inverse(best.information + np.diag(np.tile(reach**-2, 2)), caution) @ best.gradient
            if step @ best.gradient < max(_CONVERGED, patience * best.cost):
                break
            trial = self.solve(self._moved(best.poles_hz, step, reach))
            if trial.cost < best.cost:
                best, caution, trust = trial, caution / 10, min(2 * trust, 1)
            else:
                caution, trust = max(10 * caution, 0.01), trust / 4
        return best

    def _moved(self, poles_hz: Complexes, step: Reals, reach: Reals) -> Complexes:
        """No pole moves beyond its reach, nor turns unstable."""
        move = step[: len(poles_hz)] + 1j * step[len(poles_hz) :]
        moved = poles_hz + move * reach / np.maximum(np.abs(move), reach)
        top_hz = 3 * self._spectra.frequency_hz[-1]
        decay = np.clip(-moved.real, np.maximum(-poles_hz.real / 10, 1e-6 * self._line_hz), top_hz)
        return -decay + 1j * np.clip(moved.imag, self._line_hz / 10, top_hz)
