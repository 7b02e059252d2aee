"""A program of any degree as the kernels' tables.

A *power* is a variable raised to one exponent, so every term is a product of powers of distinct
variables. The objective is linear in each power, and the kernels keep its slope in all of them.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.polynomial import Polynomial, distinct_rows, powers
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Grid, PolynomialProgram, Program, Rows
from dimod_qudit.program.reading import finite_bounds
from dimod_qudit.search.problem import SearchProblem


class PowerTables(NamedTuple):
    """The objective. A variable at ``x`` enters the products as ``origin + step * x``.

    Attributes:
        first_power: Where each variable's powers begin. One more power, the last, is always 1.
        base: The slope in each power while all others are 0.
        first_group, shared, first_leaf, leaves, biases: The other terms that hold each power, in
            groups that share all their further factors but one, the leaf.
    """

    lower: Array
    upper: Array
    is_real: Array
    origin: Array
    step: Array
    linear: Array
    first_power: Array
    base: Array
    first_group: Array
    shared: Array
    first_leaf: Array
    leaves: Array
    biases: Array


class RowTables(NamedTuple):
    """The rows, by variable and by row.

    Attributes:
        first_entry, row, bias, exponent, others: Each variable's terms, by row. ``others`` are a
            term's further factors, filled up with a last variable that is always 1.
        first_member, members, slopes: Each row's variables, and their linear biases.
        price: Of a soft row; 0 for a hard one.
        unit: A typical bias of each row.
    """

    first_entry: Array
    row: Array
    bias: Array
    exponent: Array
    others: Array
    first_member: Array
    members: Array
    slopes: Array
    lower: Array
    upper: Array
    tolerance: Array
    price: Array
    squared: Array
    unit: Array


class PolynomialWalk(NamedTuple):
    """One thread's point, with the value of each power, its slope, and each row's left side."""

    x: Array
    value: Array
    slope: Array
    activity: Array
    weight: Array
    best: Array
    free_at: Array
    chain: Array
    before: Array
    totals: Array
    random: Array


_TOTALS = np.dtype(
    [(name, float) for name in ("energy", "violation", "best_energy", "best_violation")]
    + [(name, np.int64) for name in ("violated", "broken", "work")]
)
#: The most variables that one move changes.
LONGEST_CHAIN = 4


def tables(problem: SearchProblem) -> tuple[PowerTables, RowTables]:
    """For :meth:`Task.shared`."""
    return _power_tables(problem.program), _row_tables(problem.program)


def new_walk(problem: SearchProblem) -> PolynomialWalk:
    """For :meth:`Task.own`."""
    (terms, rows), size = problem.shared(tables), problem.size
    return PolynomialWalk(
        x=np.ones(size + 1),
        value=np.ones(len(terms.base)),
        slope=np.zeros(len(terms.base)),
        activity=np.zeros(len(rows.unit)),
        weight=np.ones(len(rows.unit)),
        best=np.zeros(size),
        free_at=np.zeros(size, np.int64),
        chain=np.zeros(LONGEST_CHAIN, np.int64),
        before=np.zeros(LONGEST_CHAIN),
        totals=np.zeros(1, _TOTALS),
        random=np.zeros(1, np.uint64),
    )


def random_point(program: Program, rng: np.random.Generator) -> Array:
    """Within the bounds, and near 0 on a side without one, at a scale that is drawn too."""
    reach, near = 10 ** rng.uniform(0, 2), np.clip(0, program.lower, program.upper)
    lower = np.where(np.isinf(program.lower), near - reach // 1, program.lower)
    upper = np.where(np.isinf(program.upper), near + reach // 1, program.upper)
    values = lower + rng.random(len(near)) * (upper - lower + ~program.is_real)
    return np.clip(np.where(program.is_real, values, np.floor(values)), lower, upper)


def _power_tables(program: Program) -> PowerTables:
    size = len(program.variables)
    if isinstance(program, PolynomialProgram):
        products, grid = program.products, program.grid
    else:
        products = Polynomial.from_quadratic(np.zeros(size), program.objective.terms(), 0)
        grid = Grid(np.zeros(size), np.ones(size))
    products = products.part((products.values != 0) & products.indices.any(axis=1))
    factors = np.sort(products.indices, axis=1) - 1
    exponents, highest = powers(factors), np.zeros(size, np.int64)
    np.maximum.at(highest, factors[exponents > 0], exponents[exponents > 0])
    first_power = _starts(highest)
    one = int(first_power[-1])
    terms = np.where(exponents > 0, first_power[factors] + exponents - 1, -1)
    lengths = np.count_nonzero(exponents, axis=1)
    width = lengths.max(initial=2)
    terms = np.sort(np.pad(terms, ((0, 0), (1, 0)), constant_values=-1), axis=1)[:, -width:]
    base = np.bincount(terms[lengths == 1, -1], products.values[lengths == 1], one + 1)

    # Each term once for each of its powers: that power, the shared factors, and the leaf.
    masks = [(terms[:, k] >= 0) & (lengths > 1) for k in range(width)]
    orders = [[k, *range(k), *range(k + 1, width)] for k in range(width)]
    listed = np.concatenate([terms[m][:, o] for m, o in zip(masks, orders, strict=True)])
    biases = np.concatenate([products.values[mask] for mask in masks])
    groups, group_of = distinct_rows(listed[:, :-1] + 1)
    order = np.argsort(group_of, kind="stable")
    shared = np.pad(groups[:, 1:], ((0, 0), (max(4 - width, 0), 0))) - 1
    return PowerTables(
        *finite_bounds(program.lower, program.upper),
        program.is_real.copy(),
        np.array(grid.origin, float),
        np.array(grid.step, float),
        np.array(program.objective.linear, float),
        first_power,
        base.astype(float),
        _starts(np.bincount(groups[:, 0] - 1, minlength=one)),
        np.ascontiguousarray(np.where(shared < 0, one, shared), np.uint32),
        _starts(np.bincount(group_of, minlength=len(groups))).astype(np.uint32),
        listed[order, -1].astype(np.uint32),
        biases[order],
    )


def _row_tables(program: Program) -> RowTables:
    rows, size = program.rows, len(program.variables)
    factors = rows.factors[rows.matrix.indices] - 1
    exponents = powers(factors)
    entry, place = np.nonzero(exponents)
    order = np.argsort(factors[entry, place], kind="stable")
    entry, place = entry[order], place[order]
    variable, row = factors[entry, place], row_of_entries(rows.matrix)[entry]
    others = factors[entry]
    others = np.sort(np.where((others < 0) | (others == variable[:, None]), size, others), axis=1)
    width = np.count_nonzero(others < size, axis=1).max(initial=0)
    bias = rows.matrix.data[entry]
    is_linear = rows.matrix.indices[entry] < size
    members = sp.csr_array((bias * is_linear, (row, variable)), (len(rows), size))
    return RowTables(
        _starts(np.bincount(variable, minlength=size)),
        row.astype(np.int64),
        bias.astype(float),
        exponents[entry, place].astype(np.int64),
        np.ascontiguousarray(others[:, :width], np.int64),
        members.indptr.astype(np.int64),
        members.indices.astype(np.int64),
        members.data.astype(float),
        np.array(rows.lower, float),
        np.array(rows.upper, float),
        # Continuous values would spend a whole tolerance on the objective.
        rows.tolerance * np.where(rows.hard & rows.holds(program.is_real), 0.01, 1),
        np.where(rows.hard, 0.0, rows.weight),
        np.array(rows.squared & ~rows.hard),
        _typical_biases(rows),
    )


def _typical_biases(rows: Rows) -> Array:
    sums = rows.reduce(np.add, np.abs(rows.matrix.data), 0.0)
    return np.where(sums > 0, sums / np.maximum(np.diff(rows.matrix.indptr), 1), 1.0)


def _starts(lengths: Array) -> Array:
    return np.r_[0, np.cumsum(lengths)].astype(np.int64)
