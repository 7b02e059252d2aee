"""A model reduced to integers from 0 and rows of coprime integers."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Quadratic
from dimod_qudit.program.presolve import simplify
from dimod_qudit.program.presolve.bounds import tighten
from dimod_qudit.program.presolve.ranges import energy_range
from dimod_qudit.program.presolve.scaling import scale_rows
from dimod_qudit.program.program import Grid, Program, RealStep


class IntegerForm(NamedTuple):
    """What :func:`integer_form` makes of a model.

    Attributes:
        grid: From the integers of ``program`` to the user's values.
        members: For each row of ``program``, the labels of the constraints that it stands for.
        rounded: The labels of the constraints that were rounded.
    """

    program: Program
    grid: Grid
    members: list[list[Hashable]]
    rounded: list[Hashable]


def integer_form(source: Program, real_step: RealStep) -> IntegerForm:
    """Tighten, shift, scale and simplify."""
    program, grid = source.on_integers(real_step)
    program = tighten(program)
    grid, program = Grid(grid.values(program.lower), grid.step), program.from_zero()
    program = _without_residues(_without_constant_rows(program), source.objective, grid)
    span = program.upper
    rows = simplify.shrink_big_m(simplify.drop_redundant(program.rows, span), span)
    rows, rounded = scale_rows(rows, span, energy_range(program))
    labels = [rows.labels[r] for r in np.flatnonzero(rounded)]
    rows = simplify.strengthen_cliques(simplify.drop_redundant(rows, span), span)
    rows, members = simplify.merge_parallel(rows)
    return IntegerForm(replace(program, rows=rows), grid, members, labels)


def _without_constant_rows(program: Program) -> Program:
    """Soft rows that hold no free variable become part of the offset."""
    constant = ~program.rows.hard & (np.diff(program.rows.matrix.indptr) == 0)
    if not constant.any():
        return program
    fixed = replace(program, rows=program.rows.select(np.flatnonzero(constant)))
    offset = float(fixed.score(program.lower[None])[0][0])
    rows = program.rows.select(np.flatnonzero(~constant))
    return replace(program, objective=program.objective._replace(offset=offset), rows=rows)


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
