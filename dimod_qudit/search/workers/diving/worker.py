"""Diving: the linear relaxation, rounded a little at a time."""

from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.linearization import linear_form, new_process
from dimod_qudit.search.workers.scheduling.structure import find_schedule

# The least seconds of a turn, so that short dives outweigh the sending of the model.
_TURN = 0.15


class Diving(Worker[SearchProblem]):
    """A first point for tight equalities, long before branch and bound has finished its root."""

    name, needs_highs = "diving", True

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To linear models with rows. The relaxation of a schedule says next to nothing."""
        program = problem.program
        if program.objective.matrix.nnz or len(program.rows.pairs) or program.is_real.all():
            return False
        is_suited = not problem.shared(Engine).is_free and not problem.shared(find_schedule)
        return bool(is_suited and problem.shared(linear_form))

    def is_ready(self, pool: SolutionPool) -> bool:
        """While nothing is feasible."""
        return pool.incumbent is None

    def step(self, pool: SolutionPool, budget: Budget) -> None:
        """One dive, or a few short ones."""
        problem, linear = self.problem, self.problem.shared(linear_form)
        assert linear is not None

        def take(news: Message) -> None:
            point = linear.projected(news["point"])[: len(problem.program.variables)]
            pool.offer(problem.completed(point, True, self.name), self.name)

        request = {"dive_seconds": _TURN, "option.time_limit": problem.clock.span / 5}
        request["option.random_seed"] = int(budget.rng.integers(2**31 - 1))
        problem.own(new_process).solve(linear.problem | request, take)
