"""How far a row may be missed and still hold: the rule of ``docs/feasibility.md``."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import steps
from dimod_qudit.program.rows import Rows

# The tolerances of dimod's own feasibility check.
ATOL, RTOL = 1e-8, 1e-6
# How far other solvers let a value stray from an integer or a bound.
SOLVER_TOLERANCE = 1e-5
_UNDER_HALF = 0.499


def tolerances(rows: Rows, rhs: Array, vartypes: Array, is_fixed: Array) -> Array:
    """The violation that each row may have, given its right side as the user wrote it."""
    size = np.abs(rows.matrix.data)
    largest, smallest = rows.reduce(np.maximum, size, 0), rows.reduce(np.minimum, size, np.inf)
    # A fixed 1e-8 would swallow a row of tiny numbers whole, and vanish in the rounding of a
    # row of huge ones.
    is_empty = largest == 0
    absolute = np.clip(ATOL, 1e-12 * np.where(is_empty, 0, smallest), RTOL * largest)
    absolute[is_empty] = ATOL * np.minimum(np.abs(rhs[is_empty]), 1)
    absolute[is_empty & (rhs == 0)] = 1e-15
    return under_half_a_step(rows, absolute + RTOL * np.abs(rhs), vartypes, is_fixed)


def under_half_a_step(rows: Rows, tolerance: Array, vartypes: Array, is_fixed: Array) -> Array:
    """``tolerance``, cut down for the rows whose left side moves in steps."""
    matrix, is_real = rows.matrix, vartypes == "REAL"
    jump = np.where(is_real, 0.0, np.where(vartypes == "SPIN", 2, 1))
    size = np.abs(matrix.data) * np.r_[jump, np.ones(len(rows.pairs))][matrix.indices]
    smallest = rows.reduce(np.minimum, np.where(size > 0, size, np.inf), np.inf)
    is_stepped = np.isfinite(smallest) & ~rows.holds(is_real & ~is_fixed)

    step, place = steps.decimal_steps(matrix.indptr, size)
    is_cut = is_stepped & (tolerance > _UNDER_HALF * step)
    written = np.abs(matrix.data) * (size > 0)  # Doubling a spin's would double its error.
    step[steps.are_rounded_fractions(matrix.indptr, written, np.where(is_cut, place, 1))] = np.inf
    could_be_cut = is_stepped & np.isnan(step) & (tolerance > 5e-5 * smallest)
    step = np.fmin(step, steps.fraction_steps(matrix.indptr, size, could_be_cut, 10**4))
    cut = np.minimum(tolerance, _UNDER_HALF * np.fmin(step, smallest))
    return np.where(is_stepped, cut, tolerance)


@np.errstate(all="ignore")
def tolerances_without_big_m(rows: Rows, is_real: Array) -> Array:
    """The tolerances, less what only a big M on the right side gives a row with REAL variables.

    With a side of 1e7, such a row may be missed by 10, and a search would overlap two jobs. Once
    presolve has fixed the M's switch, the tolerance is all that is left of it.
    """
    of_real = rows.columns_with(is_real)[rows.matrix.indices]
    real, big = (rows.reduce(np.maximum, abs(rows.matrix.data) * m, 0) for m in (of_real, ~of_real))
    side = np.where(np.isfinite(rows.upper), rows.upper, rows.lower)
    rest = np.where(big > 1e3 * real, side - big * np.rint(side / big), side)
    rounding = 1e-15 * rows.tolerance / RTOL  # of the side as the user wrote it
    due = RTOL * np.maximum(abs(rest), real) + rounding
    return np.where(rows.hard & (real > 0) & (rows.tolerance > 100 * due), due, rows.tolerance)
