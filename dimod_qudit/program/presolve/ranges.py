"""How far the energy can vary."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, check_held
from dimod_qudit.program.polynomial import PolynomialProgram
from dimod_qudit.program.presolve.simplify import extremes
from dimod_qudit.program.program import Program


@np.errstate(over="ignore", invalid="ignore")
def least_energy(program: Program) -> float:
    """A bound from the box alone: the sum of the terms, each at its least."""
    linear, matrix, offset = program.objective
    if isinstance(program, PolynomialProgram):
        offset += program.product_bounds()[0]
    if program.is_bit.all():
        return float(offset + np.minimum(linear, 0).sum() + np.minimum(matrix.data, 0).sum())
    (u, v, bias), ends = program.objective.terms(), (program.lower, program.upper)
    # A corner of 0 times infinity is NaN and counts as 0, which fmin and nansum see to.
    least, firsts = np.full(len(bias), np.nan), [bias * end.take(u) for end in ends]
    for second in (end.take(v) for end in ends):
        for first in firsts:
            np.fmin(least, first * second, out=least)
    convex = np.flatnonzero((u == v) & (bias > 0))
    least[convex] = bias[convex] * np.clip(0, *ends)[u[convex]] ** 2
    return float(offset + np.nansum(np.fmin(*(linear * end for end in ends))) + np.nansum(least))


def signed_part(function: Quadratic, sign: int) -> Quadratic:
    """The sizes of the terms whose coefficients have this sign."""
    matrix = function.matrix
    entries = np.maximum(sign * matrix.data, 0), matrix.indices, matrix.indptr
    return Quadratic(np.maximum(sign * function.linear, 0), sp.csr_array(entries, matrix.shape))


def term_bounds(function: Quadratic, span: Array) -> tuple[float, float]:
    """The paper's bounds on the objective: each term's extremes over ``0..span``."""
    fall, rise = (float(signed_part(function, sign).energies(span[None])[0]) for sign in (-1, 1))
    return function.offset - fall, function.offset + rise


def objective_bounds(program: Program) -> tuple[float, float]:
    """As :func:`term_bounds`, for a program of any degree."""
    bottom, top = term_bounds(program.objective, program.upper)
    least, most = program.product_bounds() if isinstance(program, PolynomialProgram) else (0, 0)
    return bottom + least, top + most


@np.errstate(over="ignore", invalid="ignore")
def energy_range(program: Program) -> float:
    """A bound on how far the energy varies over ``0..upper``, soft penalties included."""
    rows, soft = program.rows, ~program.rows.hard
    least, most = extremes(rows, program.upper)
    worst = np.maximum(np.maximum(rows.lower - least, most - rows.upper), 0)
    soft_costs = (worst ** np.where(rows.squared, 2, 1))[soft] @ rows.weight[soft]
    bottom, top = objective_bounds(program)
    check_held(np.array(top - bottom + soft_costs), "the objective")
    return top - bottom + float(soft_costs)
