"""Partition crossover: where two points differ in separate parts, the better side of each."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.graphs import components
from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries
from dimod_qudit.program import Rows
from dimod_qudit.samplers.composites.rounds import Frame

_MOST_PARENTS = 3


def blend(frame: Frame, digits: Array) -> Array:
    """The good parts of the best reads of each job, starting from no move at all."""
    blended, crossover = 0 * digits[0], PartitionCrossover(frame.function)
    for k in np.argsort(frame.function.energies(digits), kind="stable")[:_MOST_PARENTS]:
        for part in frame.parts():
            other = blended.copy()
            other[part] = digits[k, part]
            blended = crossover(blended, other)
    return blended


class PartitionCrossover:
    """Two variables are in one part if a term of the function, or a row, joins them."""

    def __init__(self, function: Quadratic, rows: Rows | None = None) -> None:
        self._linear = function.linear
        self._hessian = sp.csr_array(function.matrix + function.matrix.T)
        self._members: sp.csr_array | None = None
        if rows is not None and len(rows):
            size = rows.num_variables
            factors = np.vstack([np.c_[np.arange(size), np.arange(size)], rows.pairs])
            places = factors[rows.matrix.indices].ravel(), row_of_entries(rows.matrix).repeat(2)
            self._members = sp.csr_array((np.ones(len(places[0])), places), (size, len(rows)))

    def __call__(self, base: Array, other: Array) -> Array:
        """``base``, with those parts of ``other`` that leave the function no higher."""
        differing = np.flatnonzero(base != other)
        if not (count := len(differing)):
            return base
        step, lines = other - base, self._hessian[differing]
        changes = step[differing] * (self._linear[differing] + lines @ (base + step / 2))
        place = np.full(len(base), -1)
        place[differing] = np.arange(count)
        u, v = row_of_entries(lines), place[lines.indices]
        u, v = u[v >= 0], v[v >= 0]
        if self._members is not None:
            members = self._members[differing]
            delegates = np.empty(members.shape[1], int)  # any one variable stands for its row
            delegates[members.indices] = holders = row_of_entries(members)
            u, v = np.r_[u, holders], np.r_[v, delegates[members.indices]]
        parts = components(u, v, count)
        taken = differing[(np.bincount(parts, changes) <= 0)[parts]]
        child = base.copy()
        child[taken] = other[taken]
        return child
