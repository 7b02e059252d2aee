"""Rows with coprime integer coefficients, so that a violated one misses by at least 1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import steps
from dimod_qudit.program.rows import Rows

# The square of a larger left side is no longer exact in float64.
_LARGEST_ACTIVITY = 2.0**26
# Rounding never leaves the average coefficient fewer steps than this.
_FEWEST_STEPS = 1000
# A finer step than this share of the largest coefficient may come from rounded data.
_SUSPECT_STEP = 1e-5


class WholeRows(NamedTuple):
    """Each row in multiples of its step.

    Attributes:
        scale: One over the step; NaN for a row that has none.
        data, lower, upper: The whole coefficients and sides.
        is_exact: Whether they admit just the points that the row does. If not, they admit more.
    """

    scale: Array
    data: Array
    lower: Array
    upper: Array
    is_exact: Array


def whole_rows(rows: Rows, lower: Array, upper: Array, wanted: Array) -> WholeRows:
    """The ``wanted`` rows in whole numbers. Their variables must be integers in this box."""
    # A soft row's violation must be a whole number too, since it is priced.
    soft, indptr = ~rows.hard, rows.matrix.indptr
    rhs = np.where(np.isinf(rows.upper), rows.lower, rows.upper)
    size = np.insert(np.abs(rows.matrix.data), indptr[1:][soft], np.abs(rhs[soft]))
    indptr = indptr + np.r_[0, np.cumsum(soft)]

    step = np.where(wanted, steps.decimal_steps(indptr, size)[0], np.nan)
    step = np.fmin(step, steps.fraction_steps(indptr, size, wanted & np.isnan(step), 10**6))
    found = _in_steps(rows, lower, upper, step)
    largest = rows.reduce(np.maximum, np.abs(rows.matrix.data), 0)
    is_noisy = (
        wanted & (largest > 0) & ~(step > np.minimum(_SUSPECT_STEP * largest, rows.tolerance))
    )
    if not is_noisy.any():
        return found
    coarse = steps.noisy_steps(indptr, size, is_noisy)
    is_better = _in_steps(rows, lower, upper, coarse).is_exact | np.isnan(step)
    return _in_steps(rows, lower, upper, np.where(is_better & is_noisy, coarse, step))


def _in_steps(rows: Rows, lower: Array, upper: Array, step: Array) -> WholeRows:
    scale = 1 / step
    scale = np.where(abs(scale - np.rint(scale)) <= 1e-15 * scale, np.rint(scale), scale)
    scaled = np.nan_to_num(rows.matrix.data * rows.each(scale))
    data, slack = np.rint(scaled), rows.tolerance * scale
    low, high = rows.lower * scale - slack, rows.upper * scale + slack
    side = np.abs(np.where(np.isinf(high), low, high))
    error = np.where(abs(scaled - data) > 1e-15 * abs(data), abs(scaled - data), 0)
    drift = _drift(rows, lower, upper, data, error, side) if error.any() else 0.0
    # A side that is whole but for rounding is exact, whatever the tolerance.
    noise = np.minimum(1e-15 * side, 0.25)
    sides = [(np.ceil(low - noise + d), np.floor(high + noise - d)) for d in (-drift, drift)]
    is_exact = (sides[0][0] == sides[1][0]) & (sides[0][1] == sides[1][1])
    low, high = (
        np.where(rows.hard, found, np.rint(given * scale))
        for found, given in zip(sides[0], (rows.lower, rows.upper), strict=True)
    )
    is_exact = np.where(rows.hard, is_exact, drift <= slack)
    return WholeRows(scale, data, low + 0.0, high + 0.0, is_exact)


def _drift(rows: Rows, lower: Array, upper: Array, data: Array, error: Array, side: Array) -> Array:
    """How far the rounding of the coefficients can move a left side that is near its ``side``."""
    ends = [end[rows.matrix.indices] for end in rows.monomial_bounds(lower, upper)]
    reach = np.minimum(np.maximum(abs(ends[0]), abs(ends[1])), 2.0**53)
    terms = [data * np.clip(end, -reach, reach) for end in ends]
    rise = rows.reduce(np.add, np.maximum(np.maximum(*terms), 0), 0)
    fall = rows.reduce(np.add, np.maximum(-np.minimum(*terms), 0), 0)
    # Terms can be much larger than the side only as far as they cancel.
    share = rows.reduce(np.maximum, error / np.maximum(abs(data), 1e-100), 0)
    cancelling = share * (side + 1 + 2 * np.minimum(rise, fall))
    return np.minimum(rows.reduce(np.add, error * reach, 0), cancelling)


def check_sides(rows: Rows, whole: WholeRows) -> None:
    """Refuse an equality that falls between two steps."""
    for r in np.flatnonzero(whole.lower > whole.upper)[:1]:
        raise InfeasibleError(
            f"constraint {rows.labels[r]!r} cannot hold, because no integers give its right side; "
            "change that, or relax or soften the constraint"
        )


def scale_rows(rows: Rows, span: Array, weight: float) -> tuple[Rows, Array]:
    """Integer rows over ``0..span``, each with an upper side, and which of them were rounded.

    Args:
        weight: About the largest penalty weight that the rows will get.
    """
    rows, zero = rows.times(np.where(np.isinf(rows.upper), -1.0, 1.0)), np.zeros(len(span))
    whole = whole_rows(rows, zero, span, np.ones(len(rows), bool))
    check_sides(rows, whole)
    a, is_equality = rows.matrix.data, rows.lower == rows.upper
    reach = rows.monomial_bounds(zero, span)[1][rows.matrix.indices]
    size = rows.reduce(np.add, np.abs(a) * reach, 0) + np.abs(rows.upper)
    room = min(math.sqrt(2**50 / max(weight, 1)), _LARGEST_ACTIVITY)
    is_coarse = rows.reduce(np.maximum, np.abs(a - whole.data), 0) == 0
    limit = np.where(is_coarse | (whole.scale <= 1) | is_equality, _LARGEST_ACTIVITY, room)
    limit = np.maximum(limit, _FEWEST_STEPS * rows.reduce(np.add, reach, 0))
    fits = whole.scale * size <= limit
    for r in np.flatnonzero(~fits & is_equality & rows.hard)[:1]:
        raise ValueError(
            f"equality {rows.labels[r]!r} cannot be scaled to integers small enough for float64; "
            "round its coefficients to fewer digits, or replace it with two inequalities that "
            "allow a tolerance"
        )
    rounded = ~(fits & whole.is_exact)
    scale, data, lower, upper, _ = whole
    if (cut := rounded & ~(is_equality & rows.hard)).any():
        scale = np.divide(limit, size, out=scale, where=cut)
        # Every column is at least 0, so larger coefficients admit no new point.
        scaled, top = a * rows.each(scale), (rows.upper + rows.hard * rows.tolerance) * scale
        inward = np.where(rows.each(rows.hard), np.ceil(scaled), np.rint(scaled))
        data = np.where(rows.each(cut), inward, data)
        upper = np.where(cut, np.where(rows.hard, np.floor(top), np.rint(top)), upper)
        lower = np.where(cut, np.where(is_equality, upper, -np.inf), lower)
    scaled_rows = rows.times(scale).with_data(data)
    return replace(scaled_rows, lower=lower, upper=upper, tolerance=np.zeros(len(rows))), rounded
