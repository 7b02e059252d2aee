"""What large neighbourhood search asks of a neighbourhood."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem

# An integer of more values is no choice but a quantity. HiGHS solves so many choices in a moment.
_WIDE, _FIRST_SIZE = 32, 600
# A part that is too hard wastes more time than one that is too easy.
_GROWTH, _SHRINKING, _EASY = 1.3, 0.65, 0.2


def decisions_of(program: Program) -> Array:
    """Which integers are choices. Wide ones beside bits are mostly flows or times, which follow."""
    return ~(program.is_real | ((program.upper - program.lower > _WIDE) & program.is_bit.any()))


class Neighbourhood(ABC):
    """All threads share one instance, which finds the size that can be solved in good time.

    Attributes:
        is_decision: Marks the variables that it chooses from. The others are always free.
        share: How many of them to free.
    """

    name: ClassVar[str]

    def __init__(self, problem: SearchProblem) -> None:
        self.problem, self.is_decision = problem, decisions_of(problem.program)
        self.decisions = np.flatnonzero(self.is_decision)
        self.share = min(0.25, _FIRST_SIZE / max(len(self.decisions), 1))

    def is_ready(self, pool: SolutionPool) -> bool:
        """Whether :meth:`choose` has what it needs."""
        return pool.best is not None

    @abstractmethod
    def choose(
        self, base: Solution, pool: SolutionPool, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        """The variables to free and the point that holds the others; None to pass this turn."""

    def adapt(self, share: float, effort: float, is_better: bool) -> None:
        """Grow after a part that was easy or solved in vain, and shrink after one too hard.

        The part was chosen at ``share``, which another thread may have changed since. The
        ``effort`` is the share of its time that it took, and 1 or more if it was not solved.
        """
        growth = _GROWTH ** ((effort < _EASY) + (not is_better))
        factor = growth if effort < 1 else _SHRINKING / math.sqrt(effort)
        self.share = min(max(share * factor, 2 / len(self.decisions)), 1.0)

    def lowest(self, ranks: Array) -> Array:
        """The share of the decisions whose ranks are lowest."""
        count = math.ceil(self.share * len(self.decisions))
        return self.decisions[np.argpartition(ranks[self.decisions], count - 1)[:count]]
