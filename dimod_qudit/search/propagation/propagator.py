"""Whole points from guesses, or from the values of some variables."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, fold
from dimod_qudit.search.compile import jit
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.propagation.kernel import Inequalities, Narrowing, fix_and_propagate

# After so many passes over the terms, the variables that are left are only rounded.
_PASSES = 200


def _burden(rows: sp.csr_array, cost: Array, is_wide: Array) -> Array:
    """A wide column's cost is spread evenly over the rows ``<= side`` that it could relieve."""
    columns, a = rows.indices, rows.data
    relieves = is_wide[columns] & (a * cost[columns] < 0)
    count = np.maximum(np.bincount(columns, relieves, len(cost)), 1)
    prices = np.divide(-(cost / count)[columns], a, np.zeros(len(a)), where=relieves)
    return cost + fold(np.maximum, rows.indptr, prices, 0) @ rows


class Propagator:
    """Works on the columns of a linear form. Any thread may use it. This imports Numba.

    Attributes:
        leaning: 1 for a column that more rows keep from falling than from rising, -1 or 0.
        burden: A column's cost, with what it pushes up a makespan or the like through the rows.
    """

    def __init__(self, linear: Linear) -> None:
        self.linear, problem = linear, linear.problem
        self._box = np.array([problem["lower"], problem["upper"]], float)
        sides = np.r_[problem["row_upper"], -problem["row_lower"]]
        kept = np.flatnonzero(np.isfinite(sides))
        by_rows = sp.vstack([linear.matrix, -linear.matrix], format="csr")[kept]
        terms = abs(by_rows.data) * np.ptp(self._box, axis=0)[by_rows.indices]
        parts = (
            part
            for each in (by_rows, by_rows.tocsc())
            for part in (each.indptr.astype(np.int64), each.indices.astype(np.int64), each.data)
        )
        self.leaning = -np.sign(
            np.bincount(by_rows.indices, np.sign(by_rows.data), self._box.shape[1])
        )
        self.burden = _burden(by_rows, problem["cost"], np.ptp(self._box, axis=0) > 1)
        reach = fold(np.maximum, by_rows.indptr, terms, 0)
        self._rows = Inequalities._make([*parts, sides[kept], reach, problem["is_integer"] > 0])

    def prepare(self) -> None:
        """Load or compile the kernel."""
        jit.prepare(fix_and_propagate, self._rows, self._domains(), np.arange(1), np.zeros(1))

    def rounded(self, guess: Array, order: Array) -> Array:
        """A point of the program near a value for each column. Integers are fixed in this order."""
        return self._run(self._domains(), guess, order)

    def completed(self, given: Array, values: Array) -> Array:
        """A point of the program with these values in the ``given`` columns, and cheap others."""
        domains, cost = self._domains(), self.linear.problem["cost"]
        domains.box[:, given] = values
        guess = np.nan_to_num(np.where(cost < 0, *self._box[::-1]), posinf=0, neginf=0)
        return self._run(domains, guess, np.argsort(-abs(cost), kind="stable"))

    def _run(self, domains: Narrowing, guess: Array, order: Array) -> Array:
        values, order = guess.astype(float), order.astype(np.int64)
        order = order[np.argsort(~self._rows.is_integer[order], kind="stable")]
        fix_and_propagate(self._rows, domains, order, values)
        return self.linear.projected(values)

    def _domains(self) -> Narrowing:
        count, work = len(self._rows.sides), _PASSES * len(self._rows.columns) + 10**5
        of_rows = (np.zeros(count, kind) for kind in (float, np.int64, bool, bool, np.int64))
        trail, counts = np.empty((4 * self._box.size + 2, 3)), np.array([0, 0, work], np.int64)
        return Narrowing._make([self._box.copy(), *of_rows, trail, counts])
