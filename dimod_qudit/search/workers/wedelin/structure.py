"""Finding the programs whose rows mostly count bits: set partitioning, covering and packing."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.scheduling.structure import find_schedule

# It does not see the other rows, so with more of them its points are beyond repair.
_LEAST_SHARE = 0.7


class Counting(NamedTuple):
    """Rows that ask for ``least`` to ``most`` of their members; a sign of -1 counts a bit at 0."""

    costs: Array
    starts: Array
    members: Array
    signs: Array
    least: Array
    most: Array
    lower: Array
    scale: float


class Prices(NamedTuple):
    """What one thread changes.

    Attributes:
        reduced: Each bit's cost under all prices. It is set if this is negative.
        prices, leanings: Each row's price, and what it adds for each of its members.
    """

    reduced: Array
    prices: Array
    leanings: Array
    order: Array
    values: Array
    sorted: Array


def find(program: Program) -> tuple[Counting, Prices] | None:
    """The tables of such a program with a mostly linear objective, or None for any other."""
    rows, (linear, quadratic, _) = program.rows, program.objective
    is_unit = np.abs(rows.matrix.data) == 1
    chosen = np.flatnonzero(rows.hard & rows.holds_only(program.is_bit, is_unit))
    if (
        len(chosen) <= _LEAST_SHARE * len(rows)
        or np.abs(quadratic.data).sum() > np.abs(linear).sum()
    ):
        return None
    rows = rows.select(chosen)
    matrix, lengths = rows.matrix, np.diff(rows.matrix.indptr)
    negatives = rows.reduce(np.add, 1.0 * (matrix.data < 0), 0)
    sides = (
        np.clip(side + negatives, 0, lengths).astype(np.int64) for side in (rows.lower, rows.upper)
    )
    costs = linear + quadratic.diagonal()
    counting = Counting(
        costs,
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.uint32),
        matrix.data.astype(np.int8),
        next(sides),
        next(sides),
        np.clip(0, program.lower, program.upper),
        float(np.abs(costs[matrix.indices]).mean() or 1) if matrix.nnz else 1.0,
    )
    scratch = np.zeros(lengths.max())
    return counting, Prices(
        costs, np.zeros(len(rows)), np.zeros(matrix.nnz), np.arange(len(rows)), scratch, scratch
    )


def find_counting(problem: SearchProblem) -> tuple[Counting, Prices] | None:
    """For :meth:`Task.shared`."""
    engine = problem.shared(Engine)
    return None if engine.is_free or problem.shared(find_schedule) else find(engine.reduced)
