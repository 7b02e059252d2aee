"""Bounds that a penalty weight must exceed. ``docs/penalties.md`` has the proofs.

Every variable runs from 0 to its span, and the rows are integer.
"""

import numpy as np

from dimod_qudit.model.quadratic import Array, row_of_entries, sum_by
from dimod_qudit.program import PolynomialProgram, Program
from dimod_qudit.program.presolve.ranges import objective_bounds, signed_part
from dimod_qudit.program.presolve.simplify import extremes, reach_of


def gap(program: Program, points: Array) -> float:
    """A bound on how far any energy lies below the best of the feasible ``points``."""
    energies, _, feasible = program.score(points)
    bottom, _ = objective_bounds(program)
    return max(float(energies[feasible].min(initial=np.inf)) - bottom, 0)


def unit_gains(program: Program) -> Array:
    """For each row, the most that a step towards satisfying it costs.

    It is infinite unless such a step, harming no other row, always exists.
    """
    rows, span = program.rows, program.upper
    a, column, row = rows.matrix.data, rows.matrix.indices, row_of_entries(rows.matrix)
    least, most = extremes(rows, span)
    binds = {1: most > rows.upper, -1: least < rows.lower}
    reach = np.abs(a) * reach_of(rows, span)
    width = np.where(binds[1] & binds[-1], rows.upper - rows.lower, np.inf)

    # Index 0 is a step down and 1 a step up. Products and their factors take no steps.
    num_columns, upward = rows.matrix.shape[1], (a > 0).astype(int)
    harms = np.zeros((2, len(a)), bool)
    harms[upward, np.arange(len(a))] = binds[1][row]
    harms[1 - upward, np.arange(len(a))] = binds[-1][row]
    locks = np.array([sum_by(column, harm, num_columns) for harm in harms])
    locks[:, np.r_[rows.pairs.ravel(), len(span) : num_columns]] = np.inf
    costs = np.pad(_step_costs(program), ((0, 0), (0, len(rows.pairs))))

    gains = np.zeros(len(rows))
    for side, step, miss in (1, 1 - upward, most - rows.upper), (-1, upward, rows.lower - least):
        harmless = locks[step, column] == harms[step, np.arange(len(a))]
        usable = harmless & (np.abs(a) <= width[row] + 1)
        enough = rows.reduce(np.add, reach * usable, 0) >= miss
        cost = rows.reduce(np.maximum, costs[step, column] * usable, 0)
        gains = np.maximum(gains, np.where(binds[side], np.where(enough, cost, np.inf), 0))
    return gains


def overshoot_gains(program: Program, overshoot: Array) -> Array:
    """For each variable, the most that invalid words gain per unit of their penalty."""
    span, falling = program.upper, signed_part(program.objective, -1)
    products = falling.gradient(span) - falling.linear
    return span * (overshoot * falling.linear + (overshoot + overshoot**2 / 2) * products)


def heaviest_gain(program: Program, heaviest: Array) -> float:
    """The most that a polynomial's products can fall, if each variable goes past its span."""
    if not isinstance(program, PolynomialProgram):
        return 0.0
    return program.product_bounds()[0] - program.products.term_bounds(program.lower, heaviest)[0]


def _step_costs(program: Program) -> Array:
    """The most that a step down, and a step up, of each variable adds to the objective."""
    function, span = program.objective, program.upper
    square = function.matrix.diagonal()
    costs = []
    for sign in -1, 1:
        part = signed_part(function, sign)
        # A step between y and y + 1 changes the square by 2 y + 1, from 1 to 2 span - 1.
        costs.append(part.gradient(span) - part.linear + sign * function.linear - np.abs(square))
        if isinstance(program, PolynomialProgram):
            steepest = program.products.part(sign * program.products.values > 0).gradient(span)
            costs[-1] += sign * steepest
    return np.array(costs)
