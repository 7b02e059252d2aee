"""A memetic search on an assignment: crossover of permutations, each improved by tabu search."""

import threading
import time
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine import ENDLESS, Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.structures import assignment
from dimod_qudit.search.structures.assignment import Assignment, Grid, Permutation
from dimod_qudit.search.workers.base import KernelWorker

_MEMBERS, _FIRST_SWAPS, _TENURE = 10, 4.0, 4.0
# Members differ in at least this share of their items.
_APART = 0.15
#: In products. Below this, branch and bound may need the time for a proof.
LARGE = 10**4
_CLAIM = 0.8
_RUNS_IN_A_TURN, _PATIENCE = 8, 6


class Swaps(KernelWorker):
    """Every point that it visits is a permutation. Other rows may be violated on the way."""

    name = "swaps"

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        found = problem.shared(find_assignment)
        assert found is not None
        self._found, self._side = found, len(found.cells)
        self._walk = Permutation.blank(self._side, len(self.engine.kept))
        self.structure = self.engine.model, problem.shared(_grid), self._walk

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Most where the assignment is most of the model, and its objective is quadratic."""
        if (found := problem.shared(find_assignment)) is None:
            return 0.0
        program = problem.shared(Engine).reduced
        if (share := len(found.bits) / len(program.variables)) < 0.3:
            return 0.0
        share *= min(1.25 * len(found.rows) / len(program.rows), 1)
        return max(share**2 * (20.0 if program.objective.matrix.nnz else 1.0), 0.1)

    @classmethod
    def dominates(cls, problem: Problem) -> bool:
        """Whether the model is little else than an assignment with a quadratic objective."""
        return cls.applies(problem) > 4

    def claim(self, pool: SolutionPool) -> float:
        """Most of the time on a large model that is all assignment, or on which it leads.

        One turn of any other worker takes seconds there.
        """
        program, found = self.engine.reduced, self._found
        is_whole = len(found.rows) == len(program.rows)
        is_large = program.objective.matrix.nnz > LARGE
        return _CLAIM * (is_large and (is_whole or pool.found_by == self.name))

    def kernel(self) -> Any:
        """The compiled tabu search."""
        from dimod_qudit.search.kernels import swaps

        return swaps.search

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One tabu search, from the permutation nearest to ``start`` or from a random one."""
        engine, rng = self.engine, np.random.default_rng(self.engine.state.random[0])
        rest = engine.reduce(np.zeros(len(engine.boxed.lower)) if start is None else start)
        places = self._found.places(rng.random(len(rest)) if start is None else rest)
        limits["sweeps"] = min(limits["sweeps"] * 2, ENDLESS)  # A swap looks at half of the bits.
        return self.problem.completed(
            engine.restore(self._improved(places, rest, limits).point), self.name
        )

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """A few children, each of which may join the population."""
        engine, population, best = self.engine, self.problem.shared(_Population), None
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
        return self.problem.completed(engine.restore(best.point), self.name)

    def _improved(self, places: Array, rest: Array, limits: dict[str, Any]) -> Solution:
        """The best point of a run, in the kernel's variables and by the kernel's own sums."""
        engine, totals = self.engine, self.engine.state.totals[0]
        self._walk.places[:] = places
        engine.state.x[:] = self._found.point(places, rest)
        engine.run(self.kernel(), None, self.structure, **limits, heat=_TENURE)
        violation, energy = float(totals["best_miss"]), float(totals["best_energy"])
        return Solution(violation, energy, engine.state.best.copy())


class _Population:
    """Shared by the threads. Once it stops improving, it starts anew with longer tabu searches."""

    def __init__(self, problem: Problem) -> None:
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


def find_assignment(problem: Problem) -> Assignment | None:
    """For :meth:`Problem.shared`: the assignment in what the kernels search."""
    engine = problem.shared(Engine)
    return None if engine.is_free else assignment.find(engine.reduced)


def _grid(problem: Problem) -> Grid:
    found = problem.shared(find_assignment)
    assert found is not None
    return assignment.tabulate(problem.shared(Engine).reduced, found)
