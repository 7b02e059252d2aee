"""Solving a few dense equalities exactly over some of their bits, by meeting in the middle.

Hardly any step keeps such rows, so local search finds their solutions only by luck. Listing the
sums of each half of the bits and matching them tries 2**40 points for the price of 2**21.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program

_MOST_ROWS, _MOST_BITS, _MOST_MATCHES = 8, 40, 1024
_FEWEST_MEMBERS, _LEAST_WEIGHT = 12, 8


class Halves(NamedTuple):
    """The linear equalities with large whole coefficients, and the bits in them."""

    program: Program
    rows: Array
    bits: Array

    @classmethod
    def find(cls, program: Program) -> Halves | None:
        """None unless such rows are few, and there are few others."""
        rows, size = program.rows, len(program.variables)
        matrix, is_bit = rows.matrix, np.r_[program.is_bit, np.zeros(len(rows.pairs), bool)]
        is_heavy = is_bit[matrix.indices] & (np.abs(matrix.data) >= _LEAST_WEIGHT)
        is_plain = (matrix.indices < size) & (matrix.data % 1 == 0) & (np.abs(matrix.data) < 2**50)
        is_dense = (
            rows.hard & (rows.lower == rows.upper) & rows.reduce(np.logical_and, is_plain, True)
        )
        is_dense &= rows.reduce(np.add, 1 * is_heavy, 0) >= _FEWEST_MEMBERS
        if not 0 < is_dense.sum() <= _MOST_ROWS or len(rows) > 2 * is_dense.sum():
            return None
        members = np.unique(matrix.indices[rows.each(is_dense)])
        return cls(program, np.flatnonzero(is_dense), members[program.is_bit[members]])

    def solved(self, point: Array, count: int, rng: np.random.Generator) -> Array:
        """The best solution in ``count`` random bits, or else ``point``.

        The rows' other variables are tried at their values nearest 0, as befits a priced slack.
        """
        program, free = self.program, rng.permutation(self.bits)[: min(count, _MOST_BITS)]
        rows, base = program.rows.select(self.rows), point.copy()
        others = np.setdiff1d(rows.matrix.indices, self.bits)
        base[others], base[free] = np.clip(0, program.lower, program.upper)[others], 0
        # One random combination of the rows, modulo 2**64, stands for them all.
        mix = rng.integers(2**63, size=len(rows))
        need = mix @ np.rint(rows.upper - rows.activities(base[None])[0]).astype(np.int64)
        weights, half = mix @ rows.matrix[:, free].toarray().astype(np.int64), len(free) // 2
        left, right = _sums(weights[:half]), need - _sums(weights[half:])
        ordered, wanted = np.sort(left), np.sort(right)
        matches = wanted[ordered[np.searchsorted(ordered, wanted) % len(ordered)] == wanted]
        if not len(matches):
            return point
        matches = np.unique(rng.choice(matches, min(len(matches), _MOST_MATCHES), replace=False))
        words = _places(left, matches) | _places(right, matches) << half
        points = np.tile(base, (len(words), 1))
        points[:, free] = words[:, None] >> np.arange(len(free)) & 1
        energies, _, feasible = program.score(points)
        return points[np.lexsort((energies, ~feasible))[0]]


def _sums(weights: Array) -> Array:
    """The sum of each subset, at the index whose bits spell it."""
    sums = np.zeros(1, np.int64)
    for weight in weights:
        sums = np.r_[sums, sums + weight]
    return sums


def _places(sums: Array, wanted: Array) -> Array:
    """An index at which each of the sorted ``wanted`` values stands."""
    slots, places = np.searchsorted(wanted, sums) % len(wanted), np.zeros(len(wanted), np.int64)
    hits = np.flatnonzero(wanted[slots] == sums)
    places[slots[hits]] = hits
    return places
