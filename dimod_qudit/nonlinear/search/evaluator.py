"""One thread's registers, set to one point after another."""

from typing import Any

import numpy as np

from dimod_qudit.nonlinear.lowering.tape import Memory, finish, update
from dimod_qudit.nonlinear.search.kernel import WORST
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.simplex import WarmSimplex
from dimod_qudit.search.pool import Solution

#: The relative error that a sum of fractions is allowed, or is kept clear of its bound by.
_MARGIN = 1e-13


class Evaluator:
    """Every method leaves the registers committed, except :meth:`complete`."""

    def __init__(self, problem: NonlinearProblem) -> None:
        self.problem, self.lowered = problem, problem.lowered
        self._programs = list(map(WarmSimplex, self.lowered.programs))
        self.memory = Memory.of(self.lowered.tape, 3 + len(self._programs))
        self.values = self.memory.values
        self._inputs = np.arange(self.lowered.decisions.size)
        self._foreign = np.concatenate(
            [self._inputs[:0], *self.lowered.foreign.values()], axis=None
        )
        self.set(self.lowered.weights, 1.0)
        self.loosen()

    @property
    def point(self) -> np.ndarray:
        """A view of the decisions' registers."""
        return self.values[: len(self._inputs)]

    @property
    def is_forbidden(self) -> bool:
        """Whether the point breaks a sum that its decisions are declared with."""
        return bool(self.values[self.lowered.forbidden])

    def set(self, registers: np.ndarray, values: Any) -> None:
        """Change inputs, and all that follows from them."""
        values = np.full(len(registers), values, float)
        update(self.lowered.tape, self.memory, registers, values)
        finish(self.memory, True)

    def loosen(self) -> None:
        """Let constraints on fractions be missed by rounding, since the library may round so."""
        self.set(self.lowered.margins[self.problem.rounded], -_MARGIN)

    def load(self, point: np.ndarray) -> None:
        """Go to a point."""
        self.set(self._inputs, point)
        if self.lowered.pauses:
            self.complete()
            finish(self.memory, True)

    def complete(self) -> None:
        """Solve the linear programs, and have the library evaluate what has no kernel."""
        tape, lowered, failure = self.lowered.tape, self.lowered, 0.0
        if not lowered.decisions.allows(self.point):
            return
        if self._programs:
            update(tape, self.memory, self._inputs[:0], self.point[:0])
        for program in self._programs:
            results, miss = program.solve(self.values)
            update(tape, self.memory, program.outputs, results)
            failure += miss
        if lowered.foreign and not failure:
            state = lowered.decisions.state(self.point)
            if (found := self.problem.checker.values(state, list(lowered.foreign))) is None:
                failure = 1.0
            else:
                update(tape, self.memory, self._foreign, found)
        update(tape, self.memory, lowered.failed, np.full(1, failure))

    @property
    def energy(self) -> float:
        """``WORST`` for what is not a finite number."""
        energy = float(self.values[self.lowered.objective])
        return energy if abs(energy) < WORST and not self.is_forbidden else WORST

    def score(self) -> tuple[float, float]:
        """The total violation, which is likewise at most ``WORST``, and the energy."""
        violation = float(self.values[self.lowered.violations].sum())
        return violation if violation < WORST and not self.is_forbidden else WORST, self.energy

    def solution(self) -> Solution:
        """The point, judged by the library if rounding decides whether it is feasible.

        A constraint that the library then finds broken is kept clear of until :meth:`loosen`.
        """
        problem, (violation, energy) = self.problem, self.score()
        if not violation and self._programs:  # Of several optima, the library may take another.
            is_feasible, energy, _ = problem.checker.judge(self.lowered.decisions.state(self.point))
            violation, energy = _MARGIN * (not is_feasible), min(energy, WORST)
        elif not violation and problem.rounded.size:
            margins = self.lowered.margins[problem.rounded]
            before = self.values[margins]
            self.set(margins, _MARGIN)
            if self.score()[0] or problem.has_equalities:
                verdict = problem.checker.judge(self.lowered.decisions.state(self.point))
                before[np.isin(problem.rounded, verdict.broken)] = _MARGIN
                violation = _MARGIN * (len(verdict.broken) or not verdict.is_feasible)
            self.set(margins, before)
        return Solution(violation, energy, self.point.copy())
