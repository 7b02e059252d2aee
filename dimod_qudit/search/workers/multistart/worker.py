"""The worker that draws the starts."""

import time

import numpy as np

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem, needs_descent
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.polynomial.structure import random_point
from dimod_qudit.search.workers.transfers.structure import filled, find_sums


class Multistart(Worker[SearchProblem]):
    """A descent from a random point, or from a good one of which a part is drawn anew."""

    name, needs_highs = "gradient descent", True

    @classmethod
    def applies(cls, problem: SearchProblem) -> float:
        """Most where all variables are REAL."""
        return problem.shared(needs_descent) * (3.0 if problem.program.is_real.all() else 0.4)

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Import SciPy's solvers, which takes a good part of a short time limit."""
        import scipy.optimize  # noqa: F401

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One descent."""
        problem, rng, program = self.problem, budget.rng, self.problem.program
        start = random_point(program, rng)
        if members := pool.members:
            known = members[rng.integers(len(members))].point
            is_drawn = rng.random(problem.size) < rng.choice([0.1, 0.4, 1, 1])
            is_drawn &= program.is_real | (rng.random() < 0.4)
            start = np.where(is_drawn, start, known)
        if (best := pool.best) and best.beats(problem.shared(_finished)[0]):
            problem.shared(_finished)[0] = best  # Its own descent may have been cut short.
            start = best.point
        elif sums := problem.shared(find_sums):
            start = filled(problem, sums, start, rng)
        return problem.descended(start, budget.deadline - time.perf_counter(), self.name)


def _finished(_: SearchProblem) -> list[Solution | None]:
    return [None]
