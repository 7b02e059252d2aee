"""The products of a program as one table, and how to give each a factor of two values."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries, sum_by
from dimod_qudit.program import Program, Rows
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.search.exact.highs.linear import have_linear_form

# The span up to which an integer is written in bits.
_WIDEST = 255


class ProductTable(NamedTuple):
    """Terms ``bias * x[u] * x[v]``, of which ``v = -1`` marks a linear one.

    The ``owner`` of each is its row, or the number of rows for the objective.
    """

    owner: Array
    u: Array
    v: Array
    bias: Array

    @classmethod
    def of(cls, program: Program) -> ProductTable:
        """Those of the rows and of the objective."""
        rows, (u, v, bias) = program.rows, program.objective.terms()
        at = np.flatnonzero(rows.matrix.indices >= rows.num_variables)
        first, second = rows.pairs[rows.matrix.indices[at] - rows.num_variables].T
        own = cls(row_of_entries(rows.matrix)[at], first, second, rows.matrix.data[at])
        both = own.joined(cls(np.full(len(u), len(rows), np.int64), u, v, bias))
        return both.select(both.bias != 0)

    def select(self, kept: Array) -> ProductTable:
        """Some of the terms."""
        return ProductTable(*(part[kept] for part in self))

    def joined(self, *others: ProductTable) -> ProductTable:
        """These terms, and then the others."""
        return ProductTable(*map(np.concatenate, zip(self, *others, strict=True)))

    def are_linear(self, program: Program) -> Array:
        """Which of them HiGHS takes as they are."""
        return (self.v < 0) | have_linear_form(program, np.column_stack([self.u, self.v]))

    def placed_in(self, program: Program) -> Program:
        """The program with these terms in place of its products. It may have gained variables."""
        rows, size, (linear, _, offset) = program.rows, len(program.lower), program.objective
        is_cost, is_linear = self.owner == len(rows), self.v < 0
        _, u, _, bias = self.select(is_cost & is_linear)
        linear = np.pad(linear, (0, size - len(linear))) + sum_by(u, bias, size)
        _, u, v, bias = self.select(is_cost & ~is_linear)
        objective = Quadratic.from_terms(linear, u, v, bias, offset)

        old = rows.matrix[:, : rows.num_variables].tocoo()
        kept = ProductTable(old.row, old.col, np.full(old.nnz, -1), old.data)
        row, column, v, bias = kept.joined(self.select(~is_cost))
        keys = (np.maximum(column, v) * size + np.minimum(column, v))[v >= 0]
        distinct, which = np.unique(keys, return_inverse=True)
        column[v >= 0] = size + which
        matrix = sp.csr_array((bias, (row, column)), (len(rows), size + len(distinct)))
        matrix.eliminate_zeros()
        rows = replace(rows, matrix=matrix, pairs=np.column_stack(np.divmod(distinct, size)))
        return replace(program, objective=objective, rows=rows)


class Expansion(NamedTuple):
    """Appended bits: each is the digit of some ``weight`` in ``x[source] - lower``."""

    source: Array
    weight: Array
    lower: Array

    def lifted(self, point: Array) -> Array:
        """A point with its bits."""
        return np.r_[point, (point[self.source] - self.lower) // self.weight % 2]


def with_implied_bounds(program: Program, products: ProductTable) -> Program:
    """Give the REAL factors without bounds those that the rows imply, with room to spare."""
    is_open = np.zeros(len(program.lower), bool)
    _, u, v, _ = products.select(products.v >= 0)
    is_open[u] = is_open[v] = True
    is_open &= program.is_real & np.isinf(program.upper - program.lower)
    if is_open.any():
        with suppress(InfeasibleError):
            lower, upper = narrowed(program)
            lower = np.where(is_open, np.maximum(lower - 1, program.lower), program.lower)
            upper = np.where(is_open, np.minimum(upper + 1, program.upper), program.upper)
            return replace(program, lower=lower, upper=upper)
    return program


def expanded(
    program: Program, products: ProductTable, most: float
) -> tuple[Program, Expansion] | None:
    """The program with these products, of which each narrow integer factor is written in bits.

    None if that makes more than ``most`` products.
    """
    size, rows = len(program.lower), program.rows
    span = np.where(program.is_real, np.inf, program.upper - program.lower)
    is_wide = np.minimum(span[products.u], span[products.v]) > _WIDEST
    is_kept = products.are_linear(program) | is_wide
    owner, u, v, bias = products.select(~is_kept)
    u, v = np.where(span[u] <= span[v], (u, v), (v, u))
    sources, which = np.unique(u, return_inverse=True)
    digits = np.arange(_WIDEST.bit_length())
    has_digit = 2**digits <= span[sources, None]
    if has_digit[which].sum() + (products.v[is_kept] >= 0).sum() > most:
        return None

    (link, digit), (term, place) = np.nonzero(has_digit), np.nonzero(has_digit[which])
    bit = size + np.cumsum(has_digit).reshape(has_digit.shape) - 1
    count, lower, height = len(link), program.lower[sources], len(rows)
    terms = products.select(is_kept).joined(
        ProductTable(owner[term], bit[which[term], place], v[term], bias[term] * 2.0**place),
        ProductTable(owner, v, np.full(len(v), -1), bias * program.lower[u]),
    )
    terms.owner[terms.owner == height] += len(sources)
    # x - (bit + 2 bit + 4 bit ...) = lower
    links = ProductTable(
        height + np.r_[np.arange(len(sources)), link],
        np.r_[sources, size + np.arange(count)],
        np.full(len(sources) + count, -1),
        np.r_[np.ones(len(sources)), -(2.0**digit)],
    )
    none, empty = np.zeros(len(sources)), sp.csr_array((len(sources), rows.matrix.shape[1]))
    more = Rows(sources.tolist(), empty, rows.pairs, lower, lower, none, none + np.inf, none > 0)
    larger = replace(
        program,
        variables=list(range(size + count)),
        vartypes=np.r_[program.vartypes, np.full(count, "INTEGER")],
        lower=np.r_[program.lower, np.zeros(count)],
        upper=np.r_[program.upper, np.ones(count)],
        rows=rows.joined(more),
    )
    return terms.joined(links).placed_in(larger), Expansion(sources[link], 2.0**digit, lower[link])
