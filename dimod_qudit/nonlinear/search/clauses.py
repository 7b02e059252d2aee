"""CP-SAT on a graph."""

import math
import time

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.nonlinear.cpsat.translation import Translation
from dimod_qudit.nonlinear.search.evaluator import Evaluator
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.search.cp_workers import CpNeighbourhoods, CpSearch, CpWorker
from dimod_qudit.search.pool import Solution, SolutionPool

# What is translated, and presolved by CP-SAT, in a small part of each second.
_TERMS_PER_SECOND, _TERMS_PER_REGISTER = 60_000, 10
# With more items, moves do far better than CP-SAT, once anything is feasible.
_FEW_ITEMS = 15
# In these seconds the moves settle many a small model, before a process could start.
_HEAD_START = 0.05


class _GraphFormulation(Translation):
    parameters = "linearization_level:0 search_branching:PORTFOLIO_WITH_QUICK_RESTART_SEARCH"

    def __init__(self, problem: NonlinearProblem) -> None:
        super().__init__(problem.lowered, _most_terms(problem), lambda: problem.clock.is_over)
        self._problem, self._decisions = problem, problem.lowered.decisions
        self.size, graph = self._decisions.size, problem.checker.graph
        # Fractions that cancel on the tape may still be rounded by the library.
        self.is_exact &= not (problem.rounded.size or graph.rounds()[graph.objective or 0])

    def values(self, point: Array) -> Array:
        point, decisions = point.copy(), self._decisions
        for first, _, _, count in decisions.partitions:
            if (row := decisions.rows[first]).bits < 0:
                items, used = point[row.start : row.start + row.most], int(point[row.start - 1])
                items[used:] = np.setdiff1d(np.arange(count), items[:used])[: row.most - used]
        return np.clip(point, *self.box)

    def solution(self, values: Array, worker: str) -> Solution:
        evaluator, decisions = self._problem.own(Evaluator), self._decisions
        evaluator.load(decisions.point(decisions.state(values * 1.0), np.random.default_rng(0)))
        return evaluator.solution()

    def learn(self, bound: float) -> float:
        if self.is_exact:
            self._problem.proven = max(self._problem.proven, self.energy(bound))
        return self.energy(bound)


def _most_terms(problem: NonlinearProblem) -> float:
    return _TERMS_PER_SECOND * min(max(problem.clock.span, 1), 60)


def _formulated(problem: NonlinearProblem) -> _GraphFormulation | None:
    try:
        with np.errstate(all="ignore"):
            return _GraphFormulation(problem)
    except (ValueError, OverflowError, RecursionError):  # It has no such form, or an infinity.
        return None


class _GraphSearch(CpSearch):
    formulate = _formulated


class _GraphParts(CpNeighbourhoods):
    formulate = _formulated


class GraphClauses(CpWorker[NonlinearProblem]):
    """It lives on its claim, since an anneal leaves the bandit no choice until it ends."""

    name, kind = _GraphSearch.name, _GraphSearch

    @classmethod
    def suits(cls, problem: NonlinearProblem) -> float:
        lowered = problem.lowered
        is_small = _TERMS_PER_REGISTER * len(lowered.tape.code) < _most_terms(problem)
        return 0.01 * (is_small and not lowered.pauses)

    def is_ready(self, pool: SolutionPool) -> bool:
        clock, space = self.problem.clock, self.problem.space
        if time.perf_counter() - clock.began < min(_HEAD_START, clock.span / 10):
            return False
        has_long_lists = space.num_items > max(_FEW_ITEMS, len(space.free))
        return super().is_ready(pool) and not (has_long_lists and pool.energy < math.inf)


class GraphNeighbourhoods(GraphClauses):
    """The same on parts of the model."""

    name, kind = _GraphParts.name, _GraphParts  # type: ignore[assignment]
