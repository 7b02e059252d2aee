"""A presolved program as the workers see it."""

import math
import time
from functools import cached_property

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import admitted
from dimod_qudit.search.exact.conditioning import without_big_m_tolerance
from dimod_qudit.search.exact.gradient import GradientSolver
from dimod_qudit.search.exact.proofs import Proof
from dimod_qudit.search.exact.reals import RealSolver, nudged
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio, Task

# A linear program in this process delays Ctrl-C by as long as it runs.
_LONGEST_LP = 0.3
# Of the time so far, for the descent from a new best point.
_DESCENT_SHARE = 0.1
# A miss below this is rounding, and no tolerance that a solver has spent.
_UNSPENT = 1e-8


class SearchProblem(Task):
    """The program, and what is proven of it.

    Attributes:
        given: The program with all the tolerance that the user's model has, for proofs.
        origin: The user's value of each variable where the program's is 0.
        verdict: The status that branch and bound ended with.
    """

    def __init__(
        self,
        program: Program,
        portfolio: Portfolio,
        clock: Clock,
        target: float = -math.inf,
        origin: Array | float = 0.0,
        unit: float = 1.0,
        starts: Array | None = None,
    ) -> None:
        super().__init__(portfolio, clock, target)
        self.program, self.given = without_big_m_tolerance(program), program
        self.size, self.origin, self.unit = len(program.variables), origin, unit
        self.has_highs = any(worker.needs_highs for worker in portfolio.workers)
        self.verdict: str | None = None
        self._starts = starts
        self._lowest: Solution | None = None

    @cached_property
    def proof(self) -> Proof:
        """The bounds that are known."""
        return Proof(self.given, self.unit)

    def offer_starts(self, pool: SolutionPool, rng: np.random.Generator) -> None:
        """The given points and the one nearest to 0, unless ``starts`` is None."""
        if self._starts is not None:
            for start in self._starts:
                pool.offer(self.completed(start), "initial state")
            origin = np.clip(0, self.program.lower, self.program.upper)
            pool.offer(self.evaluate(origin), "presolve")

    def bound(self, pool: SolutionPool) -> float:
        """No feasible point has a lower energy."""
        proven = {"infeasible": math.inf, "unbounded": -math.inf, "optimal": pool.energy}
        if (status := self.status(pool)) in proven:
            return proven[status]
        return self.proof.bound(pool.incumbent) if self.has_highs else -math.inf

    def status(self, pool: SolutionPool) -> str:
        """Why the search ended, or would if it did now."""
        best, unsettled = pool.best, "imprecise" if self.verdict == "imprecise" else "time_limit"
        if best is None or best.violation:
            return "infeasible" if self.verdict == "infeasible" else unsettled
        if self.verdict == "unbounded":
            return "unbounded"
        if self.has_highs and self.proof.is_met(best.point, best.energy):
            return "optimal"
        return "target_energy" if best.energy <= self.target else unsettled

    def evaluate(self, point: Array, worker: str = "a start") -> Solution:
        """A point with its true energy and violation; a kernel's running sums are not trusted."""
        point = admitted(self.program, point[None], worker)[0]
        (energies, _, feasible), rows = self.program.score(point[None]), self.program.rows
        violation = 0.0 if feasible[0] else float(rows.violations(point[None])[0] @ rows.hard)
        return Solution(violation, float(energies[0]), point)

    def completed(
        self, point: Array, is_optimized: bool = False, worker: str = "a start"
    ) -> Solution:
        """As :meth:`evaluate`, with the best continuous values if HiGHS takes part.

        Args:
            point: A point of the program.
            is_optimized: Whether it comes from HiGHS, and so mostly has those values.
            worker: Where it comes from.
        """
        solution, reals = self.evaluate(point, worker), np.flatnonzero(self.program.is_real)
        point = solution.point
        if is_optimized and solution.violation and len(reals):  # A large LP may not get the time.
            solution = self.evaluate(nudged(self.program, point, reals), worker)
        if not len(reals) or not self.has_highs:
            return solution
        # A solver spends its tolerance on the objective, and each neighbourhood would add to that.
        rows = self.program.rows
        if is_optimized and not solution.violation:
            misses = rows.violations(solution.point[None])[0] * rows.hard
            if misses.max(initial=0) < _UNSPENT:
                return solution
        seconds = min(max(self.clock.deadline - time.perf_counter(), 0.02), _LONGEST_LP)
        solver = self.own(_real_solver)
        # What a point gains over the linear program, it owes to the tolerance.
        solution = self.evaluate(solver.improved(point[None], seconds, math.inf)[0], worker)
        # A descent costs more than a short turn, so only a point that leads gets one.
        if self.shared(needs_descent) and solution.beats(self._lowest):
            seconds = min(seconds, _DESCENT_SHARE * (time.perf_counter() - self.clock.began) + 0.02)
            self._lowest = solution = self.descended(solution.point, seconds, worker)
        return solution

    def descended(self, point: Array, seconds: float, worker: str) -> Solution:
        """As :meth:`evaluate`, with the REAL variables at a local minimum."""
        return self.evaluate(self.own(_real_solver).descended(point[None], seconds)[0], worker)


#: The name that workers from outside the package may have imported.
Problem = SearchProblem


def needs_descent(problem: SearchProblem) -> bool:
    """For :meth:`Task.shared`: whether a REAL variable is in a product."""
    return GradientSolver.is_needed(problem.program)


def _real_solver(problem: SearchProblem) -> RealSolver:
    return RealSolver(problem.program)
