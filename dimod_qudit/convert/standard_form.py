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
from dimod_qudit.program import Grid, PolynomialProgram, Program
from dimod_qudit.program.presolve.integer_form import IntegerForm, integer_form
from dimod_qudit.program.program import RealStep
from dimod_qudit.program.quadratization import quadratized


@dataclass(frozen=True, eq=False)
class StandardForm:
    """What the steps before encoding make of a model.

    Attributes:
        source: The model as it was read.
        grid: From the integers of ``program`` to the user's values.
        row_of: For each constraint, the row of ``program`` that stands for it, or -1.
        rounded: The labels of the constraints that were rounded.
        auxiliaries: The two factors of each variable that ``program`` has beyond the source's.
        has_product_bits: Whether a product in a row gets bits of its own. If not, the penalty
            multiplies it out, and so has twice the row's degree.
    """

    source: Program
    grid: Grid
    program: Program
    row_of: Array
    rounded: list[Hashable]
    slacks: Slacks
    shapes: Shapes
    auxiliaries: Array
    has_product_bits: bool

    @classmethod
    def of(cls, source: Program, real_step: RealStep, unbalanced: bool) -> StandardForm:
        """Presolve, lower the degree to 2, and add slacks."""
        return cls.of_degree(source, integer_form(source, real_step), unbalanced, 2)

    @classmethod
    def of_degree(
        cls, source: Program, integers: IntegerForm, unbalanced: bool, degree: int
    ) -> StandardForm:
        """The form whose objective and penalties have at most this degree."""
        (program, grid, row_of, rounded), factors = integers, np.empty((0, 2), int)
        if natural_degree(program) > degree and isinstance(program, PolynomialProgram):
            program, factors = quadratized(program, degree, for_penalties=True)
        slacks, shapes = add_slacks(program.rows, program.upper, unbalanced)
        return cls(source, grid, program, row_of, rounded, slacks, shapes, factors, degree < 4)

    @property
    def pairs(self) -> Array:
        """The pairs of integers whose products get bits."""
        return self.program.rows.pairs[:, -2:][: None if self.has_product_bits else 0]

    @property
    def is_quadratic(self) -> bool:
        """Whether the penalized model is."""
        is_multiplied = len(self.pairs) < len(self.program.rows.pairs)
        return not is_multiplied and not isinstance(self.program, PolynomialProgram)

    @cached_property
    def factors(self) -> Array:
        """For each column of :attr:`matrix`, the rows of the digits' expansion that it multiplies.

        They count from 1, as a polynomial's.
        """
        rows, count = self.program.rows, len(self.spans) + len(self.pairs)
        own = np.pad(np.arange(count)[:, None] + 1, ((0, 0), (rows.pairs.shape[1] - 1, 0)))
        return own[:, -1:] if self.has_product_bits else np.vstack([own, rows.pairs + 1])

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
        if integer < len(variables):
            return f"variable {variables[integer]!r}"
        if (slack := integer - len(self.program.upper)) < 0:
            return "the product of " + " and ".join(map(self.describe, self.auxiliaries[slack]))
        label = self.program.rows.labels[self.slacks.row[slack]]
        return f"the {ROLES[self.slacks.role[slack]]} of {label!r}"


def natural_degree(program: Program) -> int:
    """That of the objective and the squared rows, as they stand; at least 2."""
    own = program.products.degree if isinstance(program, PolynomialProgram) else 2
    in_rows = np.count_nonzero(program.rows.pairs >= 0, axis=1).max(initial=1)
    return max(own, 2 * int(in_rows))
