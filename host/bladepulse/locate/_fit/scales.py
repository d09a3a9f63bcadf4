"""Inner products under many covariances at once.

The entries are a number for each mode, then the readings of the shapes. The covariances of one group differ
only in the modes' numbers, so the shapes, which are most of the work, are whitened once for the group.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bladepulse._structure.modes import Reals


@dataclass(frozen=True)
class Group:
    whitening: Reals  # of the readings
    regression: Reals  # of the modes' numbers on the whitened readings
    precisions: Reals  # way × mode × mode, given the readings
    log_weights: Reals  # each way's prior over the square root of its determinant

    @classmethod
    def of(cls, readings: Reals, shared: Reals, numbers: Reals, priors: Reals) -> "Group":
        """From the covariances of the readings and of each way's numbers, and rows that move all entries."""
        modes = numbers.shape[1]
        of_numbers, of_readings = shared[:, :modes], shared[:, modes:]
        root = np.linalg.cholesky(readings + of_readings.T @ of_readings)
        whitening = linalg.solve_triangular(root, np.eye(len(root)), lower=True).T if len(root) else root
        regression = (of_readings @ whitening).T @ of_numbers
        given = numbers + of_numbers.T @ of_numbers - regression.T @ regression
        log_sizes = np.log(np.diag(root)).sum() + np.linalg.slogdet(given)[1] / 2
        return cls(
            np.asarray(whitening, float),
            regression,
            np.asarray(np.linalg.inv(given), float),
            np.log(priors) - log_sizes,
        )

    def products(self, vectors: Reals, ways: slice = slice(None)) -> Reals:
        count, each, size = vectors.shape
        modes = self.precisions.shape[1]
        flat = vectors.reshape(-1, size)
        white = flat[:, modes:] @ self.whitening
        left = (flat[:, :modes] - white @ self.regression).reshape(count, each, modes)
        white = white.reshape(count, each, size - modes)
        outer = (left[:, :, None, :, None] * left[:, None, :, None, :]).reshape(-1, modes**2)
        of_numbers = self.precisions[ways].reshape(-1, modes**2) @ outer.T
        return of_numbers.reshape(-1, count, each, each) + white @ white.swapaxes(1, 2)


class Scales:
    """The first way of the first group is the usual one: lenient, and good enough to linearise under."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self._groups = groups
        self.log_weights = np.concatenate([group.log_weights for group in groups])

    def products(self, vectors: Reals) -> Reals:
        """From candidate × vector × entry to way × candidate × vector × vector."""
        return np.concatenate([group.products(vectors) for group in self._groups])

    def usual_products(self, vectors: Reals) -> Reals:
        return self._groups[0].products(vectors, slice(1))[0]
