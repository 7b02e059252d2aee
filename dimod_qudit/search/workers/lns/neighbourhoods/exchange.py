"""Every variable at 0, and some of those that are not, whose place they can take."""

import math

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.lns.neighbourhoods.base import Neighbourhood
from dimod_qudit.search.workers.lns.neighbourhoods.connected import nearest


class Exchange(Neighbourhood):
    """Suits partitions and assignments, where presolve then fixes most of the zeros."""

    name = "exchange neighbourhood"

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self.share = 0.2

    def choose(
        self, base: Solution, pool: SolutionPool, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The nonzero ones are related, or drawn at random."""
        is_set = self.is_decision & (base.point != 0)
        count = math.ceil(self.share * is_set.sum())
        if rng.random() < 0.5:
            dropped = nearest(self.problem, base, is_set, count, rng)
        else:
            dropped = rng.choice(np.flatnonzero(is_set), count, replace=False)
        return np.r_[np.flatnonzero(base.point == 0), dropped], base.point
