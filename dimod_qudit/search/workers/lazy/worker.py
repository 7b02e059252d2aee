"""Lazy constraints: loose rows are left out, so that they hide no structure."""

from dataclasses import replace

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.workers.nested import NestedWorker, Variant

# The rows that a random point may break on average; they bind if so many points in a row break one.
_MOST_BROKEN, _STRIKES = 5.0, 4


class Relaxation(Variant):
    """The same variables, with fewer rows. HiGHS needs no such help."""

    def __init__(self, outer: SearchProblem, is_loose: Array) -> None:
        rows, self._outer = outer.program.rows.select(np.flatnonzero(~is_loose)), outer
        others = outer.portfolio.without(lambda kind: kind.needs_highs or kind is LazyRows)
        program = replace(outer.program, rows=rows)
        self.problem = SearchProblem(
            program, others, outer.clock, outer.target, outer.origin, outer.unit
        )

    def lifted(self, solution: Solution) -> Solution:
        """Judged by all rows."""
        return self._outer.completed(solution.point, worker=LazyRows.name)

    def lowered(self, solution: Solution) -> Solution:
        """Judged by the rows that are left."""
        return self.problem.evaluate(solution.point)


class LazyRows(NestedWorker):
    """It retires once the rows have turned out to bind."""

    name = "lazy constraints"
    _strikes = 0

    @classmethod
    def variant(cls, problem: SearchProblem) -> Variant | None:
        """If the model is simpler without them than their number accounts for."""
        return problem.shared(_relaxation)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Unless its last few points all broke them."""
        return self._strikes < _STRIKES

    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """One turn without the loose rows."""
        if solution := super().step(pool, budget):
            is_spoilt = solution.violation and not self._found.lowered(solution).violation
            self._strikes = self._strikes + 1 if is_spoilt else 0
        return solution


def _relaxation(problem: SearchProblem) -> Relaxation | None:
    rows = problem.program.rows
    if not (rows.hard & (rows.lower < rows.upper)).any():
        return None
    margins = _margins(problem.shared(Engine).boxed)
    chances = 1 / (1 + np.exp(1.7 * margins.clip(0, 50)))  # nearly a normal distribution's tail
    few = [margins > least for least in (0.5, 2, 3)]
    few = [is_loose for is_loose in few if 0 < chances[is_loose].sum() <= _MOST_BROKEN]
    if not few:
        return None
    found = Relaxation(problem, few[0])
    outer, inner = problem.shared(Engine), found.problem.shared(Engine)
    is_smaller = len(inner.reduced.rows) < len(outer.reduced.rows) - few[0].sum()
    is_smaller |= len(inner.kept) < len(outer.kept) or inner.is_free > outer.is_free
    shares = (problem.portfolio.share(kind, problem) for kind in found.scheduler.workers)
    helps = is_smaller or not all(shares)
    return found if helps and len(inner.kept) else None


def _margins(program: Program) -> Array:
    """By how many standard deviations a random point meets each hard inequality."""
    rows, matrix, is_bit = program.rows, program.rows.matrix, program.is_bit
    lower, upper = rows.monomial_bounds(program.lower, program.upper)
    mean, variance = (lower + upper) / 2, (upper - lower) ** 2 / 12
    # One bit of each one-hot group is set.
    entries = rows.each(rows.one_hot(is_bit)[1])
    mean[matrix.indices[entries]] = 1 / rows.each(np.diff(matrix.indptr))[entries]
    bits = np.flatnonzero(is_bit)
    variance[bits] = mean[bits] * (1 - mean[bits])
    deviation = np.sqrt(rows.reduce(np.add, matrix.data**2 * variance[matrix.indices], 0))
    room = np.minimum(rows.upper - matrix @ mean, matrix @ mean - rows.lower)
    return np.where(rows.hard & (deviation > 0), room / np.maximum(deviation, 1e-300), 0)
