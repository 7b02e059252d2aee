"""Annealing a tour that is written with a bit for each city and position."""

from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.assignment.worker import Swaps
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.tours.structure import Route, find_tour


class Tours(KernelWorker):
    """It sees only the legs. Swaps then fit its tour to the rest of the model."""

    name = "tours"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        tour = problem.shared(find_tour)
        assert tour is not None
        self._tour, self._swaps = tour, Swaps(problem, thread)
        self._route = Route(*np.zeros((4, len(tour.legs.lengths)), np.int64))
        self.structure = tour.legs, self._route

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To closed tours and open paths, with the same legs at every position."""
        return bool(problem.shared(find_tour)) and Swaps.applies(problem)

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile both kernels."""
        super().prepare(problem)
        Swaps.prepare(problem)

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.workers.tours import kernel

        return kernel.anneal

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
