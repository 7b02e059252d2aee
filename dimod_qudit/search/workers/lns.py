"""Large neighbourhood search: hold most integers at a good solution, and solve for the rest."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, presolved
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.highs.worker import Message
from dimod_qudit.search.linearization import linear_form, linearized, new_process
from dimod_qudit.search.neighbourhoods import Neighbourhood, Rins, connected
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.annealing import Annealing
from dimod_qudit.search.workers.base import schedule

# Steps without a gain, after which a walk is stalled.
_STALL = 12
_FIRST_TRY = 1.0
# A part is solved many times over, so what HiGHS does to prove or to restart is cut down.
_OPTIONS = {
    "option.mip_rel_gap": 1e-7,
    "option.mip_pscost_minreliable": 0,
    "option.mip_allow_restart": False,
    "option.mip_detect_symmetry": False,
    "option.mip_heuristic_run_feasibility_jump": False,
}


class Walk:
    """Where the steps start: at the incumbent and, once that stalls, also in another region.

    That second walk accepts whatever is no worse than where it stands. When it stalls too, it
    restarts from one of the pool's diverse solutions.
    """

    def __init__(self, problem: Problem) -> None:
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


class NeighbourhoodSearch(Worker[Problem]):
    """HiGHS solves each part, or the annealer if the part has too many products."""

    kind: ClassVar[type[Neighbourhood]]
    needs_highs = True

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Mainly to linear models with rows. Annealing does best on the others."""
        engine, is_linear = problem.shared(Engine), bool(problem.shared(linear_form))
        # Cutting out a part takes a pass over all products, which annealing puts to better use.
        is_large = problem.program.objective.matrix.nnz > (10**4 if engine.is_free else 10**5)
        is_large &= engine.is_free or not is_linear
        if is_large or not len(problem.shared(cls.kind).decisions):
            return 0.0
        return 1.2 if is_linear and not engine.is_free and not schedule(problem) else 0.04

    @classmethod
    def prepare(cls, problem: Problem) -> None:
        """Load or compile what chooses neighbourhoods."""
        connected.prepare()

    def is_ready(self, pool: SolutionPool) -> bool:
        """Once there is a point to start from."""
        # The quick heuristics get a fair try at a first feasible point.
        waited = time.perf_counter() - self.problem.clock.began
        is_due = pool.incumbent is not None or waited > min(self.problem.clock.span / 3, _FIRST_TRY)
        return is_due and self.problem.shared(self.kind).is_ready(pool)

    def step(self, pool: SolutionPool, budget: Budget) -> None:
        """Search one neighbourhood."""
        problem, program = self.problem, self.problem.program
        neighbourhood, walk = problem.shared(self.kind), problem.shared(Walk)
        base = latest = walk.base(pool, budget.rng)
        if (choice := neighbourhood.choose(base, pool, budget.rng)) is None:
            return
        is_free, (freed, held) = ~neighbourhood.is_decision, choice
        is_free[freed] = True
        lower, upper = (np.where(is_free, end, held) for end in (program.lower, program.upper))
        part, is_solved = presolved(replace(program, lower=lower, upper=upper)), True

        def offer(point: Array, is_optimized: bool) -> None:
            nonlocal latest
            solution = problem.completed(part.restore(point[None])[0], self.name, is_optimized)
            latest = latest if latest.beats(solution) else solution
            pool.offer(solution, self.name)

        if part.proof is None:
            start = part.reduce(held[None])[0]
            is_solved = self._solve(part.program, start, not base.violation, offer, budget.rng)
        walk.accept(base, latest)
        neighbourhood.adapt(is_solved, latest.beats(base))

    def _solve(
        self,
        part: Program,
        start: Array,
        is_feasible: bool,
        offer: Callable[[Array, bool], None],
        rng: np.random.Generator,
    ) -> bool:
        """Whether the part was solved in good time."""
        problem, span = self.problem, self.problem.clock.span
        # Every part still holds all the continuous variables, and takes several LPs of them.
        for_reals = 8 * problem.shared(Rins).lp_seconds * problem.program.is_real.mean()
        seconds = max(0.3, 0.03 * span, min(for_reals, span / 3)) * (1 if is_feasible else 2)
        if not part.variables:
            offer(start, True)
            return True
        if (linear := linearized(part)) is None:
            from dimod_qudit.search import jit

            annealer, began = Annealing(Problem(part, [], problem.clock)), time.perf_counter()
            if jit.is_ready(annealer.kernel()):
                limits = annealer.next_limits(Budget(began + seconds, rng))
                limits |= {"sweeps": 300, "heat": rng.uniform(0.3, 1)}
                offer(annealer.run(start, **limits).point, False)
            return time.perf_counter() - began < seconds / 6

        def take(news: Message) -> None:
            if "point" in news:
                offer(linear.projected(news["point"]), True)

        request = linear.problem | _OPTIONS | {"option.time_limit": seconds}
        request["option.random_seed"] = int(rng.integers(2**31 - 1))
        if is_feasible:
            request["start"] = linear.lifted(start)
        take(result := problem.own(new_process).solve(request, take) or {"status": "stopped"})
        return result["status"] != "stopped"


def over(kind: type[Neighbourhood]) -> type[Worker[Problem]]:
    """The worker for one kind of neighbourhood."""
    return type(f"{kind.__name__}Search", (NeighbourhoodSearch,), {"kind": kind, "name": kind.name})
