"""Dense equalities with large coefficients, as in subset sums and market splits.

Hardly any step keeps such rows, so local search solves them only by luck. The points that nearly
meet them are those of a lattice that lie near one target (Aardal, Hurkens and Lenstra, 2000).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, Rows
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem

# Each row adds a dimension to the lattice, and each point found has to be judged.
_MOST_ROWS, _MOST_FOUND = 40, 512
# Local search meets a row that is short or has few different coefficients. A variable of more
# values than the widest is no digit, but takes up a remainder.
_FEWEST_MEMBERS, _LEAST_VARIETY, _WIDEST = 12, 6, 2**20


class Lattice(NamedTuple):
    """A vector for each free variable, with its unit step and its terms; and last the target.

    Attributes:
        weights: They scale each coordinate so that a good point is about 1 from the target in it.
        counts: Of the points ``found``, and of the nodes visited.
    """

    basis: Array
    weights: Array
    spans: Array
    found: Array
    counts: Array
    orthogonal: Array
    mu: Array
    lengths: Array
    limits: Array
    shortest: Array
    x: Array
    steps: Array
    partial: Array
    sums: Array
    stale: Array

    @classmethod
    def of(cls, terms: Array, spans: Array) -> Lattice:
        """For the dense ``terms``, rows by variables, of variables from 0 to ``spans``."""
        count, size = terms.shape
        basis = np.eye(size + 1, size + count + -(size + count) % 4)
        basis[size], basis[:size, size : size + count] = 0, terms.T
        line, table = np.zeros(size), np.zeros((size, size + 1))
        tables = basis, table, line, line, line, line, line
        walk = np.zeros(size + 1), table, np.zeros(size, np.int64)
        found, counts = np.zeros((_MOST_FOUND, size)), np.zeros(2, np.int64)
        fields = basis, np.zeros(basis.shape[1]), spans, found, counts, *tables, *walk
        return cls._make(map(np.copy, fields))

    def aim(self, sides: Array, deviations: Array) -> float:
        """Set each row's wanted value and typical error; return the squared radius to search."""
        size, spans, end = len(self.spans), self.spans, len(self.spans) + len(sides)
        self.basis[size, :end] = np.r_[spans / 2, sides]
        self.weights[:end] = 1 / np.r_[np.sqrt(spans * (spans + 2) / 12), deviations]
        return size + 0.01 + 2 * float(np.sqrt(np.count_nonzero(spans > 1)))


class Equalities(NamedTuple):
    """The rows, the integers that must meet them, and the slacks that take up what is left.

    Attributes:
        terms: Of the ``members``, as a sparse matrix by columns.
        least, most: What each row's slacks can take up. A soft row is its own slack.
    """

    program: Program
    rows: Rows
    members: Array
    terms: sp.csc_array
    slacks: list[tuple[int, int, float]]
    least: Array
    most: Array

    @classmethod
    def find(cls, program: Program) -> Equalities | None:
        """None unless such rows are few, and there are no more other equalities than these."""
        rows, size, span = program.rows, len(program.variables), program.upper - program.lower
        is_equality = rows.lower == rows.upper
        is_long = is_equality & (np.diff(rows.matrix.indptr) >= _FEWEST_MEMBERS)
        is_digit = np.r_[~program.is_real & (span <= _WIDEST), np.zeros(len(rows.pairs), bool)]
        if not 0 < is_long.sum() <= 2 * _MOST_ROWS or is_equality.sum() > 4 * _MOST_ROWS:
            return None
        dense = []
        for r in np.flatnonzero(is_long).tolist():
            entries = slice(*rows.matrix.indptr[r : r + 2])
            columns, a = rows.matrix.indices[entries], abs(rows.matrix.data[entries])
            a = a[is_digit[columns]]
            is_varied = len(a) >= _FEWEST_MEMBERS and len(np.unique(a)) >= _LEAST_VARIETY
            if is_varied and columns.max() < size and len(a) >= len(columns) - 2:
                dense.append(r)
        if not 0 < len(dense) <= _MOST_ROWS or is_equality.sum() > 2 * len(dense):
            return None
        rows = rows.select(np.array(dense))
        columns, a, row = rows.matrix.indices, rows.matrix.data, rows.each(np.arange(len(rows)))
        # A wide integer of one row, whose steps are that row's finest, only fills it up.
        is_finest = abs(a) == rows.each(rows.reduce(np.minimum, abs(a), np.inf))
        widest = rows.each(rows.reduce(np.maximum, span[columns] * ~is_finest, 1))
        is_slack = is_finest & (np.bincount(columns)[columns] == 1) & (span[columns] > widest)
        is_slack |= ~is_digit[columns]
        ends = [np.where(is_slack, a * end[columns], 0) for end in (program.lower, program.upper)]
        least = np.where(rows.hard, rows.reduce(np.add, np.minimum(*ends), 0), -np.inf)
        most = np.where(rows.hard, rows.reduce(np.add, np.maximum(*ends), 0), np.inf)
        slacks = list(zip(*(x[is_slack].tolist() for x in (row, columns, a)), strict=True))
        members = np.unique(columns[~is_slack])
        return cls(program, rows, members, rows.matrix.tocsc()[:, members], slacks, least, most)

    def remainders(self, values: Array) -> Array:
        """What each row leaves to its slacks, for rows of the members' values."""
        return self.rows.upper - (self.terms @ values.T).T

    def filled(self, point: Array, values: Array) -> Array:
        """``point`` with each row of the members' values, and slacks that take up the rest."""
        points, needs = np.tile(point, (len(values), 1)), self.remainders(values)
        points[:, self.members], program = values, self.program
        for r, v, a in self.slacks:
            wanted = needs[:, r] / a if program.is_real[v] else np.rint(needs[:, r] / a)
            points[:, v] = np.clip(wanted, program.lower[v], program.upper[v])
            needs[:, r] -= a * points[:, v]
        return points


def find_equalities(problem: SearchProblem) -> Equalities | None:
    """For :meth:`Task.shared`."""
    return Equalities.find(problem.shared(Engine).boxed)
