"""A problem made ready for the ejection-chain engine, and runs of its kernels."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.program.presolve.conflicts import fold_conflicts
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.program.presolve.slacks import without_slacks
from dimod_qudit.program.reading import finite_bounds
from dimod_qudit.search.engine import tables
from dimod_qudit.search.problem import SearchProblem

ENDLESS = 2**62


class Engine:
    """What all threads share. Get it as ``problem.shared(Engine)``.

    Attributes:
        boxed: The program with finite bounds.
        reduced: What the kernels search: ``boxed`` without slacks and fixed variables.
        is_free: Whether it has no rows but separate one-hot groups.
        floor: No point has a lower energy.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self._problem, self.floor = problem, least_energy(problem.program)
        self.boxed = _boxed(problem.program)
        reduced, self._slacks = without_slacks(self.boxed)
        reduced, self._conflicts = fold_conflicts(reduced)
        self.kept, self._rest = np.flatnonzero(reduced.lower < reduced.upper), reduced.lower
        self.reduced = reduced.restricted(self.kept)
        self.is_free = _are_groups(self.reduced)
        self.model, self._blank = tables.build(
            _without_inner_terms(self.reduced) if self.is_free else self.reduced
        )

    @property
    def state(self) -> tables.State:
        """The calling thread's own."""
        return self._problem.own(self._new_state)

    @cached_property
    def target(self) -> float:
        """A feasible energy this low ends a run."""
        return max(self._problem.target, self.floor)

    def reduce(self, point: Array) -> Array:
        """The kernels' point for one of the program."""
        return np.clip(point[self.kept], self.reduced.lower, self.reduced.upper)

    def restore(self, point: Array) -> Array:
        """The inverse of :meth:`reduce`."""
        full = self._rest.copy()
        full[self.kept] = point
        full, box = self._slacks.filled(self._conflicts.resolved(full)), self.boxed
        if box.is_real.any():  # A step to a bound may round to just past it.
            return np.where(box.is_real, np.clip(full, box.lower, box.upper), full)
        return full

    def prepare(self, kernel: Any, structure: Sequence[Any] = ()) -> None:
        """Load or compile a kernel that :meth:`run` will call."""
        from dimod_qudit.search.compile import jit

        jit.prepare(kernel, *structure or [self.model], self._blank, self.limits())

    def run(
        self, kernel: Any, start: Array | None, structure: Sequence[Any] = (), **limits: Any
    ) -> Array:
        """The best point of ``kernel(*structure, state, budget)``, by default on :attr:`model`.

        ``limits`` are the fields of :class:`KernelLimits`.
        """
        state = self.state
        if start is not None:
            state.x[:] = self.reduce(start)
        if len(state.x):
            budget = self.limits(is_given=start is not None, **limits)
            kernel(*structure or [self.model], state, budget)
        return self.restore(state.best)

    def limits(self, **given: Any) -> Any:
        """The :class:`KernelLimits` on this problem's clock."""
        from dimod_qudit.search.engine.limits import KernelLimits

        clock, target = self._problem.clock, float(self.target)
        ends = float(clock.deadline), False, target, clock.now, clock.halt
        return KernelLimits(False, 1, ENDLESS, 1.0, 0.0, False, *ends)._replace(**given)

    def _new_state(self, _: SearchProblem) -> tables.State:
        return tables.own_copy(self._blank)


def _boxed(program: Program) -> Program:
    """Finite bounds: those that the rows imply, or else the largest that a model can declare."""
    lower, upper = program.lower, program.upper
    if program.is_real.any():
        with suppress(InfeasibleError):
            lower, upper = narrowed(program)
    lower, upper = finite_bounds(lower, upper)
    return replace(program, lower=lower, upper=upper)


def _are_groups(program: Program) -> bool:
    """Whether the rows, if any, only pick one bit from each of some separate groups."""
    rows, matrix = program.rows, program.rows.matrix
    if len(rows.pairs) or not (rows.lower == 1).all() or not rows.allows_one(program.is_bit).all():
        return False
    return bool(np.diff(matrix.indptr).all() and np.bincount(matrix.indices).max(initial=0) <= 1)


def _without_inner_terms(program: Program) -> Program:
    """No two bits of a group are ever set together, so their product may be left out."""
    rows, (u, v, bias) = program.rows, program.objective.terms()
    if not len(rows):
        return program
    group = np.full(len(program.variables), -1)
    group[rows.matrix.indices] = rows.each(np.arange(len(rows)))
    is_inner = (group[u] == group[v]) & (group[u] >= 0)
    linear = program.objective.linear + (group >= 0) * program.objective.matrix.diagonal()
    terms = u[~is_inner], v[~is_inner], bias[~is_inner]
    return replace(
        program, objective=program.objective.from_terms(linear, *terms, program.objective.offset)
    )
