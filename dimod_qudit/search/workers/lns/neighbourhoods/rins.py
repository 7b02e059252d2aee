"""Relaxation-induced neighbourhoods: RINS around a feasible point, and RENS without one."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.linearization import LinearRelaxation
from dimod_qudit.search.workers.lns.neighbourhoods.base import Neighbourhood


class Rins(Neighbourhood):
    """Where the point differs from the linear relaxation, and then by least reduced cost."""

    name = "RINS"

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self.share /= 2.5  # These are the variables that make the whole model hard.

    def is_ready(self, pool: SolutionPool) -> bool:
        """Not while the relaxation is solved, nor if that failed."""
        return super().is_ready(pool) and self.problem.shared(LinearRelaxation).is_ready

    def choose(
        self, base: Solution, pool: SolutionPool, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        """The first turn may have to solve the relaxation too."""
        if (found := self.problem.shared(LinearRelaxation).solved(pool)) is None:
            return None
        size = len(base.point)
        values, costs = found[0][:size], found[1][:size]
        held = np.rint(values) if base.violation else base.point
        ranks = np.log(costs + 1e-6 * costs.mean() + 1e-300) + rng.normal(size=size) / 2
        distance = np.minimum(np.abs(values - held), 0.1)  # A rough relaxation is nowhere whole.
        ranks = np.where(distance > 1e-3, -1e4 - distance * rng.random(size), ranks)
        return self.lowest(ranks), held
