"""What the scheduler asks of a search method, and what it gives one."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Budget, Clock

T = TypeVar("T")


class Task:
    """One search of any kind of model. Subclasses add the model.

    Attributes:
        workers: The methods that may be tried.
        target: A feasible energy this low ends the search.
    """

    def __init__(
        self, workers: "Sequence[type[Worker[Any]]]", clock: Clock, target: float = -math.inf
    ) -> None:
        self.workers, self.clock, self.target = workers, clock, target
        self._built: dict[Any, Any] = {}
        self._locks: dict[Any, threading.Lock] = {}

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
    """

    name: ClassVar[str]
    is_fresh: ClassVar[bool] = True
    opens: ClassVar[bool] = False
    needs_highs: ClassVar[bool] = False

    def __init__(self, problem: P, thread: int = 0) -> None:
        self.problem, self.thread = problem, thread

    @classmethod
    @abstractmethod
    def applies(cls, problem: P) -> float:
        """The share of time that it starts with, where plain annealing has 1; 0 for none."""

    @classmethod
    def prepare(cls, problem: P) -> None:
        """Load or compile its kernels. The time limit does not pay for this."""

    def is_ready(self, pool: SolutionPool) -> bool:
        """Whether it can take a step now."""
        return True

    def claim(self, pool: SolutionPool) -> float:
        """The share of all time that it is due now, even if it finds no better solution."""
        return 0.0

    @abstractmethod
    def step(self, pool: SolutionPool, budget: Budget) -> Solution | None:
        """Search for one turn. What it returns goes to the pool; it may offer more on the way."""
