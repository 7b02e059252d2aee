"""Wedelin's Lagrangian heuristic, for set partitioning, covering and packing."""

from typing import Any

from dimod_qudit.search.engine.tables import own_copy
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.breakout.worker import Breakout
from dimod_qudit.search.workers.wedelin.structure import find_counting

# The prices must rise slowly to settle at all.
_FIRST_SWEEPS = 400.0
# A near miss is mended in milliseconds or not at all.
_REPAIR = {"sweeps": 2, "work": 3_000_000}


class Wedelin(KernelWorker):
    """Prices the rows that count bits; breakout search then repairs any others."""

    name, opens = "Wedelin", True

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(find_counting)
        assert found is not None
        self.structure, self.sweeps = (found[0], own_copy(found[1])), _FIRST_SWEEPS

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where most rows count bits."""
        return problem.shared(find_counting) is not None

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile both kernels."""
        super().prepare(problem)
        if Breakout.applies(problem):
            Breakout.prepare(problem)

    def kernel(self) -> Any:
        """The compiled heuristic."""
        from dimod_qudit.search.workers.wedelin import kernel

        return kernel.settle

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One run from prices of 0."""
        solution = self.run(**(limits := self.next_limits(budget)))
        if solution.violation:
            return Breakout(self.problem).run(solution.point, **limits | _REPAIR)
        return solution
