"""A program as a mixed-integer linear one, with a column for each product."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, Rows
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.reformulation import with_violations, without_soft_rows

# A bound becomes a coefficient of McCormick's inequalities. A relaxation does without larger ones.
_FURTHEST = 1e6


@dataclass(frozen=True, eq=False)
class Linear:
    """The ``problem`` for HiGHS. Its first columns are the variables of ``program``."""

    program: Program
    problem: Message
    pairs: Array

    @classmethod
    def of(cls, program: Program, most_products: float = np.inf) -> Linear | None:
        """None unless every product has a factor of two values and another with bounds."""
        if program.objective.matrix.nnz + len(program.rows.pairs) > most_products:
            return None
        return cls._of(program, is_exact=True)

    @classmethod
    def relaxation(cls, program: Program) -> Linear:
        """It has every point of the program, and others too where :meth:`of` gives None."""
        linear = cls._of(program, is_exact=False)
        assert linear is not None
        return linear

    @classmethod
    def _of(cls, program: Program, is_exact: bool) -> Linear | None:
        hard = without_soft_rows(program)
        (linear, _, offset), rows, size = hard.objective, hard.rows, len(hard.variables)
        u, v, bias = hard.objective.terms()
        keys = np.r_[rows.pairs @ [size, 1], u.astype(np.int64) * size + v]
        distinct, column = np.unique(keys, return_inverse=True)
        pairs = np.column_stack(np.divmod(distinct, max(size, 1)))
        if is_exact and not have_linear_form(hard, pairs).all():
            return None

        indices = np.r_[np.arange(size), size + column[: len(rows.pairs)]][rows.matrix.indices]
        shape = len(rows), size + len(pairs)
        rows = replace(
            rows,
            matrix=sp.csr_array((rows.matrix.data, indices, rows.matrix.indptr), shape),
            pairs=pairs,
        )
        cost = np.r_[linear, np.bincount(column[len(hard.rows.pairs) :], bias, len(pairs))]
        envelopes, sides = _envelopes(hard, rows, cost, np.inf if is_exact else _FURTHEST)
        matrix = sp.vstack([rows.matrix, envelopes], format="csr") if len(pairs) else rows.matrix
        lower, upper = rows.monomial_bounds(hard.lower, hard.upper)
        problem = {
            "cost": cost,
            "offset": offset,
            "lower": lower,
            "upper": upper,
            "row_lower": np.r_[rows.lower, sides],
            "row_upper": np.r_[rows.upper, np.full(len(sides), np.inf)],
            "indptr": matrix.indptr.astype(np.int32),
            "indices": matrix.indices.astype(np.int32),
            "data": matrix.data,
            "is_integer": np.r_[~hard.is_real, ~hard.is_real[pairs].any(axis=1)].astype(np.int32),
        }
        return cls(program, problem, pairs)

    @property
    def matrix(self) -> sp.csr_array:
        """The coefficients of the problem's rows."""
        data, indices, indptr = (self.problem[name] for name in ("data", "indices", "indptr"))
        return sp.csr_array((data, indices, indptr), (len(indptr) - 1, len(self.problem["cost"])))

    def lifted(self, point: Array) -> Array:
        """A point of the program with the values of the added columns."""
        point = with_violations(self.program, point)
        return np.r_[point, point[self.pairs].prod(axis=1)]

    def projected(self, values: Array) -> Array:
        """The point of the program that HiGHS's values stand for."""
        program, point = self.program, values[: len(self.program.variables)]
        return np.clip(
            np.where(program.is_real, point, np.rint(point)), program.lower, program.upper
        )


def have_linear_form(program: Program, pairs: Array) -> Array:
    """Which products have a factor of two values, and another with bounds."""
    span, (u, v) = program.upper - program.lower, pairs.T
    is_binary, is_bounded = (span <= 1) & ~program.is_real, span < 1e7
    return (is_binary[u] | is_binary[v]) & is_bounded[u] & is_bounded[v]


def _envelopes(
    program: Program, rows: Rows, cost: Array, furthest: float
) -> tuple[sp.csr_array, Array]:
    """McCormick's inequalities ``matrix @ x >= sides``, from the bounds up to ``furthest``.

    A product needs a floor only if the objective or a row gains from lowering it, and a ceiling
    likewise.
    """
    size, (u, v) = rows.num_variables, rows.pairs.T
    capped, floored = rows.each(np.isfinite(rows.upper)), rows.each(np.isfinite(rows.lower))
    is_positive, entries, sides = rows.matrix.data > 0, [], list[Array]()
    for sign, pressed in (
        (1, np.where(is_positive, capped, floored)),
        (-1, np.where(is_positive, floored, capped)),
    ):
        is_needed = (np.bincount(rows.matrix.indices, pressed, len(cost)) > 0) | (sign * cost > 0)
        ends = program.lower, program.upper
        for first, second in zip(ends, ends[::sign], strict=True):
            is_near = np.maximum(abs(first[u]), abs(second[v])) <= furthest
            k = np.flatnonzero(is_needed[size:] & is_near)
            a, b, row = first[u[k]], second[v[k]], sum(map(len, sides)) + np.arange(len(k))
            values = sign * np.r_[np.ones(len(k)), -b, -a]
            entries.append((values, np.tile(row, 3), np.r_[size + k, u[k], v[k]]))
            sides.append(-sign * a * b)
    values, row, column = map(np.concatenate, zip(*entries, strict=True))
    matrix = sp.csr_array((values, (row, column)), (sum(map(len, sides)), len(cost)))
    matrix.eliminate_zeros()
    return matrix, np.concatenate(sides)
