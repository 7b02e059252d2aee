"""Exact removal of bits that have at most two neighbours.

With ``x`` at its best, ``x (a + b y + c z)`` is ``min(0, a + b y + c z)``. Any function of two
bits is quadratic, so it replaces ``x`` by terms in ``y``, ``z`` and ``y z``.
"""

import math
import time
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, fold, sum_by

# A round passes over the whole graph, which is not worth it for a smaller share of the bits.
_LEAST_SHARE = 0.07


class _IndependentSet(NamedTuple):
    """Bits of which no two are neighbours, each with its slope ``linear + couplings @ point``."""

    is_kept: Array
    linear: Array
    couplings: sp.csr_array


class Elimination:
    """A function of bits without squares, minimized over those of low degree.

    Attributes:
        kept: The bits that remain, in order.
        objective: The function of those.
    """

    def __init__(self, objective: Quadratic, deadline: float = math.inf) -> None:
        self.objective, self.kept = objective, np.arange(len(objective.linear))
        self._rounds, rng = list[_IndependentSet](), np.random.default_rng(0)
        while time.perf_counter() < deadline:
            matrix, size = self.objective.matrix, len(self.kept)
            is_low = np.diff(matrix.indptr) + np.bincount(matrix.indices, minlength=size) <= 2
            if is_low.sum() <= _LEAST_SHARE * size:
                break
            low, rank = np.flatnonzero(is_low), is_low * (1 + rng.permutation(size))
            rows = sp.csr_array(matrix[low] + matrix[:, low].T)
            is_first = rank[low] > fold(np.maximum, rows.indptr, rank[rows.indices], 0)
            self._remove(low[is_first], rows[np.flatnonzero(is_first)])

    def restore(self, point: Array) -> Array:
        """The best point of the whole function that has these values for the kept bits."""
        for is_kept, linear, couplings in reversed(self._rounds):
            full = np.zeros(len(is_kept))
            full[is_kept] = point
            full[~is_kept] = linear + couplings @ full < 0
            point = full
        return point

    def _remove(self, bits: Array, rows: sp.csr_array) -> None:
        (linear, _, offset), is_kept = self.objective, np.ones(len(self.kept), bool)
        is_kept[bits], a, degrees = False, linear[bits], np.diff(rows.indptr)
        self._rounds.append(_IndependentSet(is_kept, a, rows))
        alone, is_pair = np.minimum(a, 0), degrees == 2
        with_one = np.minimum(np.repeat(a, degrees) + rows.data, 0) - np.repeat(alone, degrees)
        y = rows.indptr[:-1][is_pair]
        with_both = np.minimum(a[is_pair] + rows.data[y] + rows.data[y + 1], 0) - alone[is_pair]

        (u, v, bias), place = self.objective.terms(), np.cumsum(is_kept) - 1
        stays = is_kept[u] & is_kept[v]
        self.kept, self.objective = (
            self.kept[is_kept],
            Quadratic.from_terms(
                (linear + sum_by(rows.indices, with_one, len(linear)))[is_kept],
                place[np.r_[u[stays], rows.indices[y]]],
                place[np.r_[v[stays], rows.indices[y + 1]]],
                np.r_[bias[stays], with_both - with_one[y] - with_one[y + 1]],
                offset + alone.sum(),
            ),
        )
        self.objective.matrix.eliminate_zeros()
