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
# The range of heat, from one that barely changes the best schedule to one that nearly forgets it.
_REHEATING = 0.1, 0.7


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


class Rescheduling(Scheduling):
    """From the best schedule, warm to cold."""

    name, is_fresh = "rescheduling", False

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where the order of a schedule can be read from its times."""
        found = problem.shared(find_schedule)
        return bool(found and found[0].is_chronological and not found[0].is_permutation)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Once there is a schedule."""
        return pool.incumbent is not None

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal."""
        heat = budget.rng.uniform(*_REHEATING)
        return self.run(pool.incumbent, **self.next_limits(budget), heat=heat)
