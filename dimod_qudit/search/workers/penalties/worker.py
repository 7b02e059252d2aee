"""Searching a model with its penalties as constraints, by all the other workers."""

import time

from dimod_qudit.program import Program, presolved
from dimod_qudit.program.presolve.slacks import without_slacks
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.assignment.structure import is_quadratic_assignment
from dimod_qudit.search.workers.nested import NestedWorker, Variant
from dimod_qudit.search.workers.penalties.structure import recover

# The share of the time limit that finding the penalties may take, and the least seconds.
_DETECTION, _MOMENT = 0.4, 0.05


class Recovery(Variant):
    """The recovered problem. The model's best point may break a penalty, and so lie outside it."""

    def __init__(self, outer: SearchProblem, recovered: Program) -> None:
        self._outer = outer
        bare, self._slacks = without_slacks(recovered)
        self.reduction = reduction = presolved(bare)
        others = outer.portfolio.without(lambda kind: kind is Penalties)
        target, unit = outer.target / reduction.unit, outer.unit * reduction.unit
        self.problem = SearchProblem(reduction.program, others, outer.clock, target, unit=unit)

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
    _is_beaten = False
    _judged: Solution | None = None

    @classmethod
    def variant(cls, problem: SearchProblem) -> Variant | None:
        """If some are found."""
        return problem.shared(recovery)

    def is_beaten(self, pool: SolutionPool) -> bool:
        """Whether another worker leads with a point that breaks a recovered row."""
        if (best := pool.best) is None or pool.found_by == self.name:
            return False
        if best is not self._judged:
            self._judged, self._is_beaten = best, self._found.lowered(best).violation > 0
        return self._is_beaten


def recovery(problem: SearchProblem) -> Recovery | None:
    """For :meth:`Task.shared`."""
    # An assignment that is written as rows leaves its bits no room for penalties.
    if is_quadratic_assignment(problem):
        return None
    deadline = time.perf_counter() + max(_DETECTION * problem.clock.span, _MOMENT)
    if (recovered := recover(problem.program, deadline)) is None:
        return None
    found = Recovery(problem, recovered)
    return found if found.reduction.proof is None and found.problem.program.variables else None
