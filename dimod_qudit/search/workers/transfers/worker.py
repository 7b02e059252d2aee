"""The worker for REAL variables in products under linear rows, as on a simplex."""

from typing import Any

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.polynomial.structure import random_point
from dimod_qudit.search.workers.polynomial.worker import PolynomialKernelWorker
from dimod_qudit.search.workers.transfers.structure import filled, find_sums


class Transfers(PolynomialKernelWorker):
    """Starts from the best point and from random ones in turn, and keeps their integers."""

    name, opens, is_fresh = "transfers", True, False

    @classmethod
    def applies(cls, problem: SearchProblem) -> float:
        """Most where all variables are REAL."""
        sums = problem.shared(find_sums)
        return 0.0 if sums is None else 8.0 if problem.program.is_real.all() else 0.3

    def kernel(self) -> tuple[Any, Any]:
        """The compiled function, and this thread's sums."""
        from dimod_qudit.search.workers.transfers.kernel import search

        return search, self.problem.own(_own_sums)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Once there is a feasible point. Before that it has one try at filling the sums."""
        return pool.incumbent is not None or not self.runs

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One run of kicks and descents."""
        problem, rng, best, sweeps = self.problem, budget.rng, pool.incumbent, self.next_sweeps()
        start = filled(problem, self.kernel()[1], random_point(problem.program, rng), rng)
        if (solution := problem.evaluate(start, self.name)).violation and best is None:
            return solution
        if best is not None and (solution.violation or self.runs % 2 == 0):
            start = best
        return self.run(start, int(rng.integers(2**63)), sweeps=sweeps, deadline=budget.deadline)


def _own_sums(problem: SearchProblem) -> Any:
    sums = problem.shared(find_sums)
    return sums and sums._replace(shifts=sums.shifts.copy())
