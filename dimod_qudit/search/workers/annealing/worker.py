"""Simulated annealing with ejection chains, from four kinds of start."""

import math
from typing import Any

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker

# The range of heat, from one that barely changes the best point to one that nearly forgets it.
_REHEATING = 0.15, 0.7


class Annealing(KernelWorker):
    """From a random point, hot to cold."""

    name = "annealing"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        if self.engine.is_free:
            self.sweeps = 2 * math.sqrt(len(self.engine.kept)) * (1 + thread % 4)

    def kernel(self) -> Any:
        """A faster one serves where no row can be violated."""
        from dimod_qudit.search.workers.annealing import constrained, unconstrained

        return (unconstrained if self.engine.is_free else constrained).anneal

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal, which notes the temperature at which it saw its best point."""
        history = self.problem.own(_EarlierAnneals)
        self.sweeps = max(self.sweeps, history.sweeps)
        solution = self.run(**self.next_limits(budget), focus=self._focus(history))
        history.sweeps = self.sweeps
        if seen := float(self.engine.state.totals[0]["best_temperature"]):
            history.temperature = math.sqrt(seen * (history.temperature or seen))
        return solution

    def _focus(self, history: "_EarlierAnneals") -> float:
        return 0.0


class _EarlierAnneals:
    """What one thread's plain and focused anneals have in common."""

    def __init__(self, problem: SearchProblem) -> None:
        self.sweeps = self.temperature = 0.0


class Focused(Annealing):
    """Near the temperature at which earlier anneals saw their best points."""

    name = "focused annealing"

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where no row can be violated."""
        return problem.shared(Engine).is_free

    def _focus(self, history: _EarlierAnneals) -> float:
        return history.temperature


class Reheating(Annealing):
    """From a solution of the pool, warm to cold."""

    name, is_fresh = "reheating", False

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal."""
        if pool.best is None:
            return self.run(**self.next_limits(budget))
        heat = budget.rng.uniform(*_REHEATING)
        return self.run(pool.best.point, **self.next_limits(budget), heat=heat)


class FromRelaxation(Annealing):
    """From the continuous optimum."""

    name = "annealing from the relaxation"

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where rows hold many wide integers with convex costs."""
        engine = problem.shared(Engine)
        return bool(engine.model.curvature and not engine.is_free)

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One anneal."""
        return super().run(start, is_relaxed=True, **limits)

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal."""
        return self.run(**self.next_limits(budget))
