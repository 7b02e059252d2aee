"""The objective as a function of bits."""

import time
from functools import cached_property

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic, sum_by
from dimod_qudit.search.engine import tables
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.bits.elimination import Elimination
from dimod_qudit.search.workers.bits.graph import WeightedGraph

# The share of the variables that may be no bits, or be tied by an equality.
_MOST_OTHERS = 0.1


def is_mostly_bits(problem: SearchProblem) -> bool:
    """Whether the objective couples bits, of which few are tied by equalities."""
    program = problem.shared(Engine).reduced
    rows, is_other = program.rows, (program.upper - program.lower > 1) | program.is_real
    if not program.objective.matrix.nnz:
        return False
    tied = rows.matrix.indices[rows.each(rows.lower == rows.upper)]
    is_other[tied[tied < len(is_other)]] = True
    return bool(np.count_nonzero(is_other) <= _MOST_OTHERS * len(is_other))


class BitForm:
    """The engine's objective in bits, without those of low degree. Get it from ``problem.shared``.

    A wider variable is at one of its bounds, or at its own minimum if it is convex.

    Attributes:
        objective: It has no squares.
        is_exact: Whether every variable has just two values.
        strikes: How many searches in a row found that the rows bind.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self._engine = engine = problem.shared(Engine)
        program, (linear, matrix, _) = engine.reduced, engine.reduced.objective
        span, squares, whole = program.upper - program.lower, matrix.diagonal(), program.objective
        is_wide = (span > 1) | program.is_real
        is_held = is_wide & (squares > 0)
        minimum = np.rint(-linear / np.where(is_held, 2 * squares, 1))
        self._origin = np.clip(np.where(is_held, minimum, -np.inf), program.lower, program.upper)
        self._step = np.where(is_held, 0, span)
        if not program.is_bit.all() or squares.any():
            whole = _in_bits(whole.shifted(self._origin), self._step)
        self._elimination = Elimination(whole, time.perf_counter() + problem.clock.span / 8)
        self.objective = self._elimination.objective
        self.is_exact, self.strikes = not is_wide.any(), 0

    @cached_property
    def hessian(self) -> tuple[Array, ...]:
        """As :func:`tables.hessian`; the engine's own if that is the same."""
        program, model = self._engine.reduced, self._engine.model
        if self.objective is program.objective and not len(program.rows):
            return model.dense, model.narrow, model.starts, model.neighbours, model.couplings
        return tables.hessian(self.objective)

    @cached_property
    def graph(self) -> WeightedGraph:
        """The objective, less its offset."""
        sparse = self.hessian[2:]
        return (
            WeightedGraph(self.objective.linear, *sparse)
            if len(sparse[0])
            else WeightedGraph.of(self.objective)
        )

    def reduce(self, point: Array) -> Array:
        """The nearest bits to a point of the program."""
        return (self._engine.reduce(point) > self._origin + self._step / 2)[self._elimination.kept]

    def restore(self, bits: Array) -> Array:
        """The point of the program."""
        return self._engine.restore(self._origin + self._step * self._elimination.restore(bits))


def _in_bits(objective: Quadratic, step: Array) -> Quadratic:
    u, v, bias = objective.terms()
    bias = bias * step[u] * step[v]
    linear = objective.linear * step + sum_by(u[u == v], bias[u == v], len(step))
    used = (u != v) & (bias != 0)
    return Quadratic.from_terms(linear, u[used], v[used], bias[used], objective.offset)
