"""Workers that search the objective alone, as a function of bits, and then see to the rows."""

import time
from abc import abstractmethod
from functools import cached_property

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic, sum_by
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.moves import tables
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.structures.elimination import Elimination
from dimod_qudit.search.structures.graph import Graph
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.annealing import Annealing

# The share of the variables that may be no bits, or be tied by an equality.
_MOST_OTHERS = 0.1
# The rows bind if meeting them costs this share of what a search gains, this often in a row.
_DEAR, _STRIKES = 0.02, 2
_REPAIR_SWEEPS = 30


def is_mostly_bits(problem: Problem) -> bool:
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

    def __init__(self, problem: Problem) -> None:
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
    def graph(self) -> Graph:
        """The objective, less its offset."""
        sparse = self.hessian[2:]
        return Graph(self.objective.linear, *sparse) if len(sparse[0]) else Graph.of(self.objective)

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


class BitWorker(Worker[Problem]):
    """A cold anneal repairs what the search leaves violated. It retires if that costs much."""

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._form: BitForm | None = None

    @abstractmethod
    def search(self, form: BitForm, best: Array | None, budget: Budget) -> Array:
        """Good bits, given those of the pool's best solution."""

    def is_ready(self, pool: SolutionPool) -> bool:
        """Unless the rows have turned out to bind."""
        return self._form is None or self._form.strikes < _STRIKES

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One search."""
        problem, best = self.problem, pool.best
        form = self._form = problem.shared(BitForm)
        bits = np.zeros(0, bool)
        if len(form.objective.linear):
            bits = self.search(form, best and form.reduce(best.point), budget)
        found = problem.completed(form.restore(bits), self.name)
        if form.is_exact and not found.violation and problem.program.rows.hard.all():
            form.strikes = 0
            return found
        annealer = Annealing(problem)
        limits = annealer.next_limits(budget._replace(deadline=problem.clock.deadline))
        repaired = annealer.run(found.point, **limits | {"sweeps": _REPAIR_SWEEPS, "heat": 0.0})
        free = problem.program.objective.energies(found.point[None])[0]
        is_dear = repaired.energy - free > _DEAR * abs(free - problem.program.objective.offset)
        form.strikes = form.strikes + 1 if is_dear or repaired.violation else 0
        return repaired if repaired.beats(found) else found
