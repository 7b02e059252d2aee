"""Variables that only take up the slack of one equality, which a search need not move."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program.presolve.simplify import drop_redundant
from dimod_qudit.program.program import Program


class RemovedSlacks(NamedTuple):
    """The variables taken out of ``program``: heaviest first within each of their rows."""

    program: Program
    variables: Array
    rows: Array
    weights: Array

    def filled(self, point: Array) -> Array:
        """A point with the values that make the equalities hold, as far as their bounds allow."""
        if not len(self.variables):
            return point
        program, column, a = self.program, self.variables, self.weights
        low, high = program.lower[column], program.upper[column]
        is_alone = np.bincount(self.rows)[self.rows] == 1
        point[column] = np.where(is_alone, 0, np.where(a > 0, low, high))
        need = program.rows.upper - program.rows.activities(point[None])[0]
        point[column[is_alone]] = np.clip(need[self.rows] / a, low, high)[is_alone]
        for k in np.flatnonzero(~is_alone).tolist():
            steps = np.clip(need[self.rows[k]] // abs(a[k]), 0, high[k] - low[k])
            point[column[k]] += np.sign(a[k]) * steps
            need[self.rows[k]] -= abs(a[k]) * steps
        return point


def without_slacks(program: Program) -> tuple[Program, RemovedSlacks]:
    """The program with its slacks at 0 and in no term; their equalities become ranges.

    A slack's cost goes to the rest of its row: a linear one to the objective, and a square to a
    soft row with a quadratic penalty.
    """
    rows, (linear, matrix, _) = program.rows, program.objective
    slacks = _find(program)
    _, column, row, a = slacks
    if not len(column):
        return program, slacks
    ends = a * program.lower[column], a * program.upper[column]
    lower, upper = rows.lower.copy(), rows.upper.copy()
    np.subtract.at(lower, row, np.maximum(*ends))
    np.subtract.at(upper, row, np.minimum(*ends))
    is_kept = np.ones(rows.matrix.shape[1])
    is_kept[column] = 0
    rest = rows.with_data(rows.matrix.data * is_kept[rows.matrix.indices])

    size, squares = len(linear), matrix.diagonal()[column]
    factors = np.bincount(row, linear[column] / a, len(rows))
    moved = -factors @ rest.matrix
    constant = factors[np.unique(row)] @ rows.upper[np.unique(row)]
    objective = program.substituted(np.zeros(size), is_kept[:size]).objective.plus(
        Quadratic.from_terms(
            moved[:size], rows.pairs[:, 0], rows.pairs[:, 1], moved[size:], constant
        )
    )
    curved = squares > 0
    both = rest.select(np.r_[np.arange(len(rows)), row[curved]])
    priced = replace(
        both,
        lower=np.r_[lower, rows.lower[row[curved]]],
        upper=np.r_[upper, rows.upper[row[curved]]],
        weight=np.r_[rows.weight, (squares / a**2)[curved]],
        squared=np.r_[rows.squared, curved[curved]],
    )
    box = (np.where(is_kept[:size], end, 0) for end in (program.lower, program.upper))
    reduced = replace(program, objective=objective, lower=next(box), upper=next(box))
    needed = drop_redundant(priced, reduced.lower, reduced.upper, program.is_real)
    return replace(reduced, rows=needed), slacks


def _find(program: Program) -> RemovedSlacks:
    rows, matrix, size = program.rows, program.rows.matrix, len(program.variables)
    is_lone = np.bincount(matrix.indices, minlength=matrix.shape[1]) == 1
    is_equality = rows.each(rows.hard & (rows.lower == rows.upper))
    # Bits of weight 1 are cases, not slacks.
    is_case = program.is_bit.all() and (matrix.data == 1).all()
    if is_case or not (is_lone[matrix.indices] & is_equality).any():
        return RemovedSlacks(program, *np.empty((3, 0), int))
    (u, v, _), squares = program.objective.terms(), program.objective.matrix.diagonal()
    is_lone[np.r_[u[u != v], v[u != v], rows.pairs.ravel(), np.flatnonzero(squares < 0)]] = False
    is_lone[size:] = False
    entries = np.flatnonzero(is_lone[matrix.indices] & is_equality)
    row = np.searchsorted(matrix.indptr, entries, side="right") - 1
    column, a = matrix.indices[entries], matrix.data[entries]
    span, is_whole = (program.upper - program.lower)[column], rows.tolerance[row] == 0

    # Several integers without a cost count as one if their weights leave no gap, as 1, 2, 4 do.
    is_digit = is_whole & (program.objective.linear[column] == 0) & (squares[column] == 0)
    taken, digits = [], np.flatnonzero(is_digit & np.isfinite(span))
    for r in np.unique(row[digits][abs(a[digits]) > 1]).tolist():
        members = digits[slice(*np.searchsorted(row[digits], [r, r + 1]))]
        members = members[np.argsort(abs(a[members]), kind="stable")]
        reach = np.cumsum(np.r_[0, abs(a[members]) * span[members]])
        if (abs(a[members]) <= reach[:-1] + 1).all():
            taken.append(members[::-1])
    # In any other row, the widest variable that can take every value the row leaves it.
    is_wide = program.is_real[column] | (is_whole & (abs(a) == 1) & (span > 1))
    wide = np.flatnonzero(is_wide & ~np.isin(row, [row[members[0]] for members in taken]))
    wide = wide[np.argsort(-span[wide], kind="stable")]
    found = np.concatenate([*taken, wide[np.unique(row[wide], return_index=True)[1]]])
    return RemovedSlacks(program, column[found], row[found], a[found])
