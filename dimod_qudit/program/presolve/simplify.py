"""Fewer and narrower rows that admit the same points."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program.program import Program
from dimod_qudit.program.rows import Rows

# A smaller gain is not worth changing what a weight means for the row.
_BIG_M_RATIO = 100


def extremes(rows: Rows, span: Array) -> tuple[Array, Array]:
    """The least and greatest left side of each row over ``0..span``."""
    return rows.activity_bounds(np.zeros(len(span)), span)


def reach_of(rows: Rows, span: Array) -> Array:
    """For each stored entry, the greatest value of its column."""
    return rows.monomial_bounds(np.zeros(len(span)), span)[1][rows.matrix.indices]


def without_constant_rows(program: Program) -> Program:
    """Soft rows that hold no free variable become part of the offset."""
    constant = ~program.rows.hard & (np.diff(program.rows.matrix.indptr) == 0)
    if not constant.any():
        return program
    fixed = replace(program, rows=program.rows.select(np.flatnonzero(constant)))
    fixed = fixed.with_objective(program.objective)
    offset = float(fixed.score(np.zeros((1, len(program.lower))))[0][0])
    rows = program.rows.select(np.flatnonzero(~constant))
    return replace(program, objective=program.objective._replace(offset=offset), rows=rows)


def drop_redundant(rows: Rows, lower: Array, upper: Array, is_real: Array | None = None) -> Rows:
    """Without the rows that every point of the box satisfies."""
    least, most = rows.activity_bounds(lower, upper)
    # A continuous variable would use up the tolerance of a row that is no longer there.
    margin = rows.tolerance if is_real is None else rows.tolerance * ~rows.holds(is_real)
    return rows.select(np.flatnonzero((least < rows.lower - margin) | (most > rows.upper + margin)))


def shrink_big_m(rows: Rows, lower: Array, upper: Array, is_real: Array | None = None) -> Rows:
    """Cut a huge coefficient of a hard inequality down to about the row's worst violation.

    One step from the integer's worst value satisfies the row, before and after.
    """
    a, column, size = rows.matrix.data, rows.matrix.indices, np.abs(rows.matrix.data)
    unit = rows.reduce(np.minimum, np.where(size > 0, size, np.inf), np.inf)
    if not (size / _BIG_M_RATIO > rows.each(unit)).any():
        return rows
    least, most = rows.activity_bounds(lower, upper)
    with np.errstate(invalid="ignore"):
        worst = np.where(np.isinf(rows.lower), most - rows.upper, rows.lower - least)
        # A multiple of the smallest coefficient adds no digits to the row.
        enough = rows.each(np.maximum(np.ceil(worst / unit), 1) * unit)
    is_one_sided = np.isinf(rows.lower) | np.isinf(rows.upper)
    is_big = rows.each(rows.hard & is_one_sided) & (size / _BIG_M_RATIO > enough)
    if is_real is not None:
        is_big &= ~rows.columns_with(is_real)[column]
    if not is_big.any():
        return rows
    new, (low, high) = np.where(is_big, np.sign(a) * enough, a), rows.monomial_bounds(lower, upper)
    at_worst = np.where((a > 0) == rows.each(np.isinf(rows.lower)), high[column], low[column])
    at_worst = np.where(is_big, at_worst, 0)
    removed, added = (rows.reduce(np.add, values * at_worst, 0) for values in (a, new))
    sides = {side: getattr(rows, side) - removed + added for side in ("lower", "upper")}
    return replace(rows.with_data(new), **sides)


def strengthen_cliques(rows: Rows, span: Array) -> Rows:
    """Give unit coefficients to inequalities on bits that have room for just one of them.

    A bit with a negative coefficient counts when it is 0, so implications are among these.
    """
    if (np.abs(rows.matrix.data) == 1).all():
        return rows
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


def merge_parallel(rows: Rows, wanted: Array) -> tuple[Rows, Array]:
    """One ranged row for the ``wanted`` rows with equal or opposite left sides.

    Also returns the index of the new row that stands for each old one.
    """
    matrix, lower, upper = rows.matrix, rows.lower.copy(), rows.upper.copy()
    owner = np.arange(len(rows))
    # An irregular vector tells rows apart, which leaves only equal ones to compare entry by entry.
    fingerprint = np.abs(matrix @ np.sin(np.arange(1.0, matrix.shape[1] + 1) ** 1.5))
    ordered = np.sort(fingerprint)
    is_repeated = np.isin(fingerprint, ordered[1:][ordered[1:] == ordered[:-1]])
    if not is_repeated.any():
        return rows, owner
    first: dict[tuple[bytes, bytes], tuple[int, float]] = {}
    for r in np.flatnonzero(wanted & is_repeated & (np.diff(matrix.indptr) > 0)).tolist():
        entries = slice(matrix.indptr[r], matrix.indptr[r + 1])
        sign = np.sign(matrix.data[entries.start])
        key = matrix.indices[entries].tobytes(), (sign * matrix.data[entries]).tobytes()
        kept, kept_sign = first.setdefault(key, (r, sign))
        low, high = (lower[r], upper[r]) if sign == kept_sign else (-upper[r], -lower[r])
        lower[kept], upper[kept], owner[r] = max(lower[kept], low), min(upper[kept], high), kept
        if lower[kept] > upper[kept]:
            names = ", ".join(repr(rows.labels[i]) for i in np.flatnonzero(owner == kept))
            raise InfeasibleError(
                f"no integers satisfy all of {names}; relax or soften one of them"
            )
    is_kept = owner == np.arange(len(rows))
    merged = replace(rows, lower=lower, upper=upper).select(np.flatnonzero(is_kept))
    return merged, (np.cumsum(is_kept) - 1)[owner]
