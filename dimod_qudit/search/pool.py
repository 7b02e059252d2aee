"""The solution pool, through which the workers share what they find."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array

POOL_SIZE = 20
# Two points share a niche if they differ in less than this share of their nonzero values.
_NICHES, _NICHE_RADIUS = 5, 0.2


class Solution(NamedTuple):
    """A point, with its total violation of the hard rows: 0 if it is feasible."""

    violation: float
    energy: float
    point: Array

    def beats(self, other: "Solution | None") -> bool:
        """Whether it is better by more than rounding."""
        if other is None or self.violation != other.violation:
            return other is None or self.violation < other.violation
        return self.energy < other.energy - 1e-11 * abs(other.energy)


class SolutionPool:
    """Any thread may use it.

    Attributes:
        members: The best distinct solutions, best first.
        diverse: The best feasible solution of each of a few regions that lie far apart.
        found_by: The source of the best solution.
        improvements, gains: How often each source beat the best, and by how much energy in all.
        listeners: Called after each new best solution.
    """

    def __init__(self, size: int = POOL_SIZE) -> None:
        self.members: list[Solution] = []
        self.diverse: list[Solution] = []
        self.found_by = ""
        self.improvements, self.gains = Counter[str](), defaultdict[str, float](float)
        self.listeners: list[Callable[[], object]] = []
        self._size, self._lock = size, threading.Lock()

    @property
    def best(self) -> Solution | None:
        """The incumbent, or else the solution of least violation."""
        return members[0] if (members := self.members) else None

    @property
    def incumbent(self) -> Array | None:
        """The best feasible point."""
        return best.point if (best := self.best) and not best.violation else None

    @property
    def energy(self) -> float:
        """The incumbent's energy; infinite without one."""
        return best.energy if (best := self.best) and not best.violation else math.inf

    @property
    def answers(self) -> list[Solution]:
        """The feasible members, or else all.

        A miss may pass the user's wider tolerance, and must not displace a sound point.
        """
        members = self.members
        return [member for member in members if not member.violation] or members

    def offer(self, solution: Solution, source: str = "") -> bool:
        """Keep a solution if it is among the best, and say whether it beats them all."""
        with self._lock:
            if is_better := solution.beats(self.best):
                self.found_by = source
                self.improvements[source] += 1
                self.gains[source] += self.energy - solution.energy if self.energy < math.inf else 0
            equals = (known for known in self.members if known[:2] == solution[:2])
            if not any(np.array_equal(known.point, solution.point) for known in equals):
                # The newest of equals comes first, which lets the workers cross a plateau.
                self.members = _best_first([solution, *self.members])[: self._size]
                if self._size > 1 and not solution.violation:
                    self._file_by_niche(solution)
        if is_better:
            self.notify()
        return is_better

    def notify(self) -> None:
        """Call the listeners, as after a new bound."""
        for listener in self.listeners:
            listener()

    def _file_by_niche(self, solution: Solution) -> None:
        point, far = solution.point, list[Solution]()
        radius = max(_NICHE_RADIUS * np.count_nonzero(point), 2)
        for known in self.diverse:
            if len(known.point) != len(point) or np.count_nonzero(known.point != point) > radius:
                far.append(known)
            elif known.beats(solution):
                return
        self.diverse = _best_first([solution, *far])[:_NICHES]


def _best_first(solutions: list[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda solution: solution[:2])
