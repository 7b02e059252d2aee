"""What the scheduler asks of a search method, and what it gives one."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Budget, Clock

T = TypeVar("T")


class Portfolio:
    """The workers that may be tried, and who of them gets time. Here each speaks for itself."""

    def __init__(self, workers: "Iterable[type[Worker[Any]]]") -> None:
        self.workers = list(workers)

    def without(self, is_left_out: "Callable[[type[Worker[Any]]], bool]") -> "Portfolio":
        """The same rules, for fewer workers."""
        return type(self)(kind for kind in self.workers if not is_left_out(kind))

    def share(self, kind: "type[Worker[Any]]", problem: Any) -> float:
        """The share of time that a worker starts with."""
        return float(kind.applies(problem))

    def claim(self, worker: "Worker[Any]", pool: SolutionPool) -> float:
        """The part of all time that a worker is due now."""
        return worker.claim(pool)

    def must_wait(self, worker: "Worker[Any]", pool: SolutionPool) -> bool:
        """Whether a worker that could take a step should leave the time to others."""
        return False

    def patience(self, problem: Any) -> float:
        """The part of a turn that a kernel's run may take."""
        return 1.0


class Task:
    """What the driver needs to know of a model of any kind. Subclasses add the model.

    Attributes:
        target: A feasible energy this low ends the search.
        size: How many values can change. With none, the starts are all there is.
        unit: The user's energy for an energy of 1.
        notes: What the user should know of this search.
    """

    size, unit = 0, 1.0
    notes: tuple[str, ...] = ()

    def __init__(self, portfolio: Portfolio, clock: Clock, target: float = -math.inf) -> None:
        self.portfolio, self.clock, self.target = portfolio, clock, target
        self._built: dict[Any, Any] = {}
        self._locks: dict[Any, threading.Lock] = {}

    def offer_starts(self, pool: SolutionPool, rng: np.random.Generator) -> None:
        """Fill the pool before any worker has a turn."""

    def status(self, pool: SolutionPool) -> str:
        """Why the search ended, or would if it did now."""
        is_reached = pool.incumbent is not None and pool.energy <= self.target
        return "target_energy" if is_reached else "time_limit"

    def bound(self, pool: SolutionPool) -> float:
        """No feasible point has a lower energy."""
        return -math.inf

    def coordinates(self, point: Array) -> Array:
        """The values in which two points may count as different."""
        return point

    def exported(self, solution: Solution) -> Solution:
        """A solution in the form in which it leaves the search."""
        return solution

    def shared(self, build: Callable[[Any], T]) -> T:
        """``build(self)``, which is made once for all workers and threads."""
        with self._locks.setdefault(build, threading.Lock()):
            if build not in self._built:
                self._built[build] = build(self)
        return self._built[build]

    def own(self, build: Callable[[Any], T]) -> T:
        """``build(self)``, which is made once for each thread."""
        if (key := (build, threading.get_ident())) not in self._built:
            self._built[key] = build(self)
        return self._built[key]


P = TypeVar("P", bound=Task)


class Worker(ABC, Generic[P]):
    """A search method. Each thread has its own instance, so keep ``__init__`` cheap.

    Attributes:
        name: In the statistics and in ``found_by``.
        is_fresh: Whether it starts from scratch, so that matching the incumbent speaks for it.
        opens: Whether it is so quick to a feasible point that it should have the first turn.
        needs_highs: If so, only the hybrid sampler runs it.
        seconds: What its turns have taken on this thread.
    """

    name: ClassVar[str]
    is_fresh: ClassVar[bool] = True
    opens: ClassVar[bool] = False
    needs_highs: ClassVar[bool] = False

    def __init__(self, problem: P, thread: int = 0) -> None:
        self.problem, self.thread, self.seconds = problem, thread, 0.0

    @classmethod
    @abstractmethod
    def applies(cls, problem: P) -> float:
        """Whether it can work on the problem, or its share of time, where plain annealing has 1."""

    @classmethod
    def prepare(cls, problem: P) -> None:
        """Load its kernels, with ``jit.prepare``. The time limit does not pay for this."""

    def is_ready(self, pool: SolutionPool) -> bool:
        """Whether it can take a step now."""
        return True

    def claim(self, pool: SolutionPool) -> float:
        """The share of all time that it is due now, even if it finds no better solution."""
        return 0.0

    @abstractmethod
    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """Search for one turn. What it returns goes to the pool; it may offer more on the way."""
