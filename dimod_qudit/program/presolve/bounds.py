"""Bounds that follow from the hard constraints."""

import math
from dataclasses import replace

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, row_of_entries, sum_by
from dimod_qudit.program.program import Program
from dimod_qudit.program.rows import Rows

# Two rows can push each other's bounds one unit a round; only rounds that find a first
# bound for some variable are free.
_MAX_ROUNDS = 50
_MAX_ELLIPSOID_VARIABLES = 300
# Past this, float64 no longer counts, and a bound is as good as none.
_LARGEST = 2.0**53


def tighten(program: Program) -> Program:
    """Narrow an integer program's bounds to finite ones, keeping every feasible point.

    Raises:
        InfeasibleError: The constraints contradict each other.
        ValueError: A variable stays unbounded.
    """
    return _with_finite_bounds(program, *narrowed(program))


def narrowed(program: Program) -> tuple[Array, Array]:
    """Bounds that keep every feasible point; they may stay infinite.

    Raises:
        InfeasibleError: The constraints contradict each other.
    """
    lower, upper = program.lower.copy(), program.upper.copy()
    _narrow(program, lower, upper)
    return lower, upper


@np.errstate(over="ignore", invalid="ignore")
def least_misses(program: Program) -> Array:
    """No point within the bounds violates each row by less."""
    rows = program.rows
    least, most = rows.activity_bounds(program.lower, program.upper)
    return np.fmax(least - rows.upper, rows.lower - most)


def check_rows_can_hold(program: Program) -> None:
    """Refuse a hard row that no point within the bounds satisfies."""
    rows, miss = program.rows, least_misses(program)
    for row in np.flatnonzero(rows.hard & (miss > rows.tolerance))[:1]:
        raise InfeasibleError(
            f"constraint {rows.labels[row]!r} cannot hold within the bounds of its variables: it "
            f"misses by at least {miss[row]:g}; widen the bounds, or relax or soften the constraint"
        )


def pinned_reals(program: Program) -> Program:
    """Fix each REAL variable that a hard equality holds alone."""
    rows, matrix = program.rows, program.rows.matrix
    if not program.is_real.any():
        return program
    is_alone = rows.hard & (rows.lower == rows.upper) & (np.diff(matrix.indptr) == 1)
    is_alone &= rows.reduce(np.maximum, matrix.indices, 0) < rows.num_variables
    alone = np.flatnonzero(is_alone & rows.holds(program.is_real))
    column, a = matrix.indices[matrix.indptr[alone]], matrix.data[matrix.indptr[alone]]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[column] = upper[column] = np.clip(rows.upper[alone] / a, lower[column], upper[column])
    return replace(program, lower=lower, upper=upper)


def bounded(program: Program) -> Program:
    """Like :func:`tighten`, but a contradiction leaves a box to search for near misses."""
    lower, upper = program.lower.copy(), program.upper.copy()
    try:
        _narrow(program, lower, upper)
    except InfeasibleError:
        lower = np.where(np.isfinite(program.lower), program.lower, lower)
        upper = np.where(np.isfinite(program.upper), program.upper, upper)
        if not np.isfinite(upper - lower).all():
            raise
    return _with_finite_bounds(program, lower, upper)


def _with_finite_bounds(program: Program, lower: Array, upper: Array) -> Program:
    for side, found in ("lower", lower), ("upper", upper):
        for i in np.flatnonzero(np.isinf(found))[:1]:
            v = program.variables[i]
            raise ValueError(
                f"variable {v!r} has no finite {side} bound and none follows from the "
                f"constraints; set one with cqm.set_{side}_bound({v!r}, ...), below 1e15 in size "
                "and other than 1e10, which stand for no bound"
            )
    return replace(program, lower=lower, upper=upper)


@np.errstate(over="ignore", invalid="ignore")
def _narrow(program: Program, lower: Array, upper: Array) -> None:
    """Propagate in place. On a contradiction the bounds are the last consistent ones."""
    rows = program.rows
    if not rows.hard.any():
        return
    margin = np.where(rows.hard, rows.tolerance, np.inf)
    rows = replace(rows, lower=rows.lower - margin, upper=rows.upper + margin)
    is_active, rounds = rows.hard, 0
    ellipsoids = _ellipsoid_bounds(rows)
    while rounds < _MAX_ROUNDS:
        is_active = is_active & _can_narrow(rows, lower, upper)
        if not is_active.any() and not ellipsoids.size:
            return
        active = rows.select(np.flatnonzero(is_active)) if len(rows) > 100 else rows
        implied = np.hstack([interval_bounds(active, lower, upper), ellipsoids])
        variable, new_lower, new_upper = implied[0].astype(int), lower.copy(), upper.copy()
        np.maximum.at(new_lower, variable, np.where(implied[1] > -_LARGEST, implied[1], -np.inf))
        np.minimum.at(new_upper, variable, np.where(implied[2] < _LARGEST, implied[2], np.inf))
        # A square can push an integer's one bound outwards until it overflows.
        whole = np.ceil(np.minimum(new_lower, _LARGEST)), np.floor(np.maximum(new_upper, -_LARGEST))
        new_lower, new_upper = np.where(program.is_real, (new_lower, new_upper), np.add(whole, 0.0))
        for i in np.flatnonzero(new_lower > new_upper)[:1]:
            blamed = rows.hard & rows.holds(np.arange(len(lower)) == i)
            names = [rows.labels[r] for r in np.flatnonzero(blamed)]
            raise InfeasibleError(
                f"the constraints leave no value for variable {program.variables[i]!r}; relax or "
                f"soften one of {', '.join(map(repr, names[:8]))}{', ...' * (len(names) > 8)}"
            )
        # Continuous bounds can creep for ever, so only a clear gain counts.
        gain = np.where(program.is_real, np.nan_to_num((new_upper - new_lower) / 20, posinf=1), 0)
        changed = (new_lower - gain > lower) | (new_upper + gain < upper)
        if not changed.any():
            return
        rounds += np.isinf([lower, upper]).sum() == np.isinf([new_lower, new_upper]).sum()
        lower[:], upper[:] = new_lower, new_upper
        is_active = rows.hard & rows.holds(changed)


def _can_narrow(rows: Rows, lower: Array, upper: Array) -> Array:
    """The rows in which one term can swing further than the row has room."""
    (least, most), ends = rows.activity_bounds(lower, upper), rows.monomial_bounds(lower, upper)
    swings = np.abs(rows.matrix.data) * (ends[1] - ends[0])[rows.matrix.indices]
    room = np.fmin(rows.upper - least, most - rows.lower)
    swing = rows.reduce(np.maximum, swings, 0)
    return np.isinf(swing) | ~(swing <= room)


def interval_bounds(rows: Rows, lower: Array, upper: Array) -> Array:
    """``(variable, least, most)`` for each entry, given the extremes of the rest of its row."""
    a, column, row = rows.matrix.data, rows.matrix.indices, row_of_entries(rows.matrix)
    ends = [a * end[column] for end in rows.monomial_bounds(lower, upper)]
    top = rows.upper[row] - _least_of_others(row, np.minimum(*ends), len(rows))
    bottom = rows.lower[row] + _least_of_others(row, -np.maximum(*ends), len(rows))
    implied = np.array([column, np.where(a > 0, bottom, top) / a, np.where(a > 0, top, bottom) / a])
    if not len(rows.pairs):
        return implied
    is_product = column >= len(lower)
    product, least, most = implied[:, is_product]
    factors = rows.pairs[product.astype(int) - len(lower)]
    if rows.is_wide:
        return np.hstack([implied[:, ~is_product], _roots(factors, least, most)])
    u, v = factors.T
    root = np.sqrt(np.maximum(most, 0)) * (1 + 1e-12)
    parts = [implied[:, ~is_product], np.array([u, -root, root])[:, u == v]]
    for factor, other in ((u, v), (v, u)):
        low, high = lower[other], upper[other]
        usable = (u != v) & ((low > 0) | (high < 0))  # the other factor is never zero
        with np.errstate(invalid="ignore", divide="ignore"):
            quotients = np.array([least / low, least / high, most / low, most / high])
        extremes = [factor, np.fmin.reduce(quotients), np.fmax.reduce(quotients)]
        parts.append(np.array(extremes)[:, usable])
    return np.hstack(parts)


def _roots(factors: Array, least: Array, most: Array) -> Array:
    """``(variable, least, most)`` for those products that are powers of one variable."""
    power, ends = (factors >= 0).sum(axis=1), np.array([least, most])
    roots = np.sign(ends) * np.abs(ends) ** (1 / power)
    roots = np.where(power % 2, roots, np.maximum(roots[1], 0) * [[-1], [1]])
    roots += 1e-12 * np.abs(np.nan_to_num(roots)) * [[-1], [1]]
    is_power = ((factors == factors[:, -1:]) | (factors < 0)).all(axis=1)
    return np.array([factors[:, -1], *roots])[:, is_power]


def _least_of_others(row: Array, least: Array, num_rows: int) -> Array:
    """For each entry, a lower bound on the sum of the other entries of its row."""
    infinite = np.isinf(least)
    finite = np.where(infinite, 0, least)
    rounding = 1e-14 * sum_by(row, abs(finite), num_rows)
    others = (sum_by(row, finite, num_rows) - rounding)[row] - finite
    return np.where(sum_by(row, infinite, num_rows)[row] > infinite, -np.inf, others)


def _ellipsoid_bounds(rows: Rows) -> Array:
    """``(variable, least, most)`` from the box around each strictly convex row.

    Intervals learn nothing from such a row once its cross terms can be negative.
    """
    size, matrix, parts = rows.num_variables, rows.matrix, [np.empty((3, 0))]
    has_products = np.unique(row_of_entries(matrix)[matrix.indices >= size])
    for r in has_products[rows.hard[has_products]]:
        entries = slice(matrix.indptr[r], matrix.indptr[r + 1])
        sign, limit = (1, rows.upper[r]) if math.isfinite(rows.upper[r]) else (-1, -rows.lower[r])
        column, a = matrix.indices[entries], sign * matrix.data[entries]
        linear, pairs = column < size, rows.pairs[column[column >= size] - size]
        if (pairs[:, :-2] >= 0).any():
            continue
        pairs = pairs[:, -2:]
        members = np.union1d(pairs, column[linear])
        if not (pairs[:, 0] == pairs[:, 1]).sum() == len(members) <= _MAX_ELLIPSOID_VARIABLES:
            continue
        form, slope = np.zeros((len(members),) * 2), np.zeros(len(members))
        form[tuple(np.searchsorted(members, pairs).T)] = a[~linear] / 2
        slope[np.searchsorted(members, column[linear])] = a[linear]
        form = form + form.T
        eigenvalues = np.linalg.eigvalsh(form)
        if eigenvalues[0] <= 1e-6 * abs(eigenvalues[-1]):
            continue
        inverse = np.linalg.inv(form)
        centre = -inverse @ slope / 2
        depth = centre @ form @ centre
        radius = np.sqrt(max(limit + depth + 1e-8 * (abs(limit) + depth), 0) * inverse.diagonal())
        parts.append(np.array([members, centre - radius, centre + radius]))
    return np.hstack(parts)
