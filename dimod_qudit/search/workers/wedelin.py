"""Wedelin's Lagrangian heuristic, for set partitioning, covering and packing."""

from typing import Any

from dimod_qudit.search.engine import Engine
from dimod_qudit.search.moves.tables import own_copy
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.structures import counting
from dimod_qudit.search.workers.base import KernelWorker, general_share, schedule
from dimod_qudit.search.workers.breakout import Breakout

_REPAIR = {"sweeps": 2, "work": 3_000_000}


class Wedelin(KernelWorker):
    """Prices the rows that count bits; breakout search then repairs any others."""

    name, opens = "Wedelin", True

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(_find)
        assert found is not None
        self.structure, self.sweeps = (found[0], own_copy(found[1])), 400.0

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Where most rows count bits. Few other moves keep equalities that overlap."""
        if not problem.shared(_find):
            return 0.0
        rows = problem.shared(Engine).reduced.rows
        return general_share(problem) * (2.0 if (rows.lower == rows.upper).mean() > 0.8 else 0.4)

    def kernel(self) -> Any:
        """The compiled heuristic."""
        from dimod_qudit.search.kernels import prices

        return prices.settle

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One run from prices of 0."""
        solution = self.run(**(limits := self.next_limits(budget)))
        if solution.violation:
            return Breakout(self.problem).run(solution.point, **limits | _REPAIR)
        return solution


def _find(problem: Problem) -> tuple[counting.Counting, counting.Prices] | None:
    engine = problem.shared(Engine)
    return None if engine.is_free or schedule(problem) else counting.find(engine.reduced)
