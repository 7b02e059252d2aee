"""The workers that move a polynomial's variables one at a time."""

import math
import time
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import ENDLESS
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Worker
from dimod_qudit.search.workers.polynomial.structure import new_walk, random_point, tables

_FIRST_SWEEPS, _LENGTHENING = 20, 1.3
# Above this many variables for each term of one, choosing a tabu move costs more than making it.
_SPARSE = 3
# The least shares of its range that a step uphill covers. Each tabu run draws one.
_STRIDES = 0, 0.25, 0.5, 0.5


class PolynomialKernelWorker(Worker[SearchProblem]):
    """Runs a kernel on the tables of any degree. Each run is longer than the last."""

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self.runs = 0

    def kernel(self) -> tuple[Any, Any]:
        """The compiled function and its last argument. Import it here, since Numba is slow to."""
        from dimod_qudit.search.workers.polynomial.kernel import search

        return search, 0

    @classmethod
    def prepare(cls, problem: SearchProblem) -> None:
        """Load or compile the kernel."""
        from dimod_qudit.search.compile import jit

        kernel, last = (worker := cls(problem)).kernel()
        if not jit.is_ready(kernel):
            jit.prepare(kernel, *problem.shared(tables), new_walk(problem), worker._limits(), last)

    def run(self, start: Array, seed: int, last: Any = None, **limits: Any) -> Solution:
        """One run. ``limits`` are the fields of :class:`KernelLimits`."""
        problem, (kernel, default) = self.problem, self.kernel()
        (terms, rows), walk = problem.shared(tables), problem.own(new_walk)
        walk.best[:], walk.random[0] = np.clip(start, terms.lower, terms.upper), seed
        kernel(terms, rows, walk, self._limits(**limits), default if last is None else last)
        return problem.completed(walk.best.copy(), worker=self.name)

    def next_sweeps(self) -> int:
        """The length of the next run."""
        self.runs += 1
        return int(_FIRST_SWEEPS * _LENGTHENING ** min(self.runs - 1, 80))

    def _limits(self, **given: Any) -> Any:
        from dimod_qudit.search.engine.limits import KernelLimits

        problem, clock = self.problem, self.problem.clock
        target = float(
            problem.target - problem.program.objective.offset - problem.shared(_constant)
        )
        ends = float(clock.deadline), False, target, clock.now, clock.halt
        return KernelLimits(True, 1, ENDLESS, 1.0, 0.0, False, *ends)._replace(**given)


class PolynomialAnnealing(PolynomialKernelWorker):
    """From a random point, and every third time from the best one at a lower temperature."""

    name, opens = "polynomial annealing", True

    @classmethod
    def applies(cls, problem: SearchProblem) -> float:
        """To every polynomial. Continuous variables have better methods."""
        return 0.2 if problem.program.is_real.all() else 1.0

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """One anneal, which hurries to end within the turn."""
        rng, best, sweeps = budget.rng, pool.best, self.next_sweeps()
        start, heat = random_point(self.problem.program, rng), 2 ** rng.uniform(-1.5, 1)
        if best and self.runs % 3 == 0:
            start, heat = best.point, heat / 3
        limits = {"sweeps": sweeps, "heat": heat, "deadline": budget.deadline, "hurries": True}
        return self.run(start, int(rng.integers(2**63)), **limits)


class PolynomialTabu(PolynomialKernelWorker):
    """Short runs with a tenure drawn for each, from random points and from near the best."""

    name, is_fresh = "polynomial tabu search", False

    @classmethod
    def applies(cls, problem: SearchProblem) -> float:
        """To integers, and most where the terms are many and the rows few."""
        terms, rows = problem.shared(tables)
        if terms.is_real.mean() > 0.5:
            return 0.0
        size = problem.size
        is_dense = size + len(rows.row) <= 100 + _SPARSE * len(terms.leaves) / size
        return 4.0 if is_dense else 0.3

    def step(self, pool: SolutionPool, budget: Budget) -> Solution:
        """Several runs, which together are longer than those of the last turn."""
        rng, size, found = budget.rng, self.problem.size, list[Solution]()
        sweeps = self.next_sweeps()
        count = int(math.sqrt(sweeps / _FIRST_SWEEPS))
        while not found or (len(found) < count and time.perf_counter() < budget.deadline):
            start = random_point(self.problem.program, rng)
            if (best := pool.best) and rng.random() < 0.5:
                start = np.where(rng.random(size) < rng.uniform(0.1, 0.6), start, best.point)
            tenure = int(max(min(size / 4, 8 + size / 30) * 2 ** rng.uniform(-1.5, 0.5), 1))
            limits = {"sweeps": sweeps // count, "deadline": budget.deadline}
            limits["focus"] = float(rng.choice(_STRIDES))
            found.append(self.run(start, int(rng.integers(2**63)), tenure, **limits))
            pool.offer(found[-1], self.name)
            if self.problem.clock.is_over:
                break
        return min(found, key=lambda solution: solution[:2])


def _constant(problem: SearchProblem) -> float:
    """What fixed variables have left among the products."""
    products = getattr(problem.program, "products", None)
    return 0.0 if products is None else float(products.values[products.degrees == 0].sum())
