"""Large neighbourhood search: hold most integers at a good solution, and solve for the rest."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, presolved
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.annealing.worker import Annealing
from dimod_qudit.search.workers.linearization import (
    LinearRelaxation,
    linear_form,
    linearized,
    new_process,
)
from dimod_qudit.search.workers.lns.neighbourhoods import Neighbourhood, connected
from dimod_qudit.search.workers.lns.parts import PartSolver

# Steps without a gain, after which a walk is stalled.
_STALL = 12
# With rows and without. Beyond that, annealing puts a pass over the products to better use.
_MOST_PRODUCTS = {False: 10**5, True: 10**4}


class StartingPoints:
    """Where the steps start: at the incumbent and, once that stalls, also in another region.

    That second walk accepts whatever is no worse than where it stands. When it stalls too, it
    restarts from one of the pool's diverse solutions.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self._best: Solution | None = None
        self._other: Solution | None = None
        self._failures = self._other_failures = 0

    def base(self, pool: SolutionPool, rng: np.random.Generator) -> Solution:
        """The solution for the next step to start from."""
        best, others = pool.members[0], pool.diverse[1:]
        if best.beats(self._best):
            self._best, self._failures = best, 0
        self._failures += 1
        if self._failures <= _STALL or not others or rng.random() < 0.4:
            return best
        if self._other is None or self._other_failures > _STALL / 2:
            self._other, self._other_failures = others[rng.integers(len(others))], 0
        self._other_failures += 1
        return self._other

    def accept(self, base: Solution, found: Solution) -> None:
        """Take in what a step from ``base`` found."""
        if base is self._other and not base.beats(found):
            self._other = found
            self._other_failures *= not found.beats(base)


class NeighbourhoodSearch(Worker[SearchProblem]):
    """HiGHS solves each part, or the annealer if the part has too many products."""

    kind: ClassVar[type[Neighbourhood]]
    needs_highs = True

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """Unless cutting out a part, which takes a pass over all products, costs too much."""
        is_free, products = problem.shared(Engine).is_free, problem.program.objective.matrix.nnz
        if products > _MOST_PRODUCTS[is_free] and (is_free or not problem.shared(linear_form)):
            return False
        return len(problem.shared(cls.kind).decisions) > 0

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile what chooses neighbourhoods."""
        connected.prepare()

    def is_ready(self, pool: SolutionPool) -> bool:
        """Once there is a point to start from."""
        return self.problem.shared(self.kind).is_ready(pool)

    def step(self, pool: SolutionPool, budget: Budget) -> None:
        """Search one neighbourhood."""
        problem, program = self.problem, self.problem.program
        neighbourhood, walk = problem.shared(self.kind), problem.shared(StartingPoints)
        base = latest = walk.base(pool, budget.rng)
        share, own, leaders = neighbourhood.share, [base], list[Solution]()
        if (choice := neighbourhood.choose(base, pool, budget.rng)) is None:
            return
        is_free, (freed, held) = ~neighbourhood.is_decision, choice
        is_free[freed] = True
        lower, upper = (np.where(is_free, end, held) for end in (program.lower, program.upper))
        part, effort = presolved(replace(program, lower=lower, upper=upper)), 0.0

        def offer(point: Array, is_optimized: bool) -> None:
            nonlocal latest
            solution = problem.completed(part.restore(point[None])[0], is_optimized, self.name)
            own.append(solution)
            leaders.append(pool.members[0])
            latest = latest if latest.beats(solution) else solution
            pool.offer(solution, self.name)

        if part.proof is None:
            start = part.reduce(held[None])[0]
            effort = self._solve(part.program, start, not base.violation, offer, budget.rng)
        others = [each for each in (*leaders, pool.members[0]) if id(each) not in map(id, own)]
        if others and latest.beats(base):
            self._offer_both(pool, base, latest, others[-1])
        walk.accept(base, latest)
        neighbourhood.adapt(share, effort, latest.beats(base))

    def _offer_both(self, pool: SolutionPool, base: Solution, *changed: Solution) -> None:
        """Two threads that change different parts of one point can often both have their way."""
        program, point = self.problem.program, sum(s.point for s in changed) - base.point
        solution = self.problem.evaluate(point.clip(program.lower, program.upper), self.name)
        if not solution.violation:
            pool.offer(self.problem.completed(solution.point, True, self.name), self.name)

    def _solve(
        self,
        part: Program,
        start: Array,
        is_feasible: bool,
        offer: Callable[[Array, bool], None],
        rng: np.random.Generator,
    ) -> float:
        """The share of its time that the part took; 1 or more if it was not solved in that."""
        problem, span = self.problem, self.problem.clock.span
        # Every part still holds all the continuous variables, and takes several LPs of them.
        for_reals = 8 * problem.shared(LinearRelaxation).seconds * problem.program.is_real.mean()
        seconds = max(0.2, 0.02 * span, min(for_reals, span / 3)) * (1 if is_feasible else 2)
        if not part.variables:
            offer(start, True)
            return 0
        if (linear := linearized(part)) is None:
            from dimod_qudit.search.compile import jit

            none = problem.portfolio.without(lambda kind: True)
            annealer, began = (
                Annealing(SearchProblem(part, none, problem.clock)),
                time.perf_counter(),
            )
            if jit.is_ready(annealer.kernel()):
                limits = annealer.next_limits(Budget(began + seconds, rng))
                limits |= {"sweeps": 300, "heat": rng.uniform(0.3, 1)}
                offer(annealer.run(start, **limits).point, False)
            return (time.perf_counter() - began) / (seconds / 6)

        solver, seed = problem.own(_part_solver), int(rng.integers(2**31 - 1))
        given = start if is_feasible else None
        return solver.solve(linear, given, seconds, seed, lambda point: offer(point, True))


def _part_solver(problem: SearchProblem) -> PartSolver:
    return PartSolver(problem.own(new_process))


def over(kind: type[Neighbourhood]) -> type[Worker[SearchProblem]]:
    """The worker for one kind of neighbourhood."""
    return type(f"{kind.__name__}Search", (NeighbourhoodSearch,), {"kind": kind, "name": kind.name})
