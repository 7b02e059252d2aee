"""Diving: the linear relaxation, rounded a little at a time."""

import time

from dimod_qudit.search.engine import Engine
from dimod_qudit.search.highs.worker import Message
from dimod_qudit.search.linearization import linear_form, new_process
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.base import schedule

# In seconds: the other heuristics' try at a first point, and the least length of a turn.
_FIRST_TRY, _TURN = 0.3, 0.15


class Diving(Worker[Problem]):
    """A first point for tight equalities, long before branch and bound has finished its root."""

    name, needs_highs = "diving", True

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To linear models with rows. The relaxation of a schedule says next to nothing."""
        program = problem.program
        if program.objective.matrix.nnz or len(program.rows.pairs) or program.is_real.all():
            return 0.0
        is_suited = not problem.shared(Engine).is_free and not schedule(problem)
        return 0.2 * bool(is_suited and problem.shared(linear_form))

    def is_ready(self, pool: SolutionPool) -> bool:
        """While nothing is feasible, once the quick heuristics have had a try."""
        clock = self.problem.clock
        waited = time.perf_counter() - clock.began
        return pool.incumbent is None and waited > min(clock.span / 10, _FIRST_TRY)

    def claim(self, pool: SolutionPool) -> float:
        """A failed dive teaches the bandit nothing, since it leaves no near miss."""
        return 0.12

    def step(self, pool: SolutionPool, budget: Budget) -> None:
        """One dive, or a few short ones."""
        problem, linear = self.problem, self.problem.shared(linear_form)
        assert linear is not None

        def take(news: Message) -> None:
            point = linear.projected(news["point"])[: len(problem.program.variables)]
            pool.offer(problem.completed(point, self.name, is_optimized=True), self.name)

        request = {"dive_seconds": _TURN, "option.time_limit": problem.clock.span / 5}
        request["option.random_seed"] = int(budget.rng.integers(2**31 - 1))
        problem.own(new_process).solve(linear.problem | request, take)
