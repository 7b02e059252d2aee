"""One thread's registers, set to one point after another."""

from typing import Any

import numpy as np

from dimod_qudit.nonlinear.lowering.tape import Memory, finish, update
from dimod_qudit.nonlinear.search.kernel import WORST
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.search.pool import Solution

#: The relative error that a sum of fractions is allowed, or is kept clear of its bound by.
_MARGIN = 1e-13


class Evaluator:
    """Every method leaves the registers committed, except :meth:`complete`."""

    def __init__(self, problem: NonlinearProblem) -> None:
        self.problem, self.lowered = problem, problem.lowered
        self.memory = Memory.of(self.lowered.tape)
        self.values = self.memory.values
        self._inputs = np.arange(self.lowered.decisions.size)
        self._foreign = np.concatenate(
            [self.lowered.failed, *(each.ravel() for each in self.lowered.foreign.values())]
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
        if self._foreign.size:
            self.complete()
            finish(self.memory, True)

    def complete(self) -> None:
        """Have the library evaluate the symbols that have no kernel."""
        tape, lowered = self.lowered.tape, self.lowered
        if lowered.decisions.allows(self.point):
            state = lowered.decisions.state(self.point)
            if (found := self.problem.checker.values(state, list(lowered.foreign))) is None:
                update(tape, self.memory, lowered.failed, np.ones(1))
            else:
                update(tape, self.memory, self._foreign, np.r_[0.0, found])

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
        if not violation and problem.rounded.size:
            margins = self.lowered.margins[problem.rounded]
            before = self.values[margins]
            self.set(margins, _MARGIN)
            if self.score()[0] or problem.has_equalities:
                verdict = problem.checker.judge(self.lowered.decisions.state(self.point))
                before[np.isin(problem.rounded, verdict.broken)] = _MARGIN
                violation = _MARGIN * (len(verdict.broken) or not verdict.is_feasible)
            self.set(margins, before)
        return Solution(violation, energy, self.point.copy())
