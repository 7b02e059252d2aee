"""Breakout local search: tabu search on violations whose weights grow, as in feasibility jump."""

from typing import Any

from dimod_qudit.search.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker, general_share


class Breakout(KernelWorker):
    """Finds feasible points where annealing does not, and then better ones."""

    name, is_fresh, opens = "breakout", False, True

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Where a hard row can be violated."""
        engine = problem.shared(Engine)
        return 0.4 * general_share(problem) * (engine.reduced.rows.hard.any() > engine.is_free)

    def kernel(self) -> Any:
        """The compiled search."""
        from dimod_qudit.search.kernels import breakout

        return breakout.search

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One run, mostly from the best solution."""
        start = pool.best.point if pool.best and budget.rng.random() < 0.6 else None
        return self.run(start, **self.next_limits(budget))
