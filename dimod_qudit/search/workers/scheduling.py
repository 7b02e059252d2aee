"""Annealing on the order of a schedule's operations."""

from typing import Any

from dimod_qudit.search.moves.tables import own_copy
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.base import KernelWorker, schedule


class Scheduling(KernelWorker):
    """Each operation starts as early as those before it in a list allow."""

    name = "scheduling"

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = schedule(problem)
        assert found is not None
        self.structure, self.sweeps = (found[0], own_copy(found[1])), 4.0

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To job shops, flow shops and machine schedules."""
        return 4.0 * bool(schedule(problem))

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.kernels import orders

        return orders.anneal


class Permutation(Scheduling):
    """The jobs keep one order on all machines, which leaves far fewer schedules to search."""

    name = "permutation scheduling"

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self.structure = self.structure[0]._replace(is_permutation=True), self.structure[1]

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To flow shops that do not ask for this themselves."""
        found = schedule(problem)
        return 3.0 * bool(found and found[0].is_flow and not found[0].is_permutation)


class Rescheduling(Scheduling):
    """From the best schedule, warm to cold."""

    name, is_fresh = "rescheduling", False

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Where the order of a schedule can be read from its times."""
        found = schedule(problem)
        return 1.5 * bool(found and found[0].is_chronological and not found[0].is_permutation)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Once there is a schedule."""
        return pool.incumbent is not None

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal."""
        heat = budget.rng.uniform(0.1, 0.7)
        return self.run(pool.incumbent, **self.next_limits(budget), heat=heat)
