"""How far the energy can vary when every variable runs from 0 to its span."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, check_held
from dimod_qudit.program.presolve.simplify import extremes
from dimod_qudit.program.program import Program


def signed_part(function: Quadratic, sign: int) -> Quadratic:
    """The sizes of the terms whose coefficients have this sign."""
    matrix = function.matrix
    entries = np.maximum(sign * matrix.data, 0), matrix.indices, matrix.indptr
    return Quadratic(np.maximum(sign * function.linear, 0), sp.csr_array(entries, matrix.shape))


def term_bounds(function: Quadratic, span: Array) -> tuple[float, float]:
    """The paper's bounds on the objective: each term at its least, and at its greatest."""
    fall, rise = (float(signed_part(function, sign).energies(span[None])[0]) for sign in (-1, 1))
    return function.offset - fall, function.offset + rise


@np.errstate(over="ignore", invalid="ignore")
def energy_range(program: Program) -> float:
    """A bound on how far the energy varies, soft penalties included."""
    rows, soft = program.rows, ~program.rows.hard
    least, most = extremes(rows, program.upper)
    worst = np.maximum(np.maximum(rows.lower - least, most - rows.upper), 0)
    soft_costs = (worst ** np.where(rows.squared, 2, 1))[soft] @ rows.weight[soft]
    bottom, top = term_bounds(program.objective, program.upper)
    check_held(np.array(top - bottom + soft_costs), "the objective")
    return top - bottom + float(soft_costs)
