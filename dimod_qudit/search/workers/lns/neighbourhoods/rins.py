"""Relaxation-induced neighbourhoods: RINS around a feasible point, and RENS without one."""

import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.linearization import linear_form, linearized, new_process
from dimod_qudit.search.workers.lns.neighbourhoods.base import Neighbourhood


class Rins(Neighbourhood):
    """Where the point differs from the linear relaxation, and then by least reduced cost.

    Attributes:
        lp_seconds: What the relaxation took.
    """

    name = "RINS"

    def __init__(self, problem: SearchProblem) -> None:
        super().__init__(problem)
        self.share /= 2.5  # These are the variables that make the whole model hard.
        self._relaxation: tuple[Array, Array] | None = None
        self._is_begun, self.lp_seconds = not len(problem.program.rows), 0.0

    def is_ready(self, pool: SolutionPool) -> bool:
        """Not while the relaxation is solved, nor if that failed."""
        return super().is_ready(pool) and (self._relaxation is not None or not self._is_begun)

    def choose(
        self, base: Solution, pool: SolutionPool, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        """The first turn solves the relaxation too."""
        if not self._is_begun:
            self._is_begun = True
            self._relax(pool.incumbent)
        if self._relaxation is None:
            return None
        (values, costs), size = self._relaxation, len(base.point)
        held = np.rint(values) if base.violation else base.point
        ranks = np.log(costs + 1e-6 * costs.mean() + 1e-300) + rng.normal(size=size) / 2
        differs = np.abs(values - held) > 1e-6
        return self.lowest(np.where(differs, rng.random(size) - 1e4, ranks)), held

    def _relax(self, incumbent: Array | None) -> None:
        """Solve the linear relaxation; of a quadratic objective, that of its tangent."""
        problem, program = self.problem, self.problem.program
        linear, size = problem.shared(linear_form), len(program.variables)
        if program.objective.matrix.nnz:
            slopes = program.objective.gradient(np.zeros(size) if incumbent is None else incumbent)
            slopes += program.objective.matrix.diagonal() * program.is_bit
            tangent = Quadratic(slopes, sp.csr_array((size, size)))
            linear = linearized(replace(program, objective=tangent))
        if linear is None:
            return
        request = linear.problem | {"is_integer": np.zeros_like(linear.problem["is_integer"])}
        request["option.time_limit"] = (0.7 if incumbent is None else 0.2) * problem.clock.span
        began = time.perf_counter()
        if "prices" in (result := problem.own(new_process).solve(request, lambda _: None) or {}):
            self.lp_seconds = time.perf_counter() - began
            self._relaxation = result["point"][:size], np.abs(result["prices"][:size])
