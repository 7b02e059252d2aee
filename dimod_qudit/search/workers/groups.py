"""Annealing on the choices of one-hot groups, with the other rows as weighted violations."""

from typing import Any

from dimod_qudit.search.engine import Engine
from dimod_qudit.search.moves.tables import own_copy
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.structures import groups
from dimod_qudit.search.workers.base import KernelWorker, general_share, schedule


class GroupAnnealing(KernelWorker):
    """No item is ever left out to make room, so tight capacities end in a fit or a near miss."""

    name = "group annealing"

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(find_groups)
        assert found is not None
        self.structure = self.engine.model, found[0], own_copy(found[1])

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Most where few other equalities tie the groups."""
        if (found := problem.shared(find_groups)) is None:
            return 0.0
        rows, count = problem.shared(Engine).reduced.rows, len(found[1].chosen)
        is_tied = (rows.hard & (rows.lower == rows.upper)).sum() > 1.5 * count
        return general_share(problem) * (0.2 if is_tied else 1.5)

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.kernels import groups

        return groups.anneal

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal, now and then from the best solution."""
        start, heat = None, 1.0
        if pool.best and budget.rng.random() < 0.3:
            start, heat = pool.best.point, budget.rng.uniform(0.1, 0.6)
        return self.run(start, **self.next_limits(budget), heat=heat)


def find_groups(problem: Problem) -> tuple[groups.Groups, groups.Choices] | None:
    """For :meth:`Problem.shared`."""
    engine = problem.shared(Engine)
    return None if engine.is_free or schedule(problem) else groups.find(engine.reduced)
