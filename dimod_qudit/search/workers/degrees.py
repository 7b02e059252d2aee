"""A program of degree 3 or more as the workers see it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dimod_qudit.program import PolynomialProgram, Program
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.search.exact.proofs import REFUTATION
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio, Worker
from dimod_qudit.search.workers.multistart.worker import Multistart
from dimod_qudit.search.workers.polynomial.worker import PolynomialAnnealing, PolynomialTabu
from dimod_qudit.search.workers.quadratization.worker import QuadraticForm, Quadratized
from dimod_qudit.search.workers.transfers.worker import Transfers

# As a share of the terms: how far two sums of one energy may differ.
_ROUNDING = 1e-13

POLYNOMIAL_WORKERS: list[type[Worker[SearchProblem]]] = [
    Transfers,
    PolynomialAnnealing,
    PolynomialTabu,
    Multistart,
    Quadratized,
]


def problem_of(
    program: Program, portfolio: Portfolio, clock: Clock, *more: Any, **given: Any
) -> SearchProblem:
    """The problem for a program of any degree, given the workers for quadratic ones."""
    kind = PolynomialProblem if isinstance(program, PolynomialProgram) else SearchProblem
    return kind(program, portfolio, clock, *more, **given)


class PolynomialProblem(SearchProblem):
    """What is proven of it comes from its terms' bounds, and from its quadratic form."""

    def __init__(self, program: Program, portfolio: Portfolio, *more: Any, **given: Any) -> None:
        super().__init__(program, portfolio, *more, **given)
        self._quadratic, self._floor = portfolio, least_energy(program)
        self.portfolio = Portfolio(w for w in POLYNOMIAL_WORKERS if self.has_highs >= w.needs_highs)

    @cached_property
    def quadratic_form(self) -> QuadraticForm | None:
        """The same problem with auxiliary variables, unless they would be too many."""
        return QuadraticForm.of(self, self._quadratic)

    def offer_starts(self, pool: SolutionPool, rng: np.random.Generator) -> None:
        """A new bound on the quadratic form may settle this problem too."""
        if self.has_highs and (form := self.quadratic_form):
            form.scheduler.pool.listeners.append(pool.notify)
        super().offer_starts(pool, rng)

    def bound(self, pool: SolutionPool) -> float:
        """No feasible point has a lower energy."""
        if not self.has_highs:
            return -math.inf
        bound = self._floor
        if (form := self.quadratic_form) and form.reduction.proof is None:
            inner = form.problem.bound(form.scheduler.pool) * form.reduction.unit
            bound = max(bound, inner) if form.is_exact or inner == math.inf else bound
        if (best := pool.incumbent) is None:
            return bound
        size = self.program.term_sizes(best[None])[0] if bound > -math.inf else 0.0
        if bound > pool.energy + REFUTATION * size:  # The solver has erred.
            bound = self._floor
        return pool.energy if bound >= pool.energy - _ROUNDING * size else bound

    def status(self, pool: SolutionPool) -> str:
        """Why the search ended, or would if it did now."""
        if self.bound(pool) == pool.energy:
            return "infeasible" if pool.energy == math.inf else "optimal"
        return "target_energy" if pool.energy <= self.target else "time_limit"
