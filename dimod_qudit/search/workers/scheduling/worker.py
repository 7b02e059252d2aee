"""Annealing on the order of a schedule's operations."""

from typing import Any

from dimod_qudit.search.engine.tables import own_copy
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.scheduling.structure import find_schedule

# Each move places all later operations again, so a sweep is dear.
_FIRST_SWEEPS = 4.0
# The share of anneals from the best schedule, and a range of heat that keeps some of it.
_FROM_BEST, _REHEATING = 0.3, (0.1, 0.7)


class Scheduling(KernelWorker):
    """Each operation starts as early as those before it in a list allow."""

    name = "scheduling"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(find_schedule)
        assert found is not None
        self.structure, self.sweeps = (found[0], own_copy(found[1])), _FIRST_SWEEPS

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To job shops, flow shops and machine schedules."""
        return bool(problem.shared(find_schedule))

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.workers.scheduling import kernel

        return kernel.anneal

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal, now and then from the best schedule if its times tell its order."""
        start, heat, sequencing = None, 1.0, self.structure[0]
        is_readable = sequencing.is_chronological and not sequencing.is_permutation
        if is_readable and budget.rng.random() < _FROM_BEST and pool.incumbent is not None:
            start, heat = pool.incumbent, budget.rng.uniform(*_REHEATING)
        return self.run(start, **self.next_limits(budget), heat=heat)


class PermutationScheduling(Scheduling):
    """The jobs keep one order on all machines, which leaves far fewer schedules to search."""

    name = "permutation scheduling"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self.structure = self.structure[0]._replace(is_permutation=True), self.structure[1]

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To flow shops that do not ask for this themselves."""
        found = problem.shared(find_schedule)
        return bool(found and found[0].is_flow and not found[0].is_permutation)
