"""A problem in the form that HiGHS takes, and processes to solve it in."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.search.background import ending_with
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.highs.process import HighsProcess
from dimod_qudit.search.exact.outer.relaxation import OuterForm
from dimod_qudit.search.exact.reformulation import widened
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.problem import SearchProblem

# For the relaxation, each with its share of the time limit: the simplex method, which gives a
# vertex, and then a first-order method, which is rough but far quicker on a large model.
_LEAST_SECONDS = 0.7
_METHODS: list[tuple[float, dict[str, Any]]] = [
    (0.1, {}),
    (0.3, {"option.solver": "hipdlp", "option.kkt_tolerance": 1e-3}),
]


def new_process(problem: SearchProblem) -> HighsProcess:
    """A process that ends with the search."""
    return ending_with(problem.clock, HighsProcess())


def linearized(program: Program) -> Linear | None:
    """The program for HiGHS, unless its products would swamp it."""
    if program.objective.matrix.nnz > (most := most_products(program)):
        return None
    return Linear.of(widened(program, ~program.rows.holds(program.is_real)), most)


def linear_form(problem: SearchProblem) -> Linear | None:
    """For :meth:`Task.shared`."""
    return linearized(problem.program)


def outer_form(problem: SearchProblem) -> OuterForm | None:
    """For :meth:`Task.shared`: what HiGHS gets of a program that has no linear form."""
    program = problem.program
    if problem.shared(linear_form) or (program.is_bit.all() and program.rows.hard.all()):
        return None
    return OuterForm.of(program, most_products(program))


def most_products(program: Program) -> float:
    """With more, their linear forms would swamp HiGHS."""
    return max(1500, 1.5 * len(program.variables))


def propagator(problem: SearchProblem) -> Any:
    """For :meth:`Task.shared`. Its columns are those of the rows' linear form."""
    from dimod_qudit.search.propagation.propagator import Propagator

    program = problem.program
    if program.objective.matrix.nnz or not (linear := problem.shared(linear_form)):
        costs = Quadratic(program.objective.linear, sp.csr_array((problem.size,) * 2))
        linear = Linear.relaxation(replace(program, objective=costs))
    return Propagator(linear)


class LinearRelaxation:
    """For :meth:`Task.shared`: the first worker that asks for it solves it.

    Attributes:
        seconds: What that took.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self._problem, self.seconds, self._lock = problem, 0.0, threading.Lock()
        self._is_begun = not len(problem.program.rows)
        self._found: tuple[Array, Array] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether a thread is solving it."""
        return self._lock.locked()

    @property
    def is_ready(self) -> bool:
        """Not while it is solved, nor if that failed."""
        return self._found is not None or not self._is_begun

    def solved(self, pool: SolutionPool) -> tuple[Array, Array] | None:
        """Each column's value and the size of its reduced cost; for products, of the tangent."""
        if not self._is_begun:
            self._is_begun = True
            with self._lock:
                self._solve(pool.incumbent)
        return self._found

    def _solve(self, incumbent: Array | None) -> None:
        problem = self._problem
        linear, program, size = problem.shared(linear_form), problem.program, problem.size
        if program.objective.matrix.nnz:
            slopes = program.objective.gradient(np.zeros(size) if incumbent is None else incumbent)
            slopes += program.objective.matrix.diagonal() * program.is_bit
            tangent = Quadratic(slopes, sp.csr_array((size, size)))
            linear = linearized(replace(program, objective=tangent))
        if linear is None:
            return
        request = linear.problem | {"is_integer": np.zeros_like(linear.problem["is_integer"])}
        for share, options in _METHODS:
            options = options | {
                "option.time_limit": max(share * problem.clock.span, _LEAST_SECONDS)
            }
            result = problem.own(new_process).solve(request | options, lambda _: None) or {}
            self.seconds += result.get("seconds", options["option.time_limit"])
            if "prices" in result:
                self._found = result["point"], np.abs(result["prices"])
            if result.get("status") != "stopped":
                break
