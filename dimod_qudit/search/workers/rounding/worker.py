"""A first good point of a large model, from one linear program."""

import numpy as np

from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.linearization import LinearRelaxation, linear_form, propagator

# Each thread tries so many orders, unless nothing is feasible.
_TRIES = 8


class FixAndPropagate(Worker[SearchProblem]):
    """Fixes the integers one by one near the relaxation's values, as far as the rows allow."""

    name, needs_highs = "fix and propagate", True
    _tries = 0

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To linear models with rows."""
        program = problem.program
        if program.objective.matrix.nnz or program.is_real.all():
            return False
        return not problem.shared(Engine).is_free and bool(problem.shared(linear_form))

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel."""
        problem.shared(propagator).prepare()

    def is_ready(self, pool: SolutionPool) -> bool:
        """For a few tries, once no other thread is solving the relaxation."""
        is_wanted = self._tries < _TRIES or pool.incumbent is None
        return is_wanted and self.problem.shared(LinearRelaxation).is_ready

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """One order: the largest values or the surest first, and with ever more noise."""
        problem, rng = self.problem, budget.rng
        if (found := problem.shared(LinearRelaxation).solved(pool)) is None:
            return None
        values, self._tries = found[0], self._tries + 1
        noise = rng.random() * min(self._tries / _TRIES, 1) if self._tries > 2 else 1e-3
        guess = values + noise * rng.uniform(-0.5, 0.5, len(values))
        ranks = -np.minimum(values, 1) if self._tries % 2 else abs(values - np.rint(values))
        order = np.argsort(ranks + noise * rng.random(len(values)))
        point = problem.shared(propagator).rounded(guess, order)
        return problem.completed(point[: problem.size], worker=self.name)
