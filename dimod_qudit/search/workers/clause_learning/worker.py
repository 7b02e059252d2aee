"""CP-SAT on a program's linear form."""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.cp_workers import CpFormulation, CpSearch, CpWorker
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.exact.cpsat.linear import WholeLinear
from dimod_qudit.search.pool import Solution
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.linearization import linear_form

# CP-SAT reads and presolves about so many terms in a second.
_TERMS_PER_SECOND = 200_000


class _LinearFormulation(WholeLinear):
    parameters = "linearization_level:2"

    def __init__(self, problem: SearchProblem) -> None:
        linear, self._problem = problem.shared(linear_form), problem
        assert linear is not None
        super().__init__(linear, problem.unit)

    def solution(self, values: Array, worker: str) -> Solution:
        point = self.point(values)[: self._problem.size]
        return self._problem.completed(point, worker=worker)

    def learn(self, bound: float) -> float:
        if self.is_exact and bound == math.inf:
            self._problem.verdict = "infeasible"
        elif self.is_exact:
            self._problem.proof.learn_exactly(self.energy(bound))
        return self.energy(bound)


class _WholeSearch(CpSearch):
    formulate = _LinearFormulation

    def parameters(self, form: CpFormulation) -> str:
        """On the way to a first point, the full relaxation only slows the conflicts down."""
        return form.parameters * (self.pool.incumbent is not None)


class ClauseLearning(CpWorker[SearchProblem]):
    """Strong where the rows are logic, and the linear relaxation says little."""

    name, kind = _WholeSearch.name, _WholeSearch

    @classmethod
    def suits(cls, problem: SearchProblem) -> bool:
        """Models with rows and integers that have a linear form."""
        if problem.shared(Engine).is_free or problem.program.is_real.all():
            return False
        linear, most = problem.shared(linear_form), _TERMS_PER_SECOND * problem.clock.span / 2
        return linear is not None and len(linear.problem["data"]) < most
