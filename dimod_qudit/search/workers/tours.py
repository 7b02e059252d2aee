"""Annealing a tour that is written with a bit for each city and position."""

from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.structures import tours
from dimod_qudit.search.structures.tours import Route, Tour
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.swaps import Swaps, find_assignment


class Tours(KernelWorker):
    """It sees only the legs. Swaps then fit its tour to the rest of the model."""

    name = "tours"

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        tour = problem.shared(_find)
        assert tour is not None
        self._tour, self._swaps = tour, Swaps(problem, thread)
        self._route = Route(*np.zeros((4, len(tour.legs.lengths)), np.int64))
        self.structure = tour.legs, self._route

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To closed tours and open paths, with the same legs at every position."""
        return 2 * Swaps.applies(problem) if problem.shared(_find) else 0.0

    @classmethod
    def prepare(cls, problem: Problem) -> None:
        """Load or compile both kernels."""
        super().prepare(problem)
        Swaps.prepare(problem)

    def claim(self, pool: SolutionPool) -> float:
        """The larger part of what swaps would claim."""
        return 0.75 * self._swaps.claim(pool)

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.kernels import tours

        return tours.anneal

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One anneal from a random tour; ``start`` only sets the variables outside it."""
        engine, route, program = self.engine, self._route, self.engine.reduced
        route.order[:] = np.random.default_rng(engine.state.random[0]).permutation(len(route.order))
        engine.run(self.kernel(), None, self.structure, **limits)
        rest = engine.reduce(np.zeros(len(engine.boxed.lower)) if start is None else start)
        points = self._tour.points(route.best, rest)
        misses = program.rows.violations(points).sum(axis=1)
        point = points[np.lexsort((points @ program.objective.linear, misses))[0]]
        return self._swaps.run(engine.restore(point), sweeps=len(route.order))


def _find(problem: Problem) -> Tour | None:
    found = problem.shared(find_assignment)
    return found and tours.find(problem.shared(Engine).reduced.objective, found)
