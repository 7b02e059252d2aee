"""Crossover: the variables in which two good solutions differ, and then others at random."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.workers.lns.neighbourhoods.base import Neighbourhood


class Crossover(Neighbourhood):
    """The second parent is one of the best solutions, or the best of another region."""

    name = "crossover"

    def choose(
        self, base: Solution, pool: SolutionPool, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The few variables that are set are freed about as often as the many at 0."""
        point, parents = base.point, pool.members[:4] + pool.diverse[1:]
        density = np.clip(4 * np.count_nonzero(point) / len(point), 0.25, 1)
        ranks = rng.random(len(point)) * np.where(point, density, 1)
        return self.lowest(ranks - (point != parents[rng.integers(len(parents))].point)), point
