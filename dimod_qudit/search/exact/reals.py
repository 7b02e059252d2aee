"""The best values of the continuous variables once the integers are set."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit._threads import interruptibly
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Presolved, Program
from dimod_qudit.program.reading import finite_bounds
from dimod_qudit.search.exact.gradient import GradientSolver
from dimod_qudit.search.exact.highs import child
from dimod_qudit.search.exact.highs.linear import Linear

# Each mends one row, at the cost of a pass over all of them.
_MOST_NUDGES = 300
# What HiGHS lets a row miss by.
_HAIR = 1e-6


class RealSolver:
    """One linear program, whose sides change with the point. Use it from one thread at a time.

    REAL variables in a product or a squared penalty keep the values that they come with, except in
    :meth:`descended`.
    """

    def __init__(self, program: Program) -> None:
        rows, is_free = program.rows, program.is_real
        is_free = is_free & ~program.in_products() if is_free.any() else is_free.copy()
        curved = rows.matrix.indices[rows.each(rows.squared & ~rows.hard)]
        is_free[curved[curved < len(is_free)]] = False
        self._program, self._free = program, np.flatnonzero(is_free)
        self._rows = rows.select(np.flatnonzero(rows.holds(is_free)))
        self._highs: Any = None
        if len(self._free):
            objective = Quadratic(program.objective.linear, sp.csr_array((len(is_free),) * 2))
            part = (
                replace(program, rows=self._rows).with_objective(objective).restricted(self._free)
            )
            linear = Linear.of(replace(part, rows=replace(part.rows, pairs=np.empty((0, 2), int))))
            assert linear is not None  # no product is left
            self._highs = child.load(linear.problem)
            self._highs.setOptionValue("primal_feasibility_tolerance", 1e-9)

    def complete(self, point: Array, seconds: float = np.inf) -> Array | None:
        """The point with its best REAL values, or None if none satisfy their rows in time."""
        if self._highs is None:
            return point
        return interruptibly(lambda: self._complete(point, seconds), self._stop)

    def _stop(self) -> None:
        self._highs.setOptionValue("time_limit", 0.0)

    def _complete(self, point: Array, seconds: float) -> Array | None:
        highs, rows, result = self._highs, self._rows, point.astype(float)
        result[self._free] = 0
        held = rows.activities(result[None])[0]
        numbers = np.arange(len(rows), dtype=np.int32)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        # The tolerance is spent only on data that does not add up without it.
        for margin in 0, 0.9 * rows.tolerance * rows.hard:
            lower, upper = rows.lower - held - margin, rows.upper - held + margin
            highs.changeRowsBounds(len(rows), numbers, lower, upper)
            highs.run()
            if (status := highs.getModelStatus().name) != "kInfeasible":
                break
        if status == "kUnbounded":
            status = self._run_within_a_box()
        if status != "kOptimal":
            return None
        result[self._free] = highs.getSolution().col_value[: len(self._free)]
        result = np.clip(result, self._program.lower, self._program.upper) + 0.0
        return nudged(self._program, result, self._free)

    def _run_within_a_box(self) -> str:
        """Go as far as a search would, so that the user hears of the missing bound."""
        lower, upper = self._program.lower[self._free], self._program.upper[self._free]
        lower, upper = finite_bounds(lower, upper)
        self._highs.changeColsBounds(
            len(lower), np.arange(len(lower), dtype=np.int32), lower, upper
        )
        self._highs.run()
        return str(self._highs.getModelStatus().name)

    def improved(self, points: Array, seconds: float = np.inf, hair: float = 1e-6) -> Array:
        """Each point completed, unless that fails or makes it worse by more than a ``hair``."""
        if self._highs is None or not len(points):
            return points
        found = [self.complete(point, seconds / len(points)) for point in points]
        after = [old if new is None else new for old, new in zip(points, found, strict=True)]
        # A point may owe a hair of its energy to the tolerance.
        return self._better(points, np.array(after), hair)

    def descended(self, points: Array, seconds: float = np.inf) -> Array:
        """As :meth:`improved`, after a descent to a local minimum if REAL variables need one."""
        if self._gradient is not None and len(points):
            after = [self._gradient.descended(point, seconds / len(points)) for point in points]
            points = self._better(points, np.array(after), 0)
        return self.improved(points, seconds)

    @cached_property
    def _gradient(self) -> GradientSolver | None:
        return GradientSolver(self._program) if GradientSolver.is_needed(self._program) else None

    def _better(self, points: Array, after: Array, hair: float) -> Array:
        (energy, _, feasible), (new_energy, _, new_feasible) = map(
            self._program.score, (points, after)
        )
        is_no_worse = new_energy <= energy + hair * np.maximum(np.abs(energy), 1)
        is_better = np.where(feasible, new_feasible & is_no_worse, True)
        return np.where(is_better[:, None], after, points)


def restored(reduction: Presolved, points: Array) -> Array:
    """The points in the user's terms, where the rows round otherwise than the presolved ones."""
    values, reals = reduction.restore(points), reduction.kept[reduction.program.is_real]
    for k in np.flatnonzero(~reduction.source.score(values)[2]) if len(reals) else ():
        values[k] = nudged(reduction.source, values[k], reals)
    return values


def nudged(program: Program, point: Array, movable: Array) -> Array:
    """Mend the last digits: rounding in terms of 1e8 is enough to miss a side of 0.

    Only the variables numbered in ``movable`` change, and only if every miss is that small.
    """
    rows, rng = program.rows, np.random.default_rng(0)
    is_movable = np.zeros(rows.matrix.shape[1], bool)
    is_movable[movable] = True

    def misses(point: Array) -> Array:
        activity = rows.activities(point[None])[0]
        miss = np.clip(activity, rows.lower, rows.upper) - activity
        return miss * (rows.hard & (abs(miss) > rows.tolerance))

    miss = misses(point)
    if not miss.any():
        return point
    sizes = replace(rows, matrix=abs(rows.matrix)).activities(abs(point)[None])[0]
    if (abs(miss) > _HAIR + 1e-12 * sizes).any():
        return point
    for _ in range(_MOST_NUDGES):
        if not 0 < np.count_nonzero(miss) <= _MOST_NUDGES / 10:
            break
        r = rng.choice(np.flatnonzero(miss))
        entries = np.arange(rows.matrix.indptr[r], rows.matrix.indptr[r + 1])
        entries = entries[is_movable[rows.matrix.indices[entries]]]
        if not len(entries):
            break
        columns, trial = rows.matrix.indices[entries], point.copy()
        k = np.argmax(rng.random(len(entries)) + (point[columns] != 0))
        trial[columns[k]] += miss[r] / rows.matrix.data[entries[k]] * rng.uniform(0.5, 1.5)
        trial = np.clip(trial, program.lower, program.upper)
        if np.count_nonzero(after := misses(trial)) <= np.count_nonzero(miss):
            point, miss = trial, after
    return point
