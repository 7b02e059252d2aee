"""Searching a model with its penalties as constraints, by all the other workers."""

import time

from dimod_qudit.program import Program, presolved
from dimod_qudit.program.presolve.slacks import without_slacks
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.structures.penalties import recover
from dimod_qudit.search.workers.nested import NestedWorker, Variant
from dimod_qudit.search.workers.swaps import LARGE, Swaps

# The shares of the time limit, and of the time so far, that a guess gets however wrong it is.
_TRIAL, _LEAST_SHARE = 0.05, 0.15
# The share of the time limit that finding the penalties may take, and the least seconds.
_DETECTION, _MOMENT = 0.4, 0.05


class Recovery(Variant):
    """The recovered problem. The model's best point may break a penalty, and so lie outside it."""

    def __init__(self, outer: Problem, recovered: Program) -> None:
        self._outer = outer
        bare, self._slacks = without_slacks(recovered)
        self.reduction = reduction = presolved(bare)
        workers = [kind for kind in outer.workers if kind is not Penalties]
        target, unit = outer.target / reduction.unit, outer.unit * reduction.unit
        self.problem = Problem(reduction.program, workers, outer.clock, target, unit=unit)

    def lifted(self, solution: Solution) -> Solution:
        """One of its solutions as a solution of the model, with the model's own energy."""
        point = self.reduction.restore(solution.point[None])[0]
        return self._outer.evaluate(self._slacks.filled(point), Penalties.name)

    def lowered(self, solution: Solution) -> Solution:
        """The inverse of :meth:`lifted`, as far as there is one."""
        return self.problem.evaluate(self.reduction.reduce(solution.point[None])[0])


class Penalties(NestedWorker):
    """Moves that keep a penalty at 0 cross barriers that single flips cannot."""

    name = "penalties as constraints"
    _seconds, _is_beaten = 0.0, False
    _judged: Solution | None = None

    @classmethod
    def variant(cls, problem: Problem) -> Variant | None:
        """If some are found."""
        return problem.shared(recovery)

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """Less beside real constraints: who has those writes a square as a wish that may yield."""
        return super().applies(problem) / (1 if problem.shared(Engine).is_free else 8)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Seldom while another worker leads with a point that breaks a recovered row."""
        clock, best = self.problem.clock, pool.best
        granted = _TRIAL * clock.span + _LEAST_SHARE * (time.perf_counter() - clock.began)
        if self._seconds > granted and best and pool.found_by != self.name:
            if best is not self._judged:
                self._judged, self._is_beaten = best, self._found.lowered(best).violation > 0
            if self._is_beaten:
                return False
        return super().is_ready(pool)

    def claim(self, pool: SolutionPool) -> float:
        """Half of the time on a large model, where one turn of each other worker adds up."""
        is_large = self.problem.program.objective.matrix.nnz > LARGE
        return 0.5 * (is_large and self.problem.shared(Engine).is_free)

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """One turn on the recovered problem."""
        began = time.perf_counter()
        solution = super().step(pool, budget)
        self._seconds += time.perf_counter() - began
        return solution


def recovery(problem: Problem) -> Recovery | None:
    """For :meth:`Problem.shared`."""
    # An assignment that is written as rows leaves its bits no room for penalties.
    if Swaps.dominates(problem):
        return None
    deadline = time.perf_counter() + max(_DETECTION * problem.clock.span, _MOMENT)
    if (recovered := recover(problem.program, deadline)) is None:
        return None
    found = Recovery(problem, recovered)
    return found if found.reduction.proof is None and found.problem.program.variables else None
