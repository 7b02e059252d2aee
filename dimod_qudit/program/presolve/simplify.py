"""Fewer and narrower rows that admit the same points. Every variable starts at 0."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Rows

# A smaller gain is not worth changing what a weight means for the row.
_BIG_M_RATIO = 100


def extremes(rows: Rows, span: Array) -> tuple[Array, Array]:
    """The least and greatest left side of each row."""
    return rows.activity_bounds(np.zeros(len(span)), span)


def reach_of(rows: Rows, span: Array) -> Array:
    """For each stored entry, the greatest value of its column."""
    return rows.monomial_bounds(np.zeros(len(span)), span)[1][rows.matrix.indices]


def drop_redundant(rows: Rows, span: Array) -> Rows:
    """Without the rows that every point satisfies."""
    (least, most), margin = extremes(rows, span), rows.margin()
    return rows.select(np.flatnonzero((least < rows.lower - margin) | (most > rows.upper + margin)))


def shrink_big_m(rows: Rows, span: Array) -> Rows:
    """Cut a huge coefficient of a hard inequality down to about the row's worst violation.

    One step from the variable's worst value satisfies the row, before and after.
    """
    a, row = rows.matrix.data, row_of_entries(rows.matrix)
    (least, most), size = extremes(rows, span), np.abs(a)
    worst = np.maximum(most - rows.upper, rows.lower - least)
    # A multiple of the smallest coefficient adds no digits to the row.
    unit = rows.reduce(np.minimum, np.where(size > 0, size, np.inf), np.inf)[row]
    enough = np.maximum(np.ceil(worst[row] / unit), 1) * unit
    is_big = (rows.hard & (rows.lower != rows.upper))[row] & (size > _BIG_M_RATIO * enough)
    if not is_big.any():
        return rows
    new = np.where(is_big, np.sign(a) * enough, a)
    reach = reach_of(rows, span)
    at_worst = is_big * reach * ((a > 0) == np.isinf(rows.lower)[row])
    removed, added = (rows.reduce(np.add, values * at_worst, 0) for values in (a, new))
    matrix = sp.csr_array((new, rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape)
    lower, upper = (side - removed + added for side in (rows.lower, rows.upper))
    return replace(rows, matrix=matrix, lower=lower, upper=upper)


def strengthen_cliques(rows: Rows, span: Array) -> Rows:
    """Give unit coefficients to inequalities on bits that have room for just one of them.

    A bit with a negative coefficient counts when it is 0, so implications are among these.
    """
    a, row = rows.matrix.data, row_of_entries(rows.matrix)
    size, room = np.abs(a), rows.upper - extremes(rows, span)[0]
    reach = reach_of(rows, span)
    smallest = rows.reduce(np.minimum, size, np.inf)
    is_smallest = size == smallest[row]
    second = rows.reduce(np.minimum, np.where(is_smallest, np.inf, size), np.inf)
    second = np.where(rows.reduce(np.add, 1.0 * is_smallest, 0) > 1, smallest, second)
    clique = rows.hard & np.isinf(rows.lower) & (rows.reduce(np.maximum, reach, 0) == 1)
    clique &= (rows.reduce(np.maximum, size, 0) <= room) & (smallest + second > room)
    entries = np.where(clique[row], np.sign(a), a), rows.matrix.indices, rows.matrix.indptr
    upper = np.where(clique, 1 - rows.reduce(np.add, 1.0 * (a < 0), 0), rows.upper)
    return replace(rows, matrix=sp.csr_array(entries, rows.matrix.shape), upper=upper)


def merge_parallel(rows: Rows) -> tuple[Rows, list[list[Hashable]]]:
    """One ranged row for the hard rows with equal or opposite left sides, and their labels."""
    matrix, lower, upper = rows.matrix, rows.lower.copy(), rows.upper.copy()
    members = [[label] for label in rows.labels]
    # Any fixed vector tells most rows apart, which leaves few to compare entry by entry.
    fingerprint = np.abs(matrix @ np.sqrt(np.arange(2, matrix.shape[1] + 2)))
    _, group, count = np.unique(fingerprint, return_inverse=True, return_counts=True)
    first: dict[tuple[bytes, bytes], tuple[int, float]] = {}
    for r in np.flatnonzero(rows.hard & (count[group] > 1) & (np.diff(matrix.indptr) > 0)).tolist():
        entries = slice(matrix.indptr[r], matrix.indptr[r + 1])
        sign = np.sign(matrix.data[entries.start])
        key = matrix.indices[entries].tobytes(), (sign * matrix.data[entries]).tobytes()
        kept, kept_sign = first.setdefault(key, (r, sign))
        if kept == r:
            continue
        low, high = (lower[r], upper[r]) if sign == kept_sign else (-upper[r], -lower[r])
        lower[kept], upper[kept] = max(lower[kept], low), min(upper[kept], high)
        members[kept].append(members[r].pop())
        if lower[kept] > upper[kept]:
            raise InfeasibleError(
                f"no integers satisfy all of {', '.join(map(repr, members[kept]))}; relax or "
                "soften one of them"
            )
    kept_rows = np.flatnonzero([len(labels) for labels in members])
    return replace(rows, lower=lower, upper=upper).select(kept_rows), list(filter(None, members))
