"""Refusing a model whose values float64 cannot hold, before any search meets them."""

import numpy as np

from dimod_qudit.model.quadratic import check_held
from dimod_qudit.program.polynomial import PolynomialProgram
from dimod_qudit.program.program import Program

# Numbers below this cannot overflow with any bounds that dimod takes, even in a squared penalty.
_HARMLESS = 1e50


@np.errstate(over="ignore", invalid="ignore")
def held(program: Program) -> Program:
    """The program, unless the terms of a row or of the energy can overflow within the bounds."""
    (linear, matrix, offset), rows, soft = program.objective, program.rows, ~program.rows.hard
    sides = np.abs(np.where(np.isinf(rows.lower), rows.upper, rows.lower))
    numbers = linear, matrix.data, rows.matrix.data, sides, rows.weight[soft]
    are_small = (max(part.max(initial=0), -part.min(initial=0)) < _HARMLESS for part in numbers)
    if not isinstance(program, PolynomialProgram) and all(are_small):
        return program
    ends = np.abs([program.lower, program.upper])
    reach = np.where(np.isinf(ends), 1, ends).max(axis=0, keepdims=True)
    sizes = rows.with_data(np.abs(rows.matrix.data)).activities(reach)[0] + sides
    for r in np.flatnonzero(~np.isfinite(sizes))[:1]:
        check_held(sizes[r], f"constraint {rows.labels[r]!r}")
    prices = sizes[soft] ** (1 + rows.squared[soft]) @ rows.weight[soft]
    check_held(program.term_sizes(reach) + abs(offset) + prices, "the objective")
    return program
