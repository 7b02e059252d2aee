"""The quadratic form of a polynomial program, and the worker that has it searched."""

import numpy as np

from dimod_qudit.model.quadratic import Quadratic
from dimod_qudit.program import PolynomialProgram, presolved
from dimod_qudit.program.quadratization import quadratized, with_products
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.worker import Portfolio
from dimod_qudit.search.workers.nested import NestedWorker, Variant

# With more products of degree 3 and up, the auxiliary variables swamp the search.
_MOST_TERMS = 2000


class QuadraticForm(Variant):
    """The whole program if it ``is_exact``; else its rows alone, for a first feasible point."""

    def __init__(self, outer: SearchProblem, portfolio: Portfolio, is_exact: bool) -> None:
        self._outer, self.is_exact, program = outer, is_exact, outer.given
        if not is_exact:
            program = program.with_objective(Quadratic.zero(outer.size))
        program, self._factors = quadratized(program)
        self.reduction = reduction = presolved(program)
        target = outer.target / reduction.unit if is_exact else -np.inf
        unit = outer.unit * reduction.unit
        self.problem = SearchProblem(reduction.program, portfolio, outer.clock, target, unit=unit)

    @classmethod
    def of(cls, outer: SearchProblem, portfolio: Portfolio) -> "QuadraticForm | None":
        """None if the program has too many products for it."""
        program, rows = outer.program, outer.program.rows
        assert isinstance(program, PolynomialProgram)
        is_shifted = np.r_[False, program.grid.origin != 0][program.products.indices]
        terms = (2.0 ** is_shifted.sum(axis=1))[program.products.degrees > 2].sum()
        in_rows = np.count_nonzero(rows.pairs[:, :-2].max(axis=1, initial=-1) >= 0)
        is_exact = bool(terms + in_rows <= _MOST_TERMS)
        if not is_exact and (in_rows > _MOST_TERMS or not rows.hard.any()):
            return None
        form = cls(outer, portfolio, is_exact)
        return form if form.problem.size else None

    def lifted(self, solution: Solution) -> Solution:
        """One of its solutions as a solution of the model, with the model's own energy."""
        point = self.reduction.restore(solution.point[None])[0, : self._outer.size]
        return self._outer.completed(point, worker=Quadratized.name)

    def lowered(self, solution: Solution) -> Solution:
        """The inverse of :meth:`lifted`."""
        values = with_products(solution.point[None], self._factors)
        return self.problem.evaluate(self.reduction.reduce(values)[0])


class Quadratized(NestedWorker):
    """Brings the methods for rows, and branch and bound with its proofs, to a polynomial."""

    name = "quadratic form"

    @classmethod
    def variant(cls, problem: SearchProblem) -> QuadraticForm | None:
        """That of a :class:`PolynomialProblem`."""
        return getattr(problem, "quadratic_form", None)

    @classmethod
    def applies(cls, problem: SearchProblem) -> float:
        """The more, the fewer variables it adds, and the more rows there are to keep."""
        if (form := cls.variant(problem)) is None:
            return 0.0
        closeness = min(problem.size / form.problem.size, 1) ** 2
        return max(closeness * (8 if len(problem.program.rows) else 2), 0.1)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Without the objective, only until a point is feasible."""
        form = self.variant(self.problem)
        return bool(form and (form.is_exact or pool.incumbent is None) and super().is_ready(pool))

    def claim(self, pool: SolutionPool) -> float:
        """Half of the time while nothing is feasible."""
        return 0.5 * (pool.incumbent is None)
