"""From the residues of FRFs to mode shapes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bladepulse._structure.modes import Complexes, Reals

_SECOND_SHAPE = 0.25  # the least size, beside the first, of a second shape at one pole
_MOST_SWEEPS = 2000


class Layout:
    """Which FRF joins which DOFs. By reciprocity the shape is on whichever side roved: sensors or hammer."""

    def __init__(
        self, responses: Sequence[str], references: Sequence[str], *, reciprocal: bool = True
    ) -> None:
        roving, fixed = responses, references
        if reciprocal and len(set(references)) > len(set(responses)):
            roving, fixed = references, responses
        self._place(roving, fixed)
        size = len(self.dofs) + self._columns
        links = coo_array(
            (np.ones(len(roving)), (self._row, len(self.dofs) + self._column)), shape=(size, size)
        )
        self.linked = connected_components(links, directed=False)[0] == 1
        if not self.linked:
            self._place(
                [f"{out}/{at}" for out, at in zip(responses, references, strict=True)], [""] * len(roving)
            )

    def _place(self, roving: Sequence[str], fixed: Sequence[str]) -> None:
        """A repeated measurement keeps an entry of its own, such as "3Y#2"."""
        seen: Counter[tuple[str, str]] = Counter()
        names = []
        for pair in zip(roving, fixed, strict=True):
            seen[pair] += 1
            names.append(pair[0] if seen[pair] == 1 else f"{pair[0]}#{seen[pair]}")
        rows = {name: row for row, name in enumerate(dict.fromkeys(names))}
        self.dofs = tuple(rows)
        self._row = np.array([rows[name] for name in names])
        self._column = np.unique(fixed, return_inverse=True)[1]
        self._columns = int(self._column.max()) + 1

    def first_frf(self, dof: str) -> int:
        return int(np.argmax(self._row == self.dofs.index(dof)))

    def cmif(self, values: Complexes) -> Reals:
        """The complex mode indicator function: the FRF matrix's squared singular values, a row for each."""
        matrix = np.zeros((values.shape[1], len(self.dofs), self._columns), complex)
        matrix[:, self._row, self._column] = values.T
        return np.abs(np.linalg.eigvalsh(matrix.conj().mT @ matrix).T[::-1])

    def shapes(self, residues: Complexes, variance: Reals) -> list[tuple[Complexes, Reals]]:
        """One pole's shape with its standard deviations; several if references show modes that coincide.

        A mode's residues are its shape times a factor for each reference (Larsen et al. 2002, Eq. 11).
        """
        matrix, weights = (
            np.zeros((len(self.dofs), self._columns), complex),
            np.zeros((len(self.dofs), self._columns)),
        )
        matrix[self._row, self._column], weights[self._row, self._column] = residues, 1 / variance
        _, sizes, factors = np.linalg.svd(matrix, full_matrices=False)
        if weights.all():
            noise = np.sqrt(2 * variance.sum())
            repeated = factors[sizes > max(_SECOND_SHAPE * sizes[0], 5 * noise)]
            if len(repeated) > 1:
                return [(matrix @ row.conj(), np.sqrt((1 / weights) @ np.abs(row) ** 2)) for row in repeated]
        factor = self._factors(matrix, weights, factors[0] + 1e-6)
        shape, sd = _projected(matrix, weights, factor)
        if weights.all():
            return [(shape, sd)]
        # An entry seen in only some set-ups also carries the error of the shared sensors that scale them.
        shared = np.count_nonzero(weights, axis=1) > 1
        factor_sd = _projected(matrix[shared].T, weights[shared].T, shape[shared])[1]
        pull = weights * np.abs(factor) * sd[:, None] ** 2
        return [(shape, np.hypot(sd, np.abs(shape) * np.linalg.norm(pull * factor_sd, axis=1)))]

    def _factors(self, matrix: Complexes, weights: Reals, factor: Complexes) -> Complexes:
        """By alternating least squares, on the DOFs that say something of how the references compare."""
        shared = np.count_nonzero(weights, axis=1) > 1
        matrix, weights = matrix[shared], weights[shared]
        for _ in range(_MOST_SWEEPS if shared.any() else 0):
            before, factor = (
                factor,
                _projected(matrix.T, weights.T, _projected(matrix, weights, factor)[0])[0],
            )
            if np.linalg.norm(factor - before) <= 1e-8 * np.linalg.norm(factor):
                break
        return factor


def _projected(matrix: Complexes, weights: Reals, factor: Complexes) -> tuple[Complexes, Reals]:
    information = weights @ np.abs(factor) ** 2 + 1e-300
    return (weights * matrix) @ factor.conj() / information, information**-0.5
