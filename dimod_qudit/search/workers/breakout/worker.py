"""Breakout local search: tabu search on violations whose weights grow, as in feasibility jump."""

from typing import Any

from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker

# The share of runs from the best solution. The others can leave an infeasible region.
_FROM_BEST = 0.6


class Breakout(KernelWorker):
    """Finds feasible points where annealing does not, and then better ones."""

    name, is_fresh, opens = "breakout", False, True

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where a hard row can be violated."""
        engine = problem.shared(Engine)
        return bool(engine.reduced.rows.hard.any()) and not engine.is_free

    def kernel(self) -> Any:
        """The compiled search."""
        from dimod_qudit.search.workers.breakout import kernel

        return kernel.search

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One run, mostly from the best solution."""
        start = pool.best.point if pool.best and budget.rng.random() < _FROM_BEST else None
        return self.run(start, **self.next_limits(budget))
