"""A model reduced to integers from 0 and integer rows with slacks, ready to be encoded."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.slacks import ROLES, Shapes, Slacks, add_slacks, with_slack_columns
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Grid, Program
from dimod_qudit.program.presolve.integer_form import integer_form
from dimod_qudit.program.program import RealStep


@dataclass(frozen=True, eq=False)
class StandardForm:
    """What the steps before encoding make of a model.

    Attributes:
        source: The model as it was read.
        grid: From the integers of ``program`` to the user's values.
        row_of: For each constraint, the row of ``program`` that stands for it, or -1.
        rounded: The labels of the constraints that were rounded.
    """

    source: Program
    grid: Grid
    program: Program
    row_of: Array
    rounded: list[Hashable]
    slacks: Slacks
    shapes: Shapes

    @classmethod
    def of(cls, source: Program, real_step: RealStep, unbalanced: bool) -> StandardForm:
        """Presolve, then add slacks."""
        program, grid, row_of, rounded = integer_form(source, real_step)
        slacks, shapes = add_slacks(program.rows, program.upper, unbalanced)
        return cls(source, grid, program, row_of, rounded, slacks, shapes)

    @cached_property
    def members(self) -> list[list[Hashable]]:
        """For each row of ``program``, the labels of the constraints that it stands for."""
        members: list[list[Hashable]] = [[] for _ in range(len(self.program.rows) + 1)]
        for label, row in zip(self.source.rows.labels, self.row_of.tolist(), strict=True):
            members[row].append(label)
        return members[:-1]

    @cached_property
    def spans(self) -> Array:
        """The greatest value of each integer: the variables, then the slacks."""
        spans = np.r_[self.program.upper, self.slacks.span]
        for i in np.flatnonzero(spans >= 2**53 - 1)[:1].tolist():
            raise SizeLimitError(
                f"{self.describe(i)} takes {spans[i]:.1e} values, more than float64 can count; "
                "narrow the bounds, or raise the real_step of REAL variables"
            )
        return spans.astype(np.int64)

    @cached_property
    def matrix(self) -> sp.csr_array:
        """The rows over the integers and then their products."""
        return with_slack_columns(self.program.rows, self.slacks)

    @cached_property
    def objective(self) -> Quadratic:
        """The objective over the same columns, with the cost of the soft rows' violations."""
        objective = self.program.objective.padded(self.matrix.shape[1])
        objective.linear[len(self.program.upper) : len(self.spans)] = self.slacks.cost
        return objective

    def describe(self, integer: int) -> str:
        """An integer in the words of an error message."""
        variables = self.source.variables
        if (slack := integer - len(variables)) < 0:
            return f"variable {variables[integer]!r}"
        label = self.program.rows.labels[self.slacks.row[slack]]
        return f"the {ROLES[self.slacks.role[slack]]} of {label!r}"
