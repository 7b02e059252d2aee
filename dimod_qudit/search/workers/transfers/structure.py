"""The sums within which amounts are transferred."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.problem import SearchProblem, needs_descent


class Sums(NamedTuple):
    """Every REAL variable is a member of one sum, if need be of one that is no row.

    Attributes:
        first, members, weights: Each sum's variables, and their biases in it.
        row: Each sum's row, or -1.
        shifts: For each row, what a transfer adds to it. A kernel needs its own copy.
    """

    first: Array
    members: Array
    weights: Array
    row: Array
    shifts: Array


def find_sums(problem: SearchProblem) -> Sums | None:
    """Rows without a common variable: equalities before the others, and long ones first.

    None unless a REAL variable is in a product, and only hard linear rows hold REAL variables.
    """
    program, rows = problem.program, problem.program.rows
    if not problem.shared(needs_descent):
        return None
    size, matrix, holds = problem.size, rows.matrix, rows.holds(program.is_real)
    if rows.columns_with(program.is_real)[size:].any() or not rows.hard[holds].all():
        return None
    is_left, parts = np.r_[program.is_real, np.zeros(len(rows.pairs), bool)], []
    is_real, order = is_left.copy(), np.lexsort((-np.diff(matrix.indptr), rows.lower < rows.upper))
    for r in order[holds[order]].tolist():
        entries = np.arange(matrix.indptr[r], matrix.indptr[r + 1])
        entries = entries[is_real[matrix.indices[entries]]]
        members = matrix.indices[entries]
        if len(members) > 1 and is_left[members].all():
            parts.append((members, matrix.data[entries], r))
            is_left[members] = False
    parts += [(np.array([v]), np.ones(1), -1) for v in np.flatnonzero(is_left)]
    groups, weights, row = zip(*parts, strict=True)
    first, members = np.cumsum([0, *map(len, groups)]), np.concatenate(groups).astype(np.int64)
    return Sums(first, members, np.concatenate(weights), np.array(row), np.zeros(len(rows)))


def filled(problem: SearchProblem, sums: Sums, point: Array, rng: np.random.Generator) -> Array:
    """The point with each sum brought within its sides.

    Members in a random order go as far as they can, and the last few share what is left.
    """
    program, rows, point = problem.program, problem.program.rows, point.copy()
    activities = rows.activities(point[None])[0]
    needs = np.clip(activities, rows.lower, rows.upper) - activities
    for k in np.flatnonzero(sums.row >= 0).tolist():
        order, need = rng.permutation(np.arange(*sums.first[k : k + 2])), needs[sums.row[k]]
        v, weights = sums.members[order], sums.weights[order] * np.copysign(1, need)
        rooms = weights * (np.where(weights > 0, program.upper[v], program.lower[v]) - point[v])
        rooms, first = np.minimum(rooms, abs(need)), len(v) - int((len(v) + 1) ** rng.random())
        taken = np.diff(np.minimum(np.cumsum(np.r_[0, rooms]), abs(need)))
        if shared := rooms[first:].sum():
            taken[first:] = rooms[first:] * taken[first:].sum() / shared
        point[v] = np.clip(point[v] + taken / weights, program.lower[v], program.upper[v])
    return point
