"""Programs whose feasible points are a simplex, which is what the continuous mode takes."""

import math
from typing import NamedTuple

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program.presolve.simplify import drop_redundant
from dimod_qudit.program.program import Program

_ROUNDING = 1e-12


class Simplex(NamedTuple):
    """The points ``origin + step * z`` with ``z >= 0``, whose ``z`` sum to ``total``.

    With ``has_slack`` they sum to at most that. A fixed variable has a step of 0.
    """

    origin: Array
    step: Array
    total: float
    has_slack: bool


class NoSimplex(ValueError):
    """Why a program's feasible points are no simplex."""


def simplex_of(program: Program) -> Simplex:
    """The simplex of REAL variables under one sum, whatever its weights, scale and sign.

    Raises:
        NoSimplex: It has other variables or constraints, or a bound that cuts a corner off.
        InfeasibleError: The sum cannot hold.
    """
    rows, matrix = program.rows, program.rows.matrix
    if (
        len(rows.pairs)
        or not rows.hard.all()
        or (~program.is_real & (program.lower < program.upper)).any()
    ):
        raise NoSimplex("it has more than REAL variables and hard linear constraints")
    lower, upper, lengths = program.lower.copy(), program.upper.copy(), np.diff(matrix.indptr)
    first = matrix.indptr[:-1][lengths == 1]  # A row of one variable is a bound.
    ends = np.array([rows.lower, rows.upper])[:, lengths == 1] / matrix.data[first]
    np.maximum.at(lower, matrix.indices[first], ends.min(axis=0))
    np.minimum.at(upper, matrix.indices[first], ends.max(axis=0))
    if (lower > upper).any():
        raise NoSimplex("its bounds contradict each other")
    rows = rows.select(np.flatnonzero(lengths > 1))
    if not (is_free := lower < upper).any():
        return Simplex(lower, np.zeros(len(lower)), 0.0, False)
    rows = drop_redundant(rows, lower, upper, program.is_real) if len(rows) > 1 else rows
    if not 0 < len(rows) <= 2 or not (weights := rows.matrix.toarray())[:, is_free].all():
        raise NoSimplex("its constraints are not one sum of all the variables")
    ratios = weights[:, is_free.argmax()] / weights[0, is_free.argmax()]
    if not np.allclose(weights, np.outer(ratios, weights[0]), _ROUNDING, 0):
        raise NoSimplex("its constraints are not one sum of all the variables")
    sides = np.sort(np.array([rows.lower, rows.upper]) / ratios, axis=0)
    low, high, refusal = sides[0].max(), sides[1].min(), None
    if low > high + _ROUNDING * abs(high):
        raise NoSimplex("its two limits on the sum contradict each other")
    for sign in np.array([1, -1]) * np.sign(weights[0, is_free.argmax()]):
        ends = sorted([sign * low, sign * high])
        try:
            return _corner(program, sign * weights[0], ends[0], ends[1], lower, upper)
        except NoSimplex as error:
            refusal = refusal or error
    assert refusal is not None
    raise refusal


def _corner(
    program: Program, weights: Array, low: float, high: float, lower: Array, upper: Array
) -> Simplex:
    """The simplex at the corner of the box where the sum is least."""
    is_free, origin = lower < upper, np.where(weights < 0, upper, lower)
    if not np.isfinite(origin).all() or high == math.inf:
        raise NoSimplex("its sum does not keep the variables within a finite range")
    least = math.fsum(weights * origin)
    noise, total = _ROUNDING * max(abs(high), abs(least)), high - least
    if total < -noise:
        raise InfeasibleError(
            f"constraint {program.rows.labels[0]!r} cannot hold within the bounds of its "
            "variables; change it or widen the bounds"
        )
    if low < high - noise and low > least + noise:
        raise NoSimplex("its sum is limited on both sides")
    step = is_free / np.where(is_free, weights, 1)
    for i in np.flatnonzero(is_free & (abs(weights) * (upper - lower) < total - noise))[:1]:
        side, end = ("below its upper", upper[i]) if step[i] > 0 else ("above its lower", lower[i])
        raise NoSimplex(
            f"the device cannot keep {program.variables[i]!r} {side} bound {end:g}; move that to "
            f"{origin[i] + step[i] * total:g}"
        )
    return Simplex(origin, step, total if total > noise else 0.0, bool(low < high - noise))
