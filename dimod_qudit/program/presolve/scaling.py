"""Rows with coprime integer coefficients, so that a violated one misses by at least 1."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Rows
from dimod_qudit.program.presolve.simplify import reach_of

# The square of a larger left side is no longer exact in float64.
_LARGEST_ACTIVITY = 2.0**26
# Rounding never leaves the average coefficient fewer steps than this.
_FEWEST_STEPS = 1000


def scale_rows(rows: Rows, span: Array, weight: float) -> tuple[Rows, Array]:
    """Integer rows over ``0..span``, each with an upper side, and which of them were rounded.

    Args:
        weight: About the largest penalty weight that the rows will get.
    """
    sign = np.where(np.isinf(rows.upper), -1.0, 1.0)
    row, a = row_of_entries(rows.matrix), rows.matrix.data
    rhs, is_equality = np.where(sign > 0, rows.upper, -rows.lower), rows.lower == rows.upper
    # A soft row's violation must be a whole number too, since it is priced.
    soft = np.flatnonzero(~rows.hard)
    scale = _integer_scale(np.r_[row, soft], np.abs(np.r_[a, rhs[soft]]), len(rows))

    reach = reach_of(rows, span)
    size = rows.reduce(np.add, np.abs(a) * reach, 0) + np.abs(rhs)
    room = min(math.sqrt(2**50 / max(weight, 1)), _LARGEST_ACTIVITY)
    limit = np.where((scale <= 1) | is_equality, _LARGEST_ACTIVITY, room)
    limit = np.maximum(limit, _FEWEST_STEPS * rows.reduce(np.add, reach, 0))
    # Digits that pass for noise beside the largest coefficient may add up over a wide range.
    scaled = np.nan_to_num(a * scale[row])
    drift = rows.reduce(np.add, np.abs(scaled - np.rint(scaled)) * reach, 0)
    is_faithful = drift <= scale * (rows.margin() / 10 + 1e-15 * size)
    rounded = ~(is_faithful & (scale * size <= limit))
    for r in np.flatnonzero(rounded & is_equality & rows.hard)[:1]:
        raise ValueError(
            f"equality {rows.labels[r]!r} cannot be scaled to integers small enough for float64; "
            "round its coefficients to fewer digits, or replace it with two inequalities that "
            "allow a tolerance"
        )
    scale[rounded] = limit[rounded] / size[rounded]

    # Every column is at least 0, so larger coefficients admit no new point.
    inward = rounded & rows.hard
    a, rhs = a * (sign * scale)[row], rhs * scale
    a = np.where(inward[row], np.ceil(a), np.rint(a))
    allowance = np.where(inward, 0, np.minimum(rows.margin() * scale + 1e-15 * abs(rhs), 0.25))
    upper = np.where(rows.hard, np.floor(rhs + allowance), np.rint(rhs))
    for r in np.flatnonzero(is_equality & rows.hard & (upper < rhs - allowance))[:1]:
        raise InfeasibleError(
            f"constraint {rows.labels[r]!r} cannot hold, because no integers give its right side; "
            "change that, or relax or soften the constraint"
        )
    matrix = sp.csr_array(
        (a, rows.matrix.indices, rows.matrix.indptr), rows.matrix.shape, copy=True
    )
    matrix.eliminate_zeros()
    return replace(
        rows,
        matrix=matrix,
        lower=np.where(is_equality, upper, -np.inf),
        upper=upper,
        tolerance=np.zeros(len(rows)),
        weight=rows.weight / scale ** np.where(rows.squared, 2, 1),
    ), rounded


def _integer_scale(row: Array, size: Array, num_rows: int) -> Array:
    """For each row, the factor that makes its entries coprime integers, or NaN."""
    largest, scale = np.zeros(num_rows), np.full(num_rows, np.nan)
    np.maximum.at(largest, row, size)
    for places in range(10):
        power = 10.0**places
        found = np.isnan(scale) & (largest * power <= (1e10 if places else 2**53))
        if not found.any():
            break
        owner, scaled = row[found[row]], size[found[row]] * power
        noise = np.minimum(1e-13 * power * largest, 1e-6)
        found[owner[abs(scaled - np.rint(scaled)) > noise[owner]]] = False
        divisor = np.zeros(num_rows, np.int64)
        np.gcd.at(divisor, owner, np.rint(scaled).astype(np.int64))
        scale[found] = power / np.maximum(divisor[found], 1)

    left = np.flatnonzero(np.isnan(scale))
    if left.size:
        order = np.argsort(row, kind="stable")
        starts = np.searchsorted(row[order], np.arange(num_rows + 1))
        for r in left:
            ratios = size[order[starts[r] : starts[r + 1]]] / largest[r]
            scale[r] = _common_denominator(ratios) / largest[r]
    return scale


def _common_denominator(ratios: Array) -> float:
    """The least common denominator of numbers such as 1/3 and 2/7, or NaN if it is huge."""
    common = 1
    for ratio in np.unique(ratios).tolist():
        fraction = Fraction(ratio).limit_denominator(10**6)
        common = math.lcm(common, fraction.denominator)
        if abs(fraction - ratio) > 1e-15 * ratio or common > 2**40:
            return math.nan
    return common
