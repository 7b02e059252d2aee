"""When a solver's verdict counts as a proof: the rule of ``docs/feasibility.md``.

HiGHS, SCIP and Gurobi work in floating point with fixed tolerances, and they err where costs or
coefficients spread too far. So a verdict is believed only of a well-conditioned problem. Any other
is first solved for its points alone, and then replaced by a well-conditioned relaxation.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.search.exact import conditioning
from dimod_qudit.search.exact.reformulation import (
    widened,
    with_carries,
    with_violations,
    without_ranges,
    without_soft_rows,
)

STRICT_TOLERANCE = 1e-9
#: How HiGHS is asked for it.
STRICT_OPTIONS = dict.fromkeys(
    ["option.mip_feasibility_tolerance", "option.primal_feasibility_tolerance"], STRICT_TOLERANCE
)
# How far a solver's bound may be too high in its own units, and as a share of the objective's
# terms. That share is larger unless the costs are small whole numbers, since solvers look for a
# common divisor, and take a cost within 1e-9 of a multiple for that multiple.
_TOLERANCE, _ROUNDING, _DIVISOR_ROUNDING = 1e-6, 1e-11, 2e-9
# As shares of the incumbent's terms: the gap that still counts as closed, and how far below a
# bound the incumbent must be to show that the solver erred.
_ALLOWANCE, REFUTATION = 4e-9, 1e-5
# A solver that runs off to its infinity, 1e20, may stop there and call that optimal.
_NEARLY_INFINITE = 1e18
_MOST_ATTEMPTS = 5
# The statuses of a solver that ended by itself.
_VERDICTS = "optimal", "infeasible", "unbounded", "imprecise"


class Attempt(NamedTuple):
    """A problem for a solver. Its first variables are the program's.

    Attributes:
        number: Tells it from the other attempts on the program.
        problem: It has no soft rows and no offset.
        unit, offset: The program's energy is at least ``offset + unit * objective``.
        is_strict: Whether to ask for ``STRICT_TOLERANCE``.
        is_original: Whether it has just the program's points and energies, and no further
            variables than those of :func:`without_soft_rows`.
        has_sound_rows, has_sound_costs: Whether these are well conditioned.
        has_exact_costs: Whether the costs are so small and whole that no solver rounds them.
    """

    number: int
    problem: Program
    unit: float
    offset: float
    is_strict: bool
    is_original: bool
    has_sound_rows: bool
    has_sound_costs: bool
    has_exact_costs: bool

    @property
    def is_sound(self) -> bool:
        """Whether a solver's bound on it can be believed."""
        return self.has_sound_rows and self.has_sound_costs


class _Bound(NamedTuple):
    """A bound as it was reported. It may be too high by a ``margin``, and a share of the terms."""

    value: float
    margin: float = 0.0
    share: float = 0.0
    size: float = 0.0

    def safe(self, size: float) -> float:
        return self.value - self.margin - self.share * max(size, self.size)


class Proof:
    """What is proven of a presolved program, whose energy the user sees times ``unit``."""

    def __init__(self, program: Program, unit: float = 1.0) -> None:
        self.program, self._unit = program, unit
        self._floor = _Bound(least_energy(program))
        self._bounds: dict[int, _Bound] = {}  # the latest of each attempt
        self._numbers = itertools.count()

    def bound(self, best: Array | None) -> float:
        """No feasible point has a lower energy. ``best`` is the incumbent, if there is one."""
        energy, size = (math.inf, 0.0) if best is None else self._measured(best)
        return min(max(bound.safe(size) for bound in self._standing(energy, size)), energy)

    def is_met(self, best: Array | None, energy: float) -> bool:
        """Whether the incumbent, which has this energy, is proven optimal."""
        if best is None:
            return False
        # This is asked at every new incumbent, so a wide gap is turned away without scoring it.
        near = energy - 1e-3 * (abs(energy) + abs(self.program.objective.offset))
        known = self._floor, *self._bounds.values()
        if all(bound.value + 4 * bound.margin < near for bound in known):
            return False
        energy, size = self._measured(best)
        finest = conditioning.finest_cost(self._hard, self._unit)[0]
        # An optimum of 0 has no size, so the solver's own margin is forgiven where it is slight.
        allowed = _ALLOWANCE * size + 2.0**-51 * abs(energy)
        return any(
            energy - bound.safe(size)
            <= min(allowed + min(4 * bound.margin, 1e-5 * finest), finest / 2)
            for bound in self._standing(energy, size)
        )

    def learn(self, attempt: Attempt, bound: float) -> None:
        """Take in the bound that a solver has reached."""
        if attempt.is_sound and abs(bound) < _NEARLY_INFINITE:
            objective, size = attempt.problem.objective, attempt.unit * abs(bound)
            margin = (
                attempt.unit * _TOLERANCE * (objective.linear.any() or objective.matrix.nnz > 0)
            )
            margin += 2.0**-51 * abs(attempt.offset - self.program.objective.offset)
            share = _ROUNDING if attempt.has_exact_costs else _DIVISOR_ROUNDING
            value = attempt.offset + attempt.unit * float(bound)
            self._bounds[attempt.number] = _Bound(value, float(margin), share, float(size))

    def learn_exactly(self, bound: float) -> None:
        """Take in a bound from a solver that had the program in whole numbers."""
        size = abs(bound - self.program.objective.offset)
        self._bounds[-1] = _Bound(bound, 0.0, _ROUNDING, size)

    def seek(self, solve: Callable[[Attempt], str], incumbent: Callable[[], Array | None]) -> str:
        """Run a solver until its verdict holds, and return the status.

        The first attempt is the program itself. Each later one is a relaxation around the
        incumbent, with strict tolerances once an attempt has found nothing better.

        Args:
            solve: Solves an attempt and returns the solver's status. It passes its bounds to
                :meth:`learn`, and its points to whatever keeps the ``incumbent``.
            incumbent: The best feasible point so far, or None.
        """
        # Continuous variables would spend a row's tolerance on the objective, so such rows get
        # theirs only if nothing is feasible without it. Soft rows get none.
        is_hard, has_reals = self.program.rows.hard, self.program.rows.holds(self.program.is_real)
        problem, is_tight = widened(self._hard, is_hard & ~has_reals), is_hard & has_reals
        attempt, last_energy = self._first(problem), math.inf
        for _ in range(_MOST_ATTEMPTS):
            status, best = solve(attempt), incumbent()
            energy = math.inf if best is None else self._measured(best)[0]
            if status == "unbounded" and attempt.is_original and attempt.is_sound:
                # A solver takes an objective past 1e20 for an infinite one.
                return status if conditioning.may_be_unbounded(problem) else "imprecise"
            if self.is_met(best, energy):
                return "optimal"
            if status not in _VERDICTS:
                return status
            if status == "infeasible" and best is None and attempt.has_sound_rows:
                if not is_tight.any():
                    return status
                problem, is_tight = widened(problem, is_tight), np.zeros_like(is_tight)
            elif attempt.is_strict and energy == last_energy:
                break
            is_strict, last_energy = attempt.is_strict or energy == last_energy, energy
            point = None if best is None else with_violations(self.program, best)
            attempt = self._attempt(conditioning.relaxed(problem, point, self._unit), is_strict)
        return "imprecise"

    @cached_property
    def _hard(self) -> Program:
        return without_soft_rows(self.program)

    def _measured(self, point: Array) -> tuple[float, float]:
        """A point's energy, and the sum of the sizes of its terms."""
        (linear, matrix, _), lifted = self._hard.objective, with_violations(self.program, point)
        size = Quadratic(np.abs(linear), abs(matrix)).energies(np.abs(lifted)[None])[0]
        return float(self.program.score(point[None])[0][0]), float(size)

    def _standing(self, energy: float, size: float) -> list[_Bound]:
        """The bounds that a point of this energy and size does not refute."""
        bounds = list(self._bounds.values())  # another thread may add one
        return [self._floor, *(b for b in bounds if b.safe(size) <= energy + REFUTATION * size)]

    def _first(self, problem: Program) -> Attempt:
        if conditioning.has_huge_whole_rows(problem):
            return self._attempt(with_carries(without_ranges(problem)))
        return self._attempt(problem)._replace(is_original=True)

    def _attempt(self, problem: Program, is_strict: bool = False) -> Attempt:
        linear, matrix, offset = problem.objective
        scale = conditioning.cost_scale(problem, self._unit)
        return Attempt(
            next(self._numbers),
            replace(problem, objective=Quadratic(linear / scale, matrix / scale)),
            scale,
            offset,
            is_strict,
            is_original=False,
            has_sound_rows=conditioning.has_sound_rows(problem),
            has_sound_costs=conditioning.has_sound_costs(problem),
            has_exact_costs=conditioning.has_exact_costs(problem, self._unit),
        )
