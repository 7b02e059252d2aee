"""The solution pool, through which the workers share what they find."""

import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from dimod_qudit.model.quadratic import Array

T = TypeVar("T")
Coordinates = Callable[[Array], Array]

POOL_SIZE = 20
# Continuous values that are closer than this do not count towards a distance.
_SAME = 1e-6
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


class _Niches:
    """The best solution of each of some regions. Points of two differ in over ``radius`` values."""

    def __init__(
        self, size: int, radius: Callable[[Array], float], coordinates: Coordinates
    ) -> None:
        self._size, self._radius, self._coordinates = size, radius, coordinates
        self._entries: list[tuple[Solution, Array]] = []

    @property
    def members(self) -> list[Solution]:
        return [solution for solution, _ in self._entries]

    def offer(self, solution: Solution) -> None:
        own = self._coordinates(solution.point)
        radius, kept = self._radius(own), [(solution, own)]
        for known, other in self._entries:
            if len(other) != len(own) or np.count_nonzero(other != own) > radius:
                kept.append((known, other))
            elif known.beats(solution):
                return
        self._entries = sorted(kept, key=lambda entry: entry[0][:2])[: self._size]


class SolutionPool:
    """Any thread may use it.

    Attributes:
        members: The best distinct solutions, best first.
        found_by: The source of the best solution.
        improvements, gains: How often each source beat the best, and by how much energy in all.
        improved_at: The ``time.perf_counter()`` of the last time.
        listeners: Called after each new best solution.
    """

    def __init__(
        self, size: int = POOL_SIZE, min_distance: int = 1, coordinates: Coordinates = np.asarray
    ) -> None:
        self.members: list[Solution] = []
        self.found_by, self.improved_at = "", time.perf_counter()
        self.improvements, self.gains = Counter[str](), defaultdict[str, float](float)
        self.listeners: list[Callable[[], object]] = []
        self._size, self._lock = size, threading.Lock()
        self._regions = _Niches(_NICHES, _niche_radius, np.asarray)
        self._apart = _Niches(size, lambda _: min_distance - 1, coordinates)
        self._archives = [self._regions] * (size > 1) + [self._apart] * (min_distance > 1)

    @property
    def diverse(self) -> list[Solution]:
        """The best feasible solution of each of a few regions that lie far apart."""
        return self._regions.members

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
        """The feasible members and the best that keep ``min_distance``, or else all members.

        A miss may pass the user's wider tolerance, and must not displace a sound point.
        """
        members = self.members
        feasible = [member for member in members if not member.violation]
        return _best_first(feasible + self._apart.members) or members

    def offer(self, solution: Solution, source: str = "") -> bool:
        """Keep a solution if it is among the best, and say whether it beats them all."""
        with self._lock:
            if is_better := solution.beats(self.best):
                self.found_by, self.improved_at = source, time.perf_counter()
                self.improvements[source] += 1
                self.gains[source] += self.energy - solution.energy if self.energy < math.inf else 0
            equals = (known for known in self.members if known[:2] == solution[:2])
            if not any(np.array_equal(known.point, solution.point) for known in equals):
                # The newest of equals comes first, which lets the workers cross a plateau.
                self.members = _best_first([solution, *self.members])[: self._size]
                for archive in () if solution.violation else self._archives:
                    archive.offer(solution)
        if is_better:
            self.notify()
        return is_better

    def notify(self) -> None:
        """Call the listeners, as after a new bound."""
        for listener in self.listeners:
            listener()


def distinct(
    ranked: Iterable[T], coordinates: Callable[[T], Array], min_distance: int = 1
) -> list[T]:
    """The first few that differ from all those before them in at least so many values."""
    kept: dict[bytes, tuple[T, Array]] = {}
    for each in ranked:
        own = coordinates(each)
        others = (other for _, other in kept.values()) if min_distance > 1 else ()
        if all(np.count_nonzero(abs(own - other) > _SAME) >= min_distance for other in others):
            kept.setdefault(own.tobytes(), (each, own))
            if len(kept) == POOL_SIZE:
                break
    return [each for each, _ in kept.values()]


def _niche_radius(point: Array) -> float:
    return max(_NICHE_RADIUS * np.count_nonzero(point), 2)


def _best_first(solutions: list[Solution]) -> list[Solution]:
    return sorted(solutions, key=lambda solution: solution[:2])
