"""Annealing on the choices of one-hot groups, with the other rows as weighted violations."""

from typing import Any

from dimod_qudit.search.engine.tables import own_copy
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.groups.structure import find_groups

# The share of anneals from the best solution, and a range of heat that keeps much of it.
_FROM_BEST, _REHEATING = 0.3, (0.1, 0.6)


class GroupAnnealing(KernelWorker):
    """No item is ever left out to make room, so tight capacities end in a fit or a near miss."""

    name = "group annealing"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(find_groups)
        assert found is not None
        self.structure = self.engine.model, found[0], own_copy(found[1])

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where there are such groups."""
        return problem.shared(find_groups) is not None

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.workers.groups import kernel

        return kernel.anneal

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal, now and then from the best solution."""
        start, heat = None, 1.0
        if pool.best and budget.rng.random() < _FROM_BEST:
            start, heat = pool.best.point, budget.rng.uniform(*_REHEATING)
        return self.run(start, **self.next_limits(budget), heat=heat)
