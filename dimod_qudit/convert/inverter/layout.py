"""The two-way map between a converted model's digits and the user's values."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.digits.digits import Digits
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.model.polynomial import monomials
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Grid, Program
from dimod_qudit.program.quadratization import with_products


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each value sits in the converted model.

    Attributes:
        labels, origin: The label and the least value of each digit.
        spans: The greatest value of each integer: the variables, the auxiliary ones, the slacks.
        auxiliaries, products: The factors of each auxiliary variable, and of the rows' products.
        slack_rows, slack_offsets: The best slacks are ``slack_rows @ monomials + slack_offsets``,
            clipped to their spans.
    """

    labels: list[Hashable]
    origin: Array
    digits: Digits
    grid: Grid
    spans: Array
    slack_rows: sp.csr_array
    slack_offsets: Array
    auxiliaries: Array
    products: Array

    @classmethod
    def of(
        cls, form: StandardForm, digits: Digits, labels: list[Hashable], origin: Array
    ) -> Layout:
        """Keep of a standard form what the way back needs."""
        slacks = form.slacks
        rows = form.program.rows.matrix[slacks.row]
        rows.data *= np.repeat(-slacks.sign, np.diff(rows.indptr))
        offsets, factors = slacks.sign * slacks.target, (form.auxiliaries, form.program.rows.pairs)
        return cls(labels, origin, digits, form.grid, form.spans, rows, offsets, *factors)

    @property
    def has_invalid_words(self) -> bool:
        """Whether some digits spell no value."""
        return any(self.digits.strict)

    def decode(self, samples: Array) -> tuple[Array, Array]:
        """The user's values for each row of digits, and whether its words are valid."""
        digits = samples - self.origin
        wrong = (digits < 0) | (digits >= self.digits.levels) | (digits != np.rint(digits))
        for row, k in np.argwhere(wrong)[:1]:
            low = self.origin[k]
            raise ValueError(
                f"the sample gives {self.labels[k]!r} the value {samples[row, k]}, but it takes "
                f"integers from {low:.0f} to {low + self.digits.levels[k] - 1:.0f}; pass samples "
                "of the converted model, and change SPIN samples to BINARY"
            )
        size = len(self.grid.origin)
        integers = np.minimum((self.digits.expansion @ digits.T)[:size].T, self.spans[:size])
        return self.grid.values(integers), self.digits.is_valid(digits, self.spans)

    def encode(self, values: Array, source: Program) -> Array:
        """The digits of one point, with the best slacks."""
        x = integers_of(values, source, self.grid, self.spans[: len(values)])
        x = with_products(x[None], self.auxiliaries)[0]
        columns = np.r_[x, monomials(self.products, x[None])[0]]
        slacks = np.clip(self.slack_rows @ columns + self.slack_offsets, 0, self.spans[len(x) :])
        return self.digits.spell(np.r_[x, slacks]) + self.origin.astype(np.int64)


class Lifting(NamedTuple):
    """The user's variables as they are, and then some that follow from them.

    Attributes:
        auxiliaries: The two factors of each product.
        excesses: The rows that each have a variable for how far they lie beyond their side.
    """

    labels: list[Hashable]
    auxiliaries: Array = np.empty((0, 2), int)
    excesses: Array = np.empty(0, int)
    has_invalid_words: bool = False

    def decode(self, samples: Array) -> tuple[Array, Array]:
        """The user's values in each row, which are all valid."""
        size = len(self.labels) - len(self.auxiliaries) - len(self.excesses)
        return samples[:, :size].astype(float), np.ones(len(samples), bool)

    def encode(self, values: Array, source: Program) -> Array:
        """One point with what follows from it."""
        rows, point = source.rows, with_products(values[None], self.auxiliaries)[0]
        activities = rows.activities(values[None])[0]
        beyond = activities - np.clip(activities, rows.lower, rows.upper)
        return np.r_[point, beyond[self.excesses]]


def integers_of(values: Array, source: Program, grid: Grid, span: Array) -> Array:
    """The user's values as integers from 0 to ``span``; a REAL goes to the nearest grid point."""
    integers, is_real = grid.integers(values), source.vartypes == "REAL"
    within = is_real & (source.lower <= values) & (values <= source.upper)
    integers = np.where(within & (integers == span + 1), span, integers)
    wrong = ~((integers >= 0) & (integers <= span)) | (~is_real & (grid.values(integers) != values))
    for i in np.flatnonzero(wrong)[:1]:
        raise ValueError(
            f"variable {source.variables[i]!r} cannot be {values[i]}: its bounds and the "
            f"constraints leave {grid.origin[i]:g} to {grid.values(span)[i]:g} in steps of "
            f"{grid.step[i]:g}"
        )
    return integers
