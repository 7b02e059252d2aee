"""A memetic search on an assignment: crossover of permutations, each improved by tabu search."""

import importlib
import threading
import time
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import ENDLESS, Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.assignment import structure
from dimod_qudit.search.workers.assignment.structure import (
    AssignmentTables,
    Permutation,
    find_assignment,
)
from dimod_qudit.search.workers.base import KernelWorker

# A small population converges within seconds. Its members differ in this share of their items.
_MEMBERS, _APART = 10, 0.15
# The swaps for each item in a tabu search. Short ones leave more of the work to the crossover.
_FIRST_SWAPS = 4.0
# Children in a turn, to outweigh its overhead; and for each member, before a restart in vain.
_RUNS_IN_A_TURN, _PATIENCE = 8, 6


class Swaps(KernelWorker):
    """Every point that it visits is a permutation. Other rows may be violated on the way."""

    name = "swaps"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(find_assignment)
        assert found is not None
        self._found, self._side = found, len(found.cells)
        self._walk = Permutation.blank(self._side, len(self.engine.kept))
        self.structure = self.engine.model, problem.shared(_grid), self._walk

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Where an assignment is much of the model."""
        return structure.coverage(problem) > 0

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel, and the slow import that matching items to places needs."""
        importlib.import_module("scipy.optimize")
        super().prepare(problem)

    def kernel(self) -> Any:
        """The compiled tabu search."""
        from dimod_qudit.search.workers.assignment import kernel

        return kernel.search

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One tabu search, from the permutation nearest to ``start`` or from a random one."""
        engine, rng = self.engine, np.random.default_rng(self.engine.state.random[0])
        rest = engine.reduce(np.zeros(len(engine.boxed.lower)) if start is None else start)
        places = self._found.places(rng.random(len(rest)) if start is None else rest)
        limits["sweeps"] = min(limits["sweeps"] * 2, ENDLESS)  # A swap looks at half of the bits.
        return self.problem.completed(
            engine.restore(self._improved(places, rest, limits).point), worker=self.name
        )

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """A few children, each of which may join the population."""
        engine, population, best = self.engine, self.problem.shared(_MemeticPopulation), None
        leader = pool.best
        rest = engine.reduce(leader.point if leader else np.zeros(len(engine.boxed.lower)))
        for _ in range(_RUNS_IN_A_TURN):
            engine.state.random[0] = budget.rng.integers(2**63)
            if leader and pool.found_by != self.name and population.is_news(leader):
                wishes = rest
            else:
                wishes = population.wishes(len(rest), budget.rng)
            limits = {"sweeps": int(population.swaps * self._side), "deadline": budget.deadline}
            child = self._improved(self._found.places(wishes), rest, limits)
            population.admit(child, self._side)
            best = child if child.beats(best) else best
            if time.perf_counter() >= budget.deadline or self.problem.clock.is_over:
                break
            if child.energy <= engine.target:
                break
        assert best is not None
        return self.problem.completed(engine.restore(best.point), worker=self.name)

    def _improved(self, places: Array, rest: Array, limits: dict[str, Any]) -> Solution:
        """The best point of a run, in the kernel's variables and by the kernel's own sums."""
        engine, totals = self.engine, self.engine.state.totals[0]
        self._walk.places[:] = places
        engine.state.x[:] = self._found.point(places, rest)
        engine.run(self.kernel(), None, self.structure, **limits)
        violation, energy = float(totals["best_miss"]), float(totals["best_energy"])
        return Solution(violation, energy, engine.state.best.copy())


class _MemeticPopulation:
    """Shared by the threads. Once it stops improving, it starts anew with longer tabu searches."""

    def __init__(self, problem: SearchProblem) -> None:
        self.swaps, self._lock = _FIRST_SWAPS, threading.Lock()
        self._members: list[Solution] = []
        self._failures = 0
        self._seen: Solution | None = None

    def is_news(self, solution: Solution) -> bool:
        """Whether another worker's solution is asked about for the first time."""
        is_new, self._seen = solution is not self._seen, solution
        return is_new

    def wishes(self, size: int, rng: np.random.Generator) -> Array:
        """How much a child wants each bit: most what both parents set, then what one does."""
        members, noise = self._members, rng.random(size)
        if len(members) < _MEMBERS:
            return noise
        first, second = (members[k].point for k in rng.choice(len(members), 2, replace=False))
        # Either parent alone is a permutation, so some of what they differ in is left to chance.
        return (first + second) * ((first == second) | (rng.random(size) < 0.7)) + noise / 2

    def admit(self, child: Solution, side: int) -> None:
        """A child takes the place of the worse members near it, or else of the worst."""
        with self._lock:
            members, radius = self._members, 2 * max(_APART * side, 1)
            self._failures = 0 if not members or child.beats(members[0]) else self._failures + 1
            near = [m for m in members if np.count_nonzero(m.point != child.point) <= radius]
            if all(map(child.beats, near)):
                far = [m for m in members if not any(m is other for other in near)]
                self._members = sorted([child, *far], key=lambda m: m[:2])[:_MEMBERS]
            if self._failures > _PATIENCE * _MEMBERS:
                self._members, self._failures = [], 0
                self.swaps = min(2 * self.swaps, 1e4)


def _grid(problem: SearchProblem) -> AssignmentTables:
    found = problem.shared(find_assignment)
    assert found is not None
    return structure.tabulate(problem.shared(Engine).reduced, found)
