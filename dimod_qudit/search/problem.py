"""A presolved program as the workers see it."""

import math
import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import admitted
from dimod_qudit.search.conditioning import without_big_m_tolerance
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.proofs import Proof
from dimod_qudit.search.reals import RealSolver, nudged
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Task, Worker

# A linear program in this process delays Ctrl-C by as long as it runs.
_LONGEST_LP = 0.3
_UNSPENT = 1e-8


class Problem(Task):
    """The program, and what is proven of it.

    Attributes:
        origin: The user's value of each variable where the program's is 0.
        unit: The user's energy for an energy of 1.
        verdict: The status that branch and bound ended with.
    """

    def __init__(
        self,
        program: Program,
        workers: "Sequence[type[Worker[Problem]]]",
        clock: Clock,
        target: float = -math.inf,
        origin: Array | float = 0.0,
        unit: float = 1.0,
    ) -> None:
        super().__init__(workers, clock, target)
        self.program, self._given = without_big_m_tolerance(program), program
        self.origin, self.unit = origin, unit
        self.has_highs = any(worker.needs_highs for worker in workers)
        self.verdict: str | None = None

    @cached_property
    def proof(self) -> Proof:
        """The bounds that are known."""
        return Proof(self._given, self.unit)

    def status(self, pool: SolutionPool) -> str:
        """Why the search ended, or would if it did now."""
        best, unsettled = pool.best, "imprecise" if self.verdict == "imprecise" else "time_limit"
        if best is None or best.violation:
            return "infeasible" if self.verdict == "infeasible" else unsettled
        if self.verdict == "unbounded":
            return "unbounded"
        if self.proof.is_met(best.point, best.energy):
            return "optimal"
        return "target_energy" if best.energy <= self.target else unsettled

    def evaluate(self, point: Array, worker: str = "a start") -> Solution:
        """A point with its true energy and violation; a kernel's running sums are not trusted."""
        point = admitted(self.program, point[None], worker)[0]
        (energies, _, feasible), rows = self.program.score(point[None]), self.program.rows
        violation = 0.0 if feasible[0] else float(rows.violations(point[None])[0] @ rows.hard)
        return Solution(violation, float(energies[0]), point)

    def completed(
        self, point: Array, worker: str = "a start", is_optimized: bool = False
    ) -> Solution:
        """As :meth:`evaluate`, with the best continuous values if HiGHS takes part.

        Args:
            point: A point of the program.
            worker: Where it comes from.
            is_optimized: Whether it comes from HiGHS, and so mostly has those values.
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
        return self.evaluate(self.own(_real_solver).improved(point[None], seconds)[0], worker)


def _real_solver(problem: Problem) -> RealSolver:
    return RealSolver(problem.program)
