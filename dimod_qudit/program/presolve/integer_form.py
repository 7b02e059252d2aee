"""A model reduced to integers from 0 and rows of coprime integers."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program.polynomial import PolynomialProgram, multiplied_out
from dimod_qudit.program.presolve import simplify
from dimod_qudit.program.presolve.bounds import check_rows_can_hold, pinned_reals, tighten
from dimod_qudit.program.presolve.ranges import energy_range
from dimod_qudit.program.presolve.scaling import scale_rows
from dimod_qudit.program.program import Grid, Program, RealStep


class IntegerForm(NamedTuple):
    """What :func:`integer_form` makes of a model.

    Attributes:
        grid: From the integers of ``program`` to the user's values.
        row_of: For each constraint, the row of ``program`` that stands for it, or -1.
        rounded: The labels of the constraints that were rounded.
    """

    program: Program
    grid: Grid
    row_of: Array
    rounded: list[Hashable]


def integer_form(source: Program, real_step: RealStep) -> IntegerForm:
    """Tighten, shift, scale and simplify."""
    program, grid = (pinned_reals(source) if real_step is None else source).on_integers(real_step)
    program = tighten(program)
    grid, program = Grid(grid.values(program.lower), grid.step), program.from_zero()
    program = _without_residues(simplify.without_constant_rows(program), source.objective, grid)
    check_rows_can_hold(program)
    box = program.lower, program.upper
    rows = simplify.shrink_big_m(simplify.drop_redundant(program.rows, *box), *box)
    rows, rounded = scale_rows(rows, program.upper, energy_range(program))
    labels = [rows.labels[r] for r in np.flatnonzero(rounded)]
    rows = simplify.strengthen_cliques(simplify.drop_redundant(rows, *box), program.upper)
    merged, owners = simplify.merge_parallel(rows, rows.hard)
    row_of = np.full(len(source.rows), -1)
    row_of[_positions(rows.labels, source.rows.labels)] = owners
    program = replace(program, rows=merged)
    if isinstance(program, PolynomialProgram):
        program = multiplied_out(program)
    return IntegerForm(program, grid, row_of, labels)


def _positions(some: list[Hashable], labels: list[Hashable]) -> Any:
    if len(some) == len(labels):
        return slice(None)
    kept = set(some)
    return np.fromiter(map(kept.__contains__, labels), bool, len(labels))


def _without_residues(program: Program, original: Quadratic, grid: Grid) -> Program:
    """Linear terms that cancel in the shift leave rounding errors, which are not coefficients."""
    if not grid.origin.any():
        return program
    sizes = Quadratic(np.abs(original.linear), abs(original.matrix))
    noise = 2.0**-48 * grid.step * sizes.gradient(np.abs(grid.origin))
    linear = program.objective.linear
    # Whole numbers cancel exactly, so what they leave is real however small beside them.
    linear = np.where(np.abs(linear) < np.minimum(noise, 1), 0, linear)
    return replace(program, objective=program.objective._replace(linear=linear))
