"""Programs rewritten into what branch and bound takes. New variables follow the old ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program, Rows

# No tolerance of a solver lets it miss a row of such small whole numbers.
_BASE = 2.0**10
# The span up to which a variable counts towards a distance, and how many such variables do.
_WIDEST, _MOST_WIDE = 10**5, 1000


def without_soft_rows(program: Program) -> Program:
    """Append a priced REAL variable that takes up the violation of each side of a soft row."""
    rows, size = program.rows, len(program.variables)
    short, over = (np.flatnonzero(~rows.hard & np.isfinite(s)) for s in (rows.lower, rows.upper))
    row, count = np.r_[short, over], len(short) + len(over)
    if not count:
        return program
    signs = np.r_[np.ones(len(short)), -np.ones(len(over))]
    slacks = sp.csr_array((signs, (row, np.arange(count))), (len(rows), count))
    program = _with_columns(program, slacks, "REAL", 0)
    weight, squared = np.r_[np.zeros(size), rows.weight[row]], np.pad(rows.squared[row], (size, 0))
    used = np.flatnonzero(squared)
    prices = Quadratic.from_terms(weight * ~squared, used, used, weight[used], 0)
    rows = replace(program.rows, weight=np.full(len(rows), np.inf))
    return replace(program, objective=program.objective.plus(prices), rows=rows)


def with_violations(program: Program, point: Array) -> Array:
    """A point with the values of the variables that :func:`without_soft_rows` appends."""
    rows, soft = program.rows, ~program.rows.hard
    if not soft.any():
        return point
    activity = rows.activities(point[None])[0]
    misses = np.r_[(rows.lower - activity)[soft], (activity - rows.upper)[soft]]
    return np.r_[point, np.maximum(misses[np.isfinite(misses)], 0)]


def widened(program: Program, marked: Array) -> Program:
    """Move the sides of the marked hard rows out by nearly all of their tolerance."""
    rows = program.rows
    margin = 0.99 * rows.tolerance * (marked & rows.hard)
    return replace(
        program, rows=replace(rows, lower=rows.lower - margin, upper=rows.upper + margin)
    )


def without_ranges(program: Program) -> Program:
    """Two inequalities for each row that has two different sides."""
    rows = program.rows
    ranged = np.flatnonzero(np.isfinite(rows.upper - rows.lower) & (rows.lower < rows.upper))
    if not len(ranged):
        return program
    doubled = rows.select(np.r_[np.arange(len(rows)), ranged])
    doubled.lower[ranged], doubled.upper[len(rows) :] = -np.inf, np.inf
    return replace(program, rows=doubled)


def with_carries(program: Program) -> Program:
    """Split each row of large whole numbers into digits, as in long addition.

    ``a x <= b`` holds just if an integer ``t`` has ``a_low x - base t <= b_low`` and
    ``a_high x + t <= b_high``. The rows must have no ranges.
    """
    while True:
        rows = program.rows
        largest = rows.reduce(np.maximum, np.abs(rows.matrix.data), 0)
        is_large = (largest > _BASE) & (rows.tolerance == 0)
        if not (count := int(is_large.sum())):
            return program
        large = np.flatnonzero(is_large)
        both = rows.select(np.r_[np.arange(len(rows)), large])
        part = np.r_[is_large, np.full(count, 2)]
        digits = replace(
            both.with_data(_digit(both.matrix.data, both.each(part))),
            lower=_digit(both.lower, part),
            upper=_digit(both.upper, part),
        )
        places = np.r_[large, len(rows) + np.arange(count)], np.tile(np.arange(count), 2)
        carries = sp.csr_array((np.repeat([-_BASE, 1], count), places), (len(both), count))
        program = _with_columns(replace(program, rows=digits), carries, "INTEGER", -np.inf)


def _digit(values: Array, part: Array) -> Array:
    """The low digit where ``part`` is 1, the rest where it is 2, and otherwise all."""
    high = np.trunc(np.where(np.isinf(values), 0, values) / _BASE)
    return np.select(
        [np.isinf(values), part == 1, part == 2], [values, values - _BASE * high, high], values
    )


def _with_columns(program: Program, columns: sp.csr_array, vartype: str, lower: float) -> Program:
    size, count = len(program.variables), columns.shape[1]
    return replace(
        program.padded(size + count),
        variables=list(range(size + count)),
        vartypes=np.r_[program.vartypes, [vartype] * count],
        lower=np.r_[program.lower, np.full(count, lower)],
        upper=np.r_[program.upper, np.full(count, np.inf)],
        rows=program.rows.with_columns(columns),
        discrete=np.empty(0, int),
    )


def elastic(source: Program) -> Program:
    """The problem of least total violation. Only discrete constraints stay hard."""
    size, weight = len(source.variables), np.ones(len(source.rows))
    weight[source.discrete] = np.inf
    rows = replace(source.rows, weight=weight, squared=np.zeros(len(weight), bool))
    rows = rows.select(np.flatnonzero(source.rows.hard))
    return replace(source, rows=rows).with_objective(Quadratic.zero(size))


def at_distance(program: Program, points: Array, distance: int) -> Program:
    """Append rows that make ``distance`` of the integers differ from each of the points.

    A variable of two values counts by itself. A wider one gets a bit for lying above its value in
    the point and a bit for lying below, unless it is too wide for that to be solved reliably.
    """
    size, lower, upper = len(program.variables), program.lower, program.upper
    span = np.where(program.is_real, 0, upper - lower)
    pairs, wide = np.flatnonzero(span == 1), np.flatnonzero((span > 1) & (span <= _WIDEST))
    wide = wide[:_MOST_WIDE]
    count, each = 2 * len(wide) * len(points), np.arange(2 * len(wide))
    extended = _with_columns(program, sp.csr_array((len(program.rows), count)), "INTEGER", 0)
    extended.upper[size:], rows = 1, extended.rows
    for number, point in enumerate(points):
        bits, sign = size + len(each) * number + each, np.where(point == lower, 1, -1)[pairs]
        # x - (value + 1 - lower) above >= lower, and -x - (upper + 1 - value) below >= -upper
        ways, ends = np.repeat([1, -1], len(wide)), np.r_[lower[wide], -upper[wide]]
        steps = ways * np.tile(point[wide], 2) + 1 - ends
        values = np.r_[ways, -steps, sign, np.ones(len(bits))]
        row = np.r_[each, each, np.full(len(pairs) + len(bits), len(each))]
        column = np.r_[wide, wide, bits, pairs, bits]
        least = np.r_[ends, distance + sign @ point[pairs]]
        matrix = sp.csr_array((values, (row, column)), (len(least), rows.matrix.shape[1]))
        none, endless = np.zeros(len(least)), np.full(len(least), np.inf)
        labels: list[Any] = [("distance", number, k) for k in range(len(least))]
        rows = rows.joined(
            Rows(labels, matrix, rows.pairs, least, endless, none, endless, none > 0)
        )
    return replace(extended, rows=rows)
