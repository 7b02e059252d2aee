"""A solver's search of the whole model, which is paused and resumed across turns."""

import math
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, ClassVar, Generic, TypeVar

from dimod_qudit.search.exact.process import SolverProcess
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Budget, Clock
from dimod_qudit.search.worker import P, Worker

S = TypeVar("S", bound=SolverProcess)

# Pausing costs little.
_TURN_SECONDS, _LONGEST_TURN = 0.1, 2.0
# A search is on its way to a proof whenever its bound cuts the gap to this share.
_PROGRESS = 0.7


def ending_with(clock: Clock, process: S) -> S:
    """The process, which now ends when the clock stops."""
    clock.resources.callback(process.close)
    clock.on_stop.append(process.kill)
    if clock.halt[0]:
        process.kill()
    return process


class BackgroundSearch(ABC, Generic[P]):
    """All threads share it. A thread of its own, which mostly waits, takes in what it reports.

    Attributes:
        bound: The last that it reported, which need not be proven.
        seconds: How long it has run.
        seconds_in_vain: How long since it found a better point or closed much of the gap.
        known: The energy of the best point that the solver has.
    """

    name: ClassVar[str]

    def __init__(self, problem: P) -> None:
        self.problem, self.lock = problem, threading.Lock()
        self.future: Future[None] | None = None
        self.bound, self.known, self.seconds, self.seconds_in_vain = -math.inf, math.inf, 0.0, 0.0
        self._mark = -math.inf  # the bound when it last made progress

    @abstractmethod
    def new_process(self) -> SolverProcess:
        """That of its solver."""

    @abstractmethod
    def search(self) -> None:
        """Run the solver to its end."""

    @abstractmethod
    def pass_on_incumbent(self) -> None:
        """Only called while the process runs: a paused one would not empty the pipe."""

    def grow(self, pool: SolutionPool, seconds: float, seed: int) -> None:
        """Let it run for a while."""
        if self.future is None:
            clock, self.pool, self.seed = self.problem.clock, pool, seed
            self.process = ending_with(clock, self.new_process())
            self.future = clock.resources.enter_context(ThreadPoolExecutor(1)).submit(self.search)
        self.process.resume()
        self.pass_on_incumbent()
        # Until its solver is loaded, a process cannot be paused.
        while not (self.process.has_started or wait([self.future], 0.01).done):
            pass
        began = time.perf_counter()
        if wait([self.future], seconds).done:
            self.process.kill()
            pool.notify()
            return self.future.result()
        self.process.pause()
        spent = time.perf_counter() - began
        self.seconds, self.seconds_in_vain = self.seconds + spent, self.seconds_in_vain + spent
        return None

    def take_solution(self, solution: Solution) -> None:
        """Offer one of the solver's to the pool."""
        if self.pool.offer(solution, self.name):
            self.seconds_in_vain, self.known = 0.0, self.pool.energy

    def take_bound(self, bound: float) -> None:
        """Note how far the solver is."""
        self.bound, energy = bound, self.pool.energy
        if energy - bound < _PROGRESS * (energy - self._mark):
            self.seconds_in_vain, self._mark = 0.0, bound
        self.pool.notify()


class BackgroundWorker(Worker[P]):
    """Each turn lends the thread's core to the search."""

    kind: ClassVar[type[BackgroundSearch[Any]]]
    needs_highs = True

    @property
    def search(self) -> BackgroundSearch[Any]:
        """The one that all threads share."""
        return self.problem.shared(self.kind)

    def is_ready(self, pool: SolutionPool) -> bool:
        """Whether the search is unfinished, and no other thread has it."""
        future = self.search.future
        return not self.search.lock.locked() and not (future and future.done())

    def claim(self, pool: SolutionPool, least_patience: float = 0.6) -> float:
        """Half of all time at first, and ever less once it has got nowhere for a while."""
        patience = max(self.problem.clock.span / 9, least_patience)
        return max(0.5 / (1 + (self.search.seconds_in_vain / patience) ** 4), 0.05)

    def step(self, pool: SolutionPool, budget: Budget) -> None:
        """Let the search run for a while."""
        if self.search.lock.acquire(blocking=False):
            try:
                seconds = max(_TURN_SECONDS, min(self.problem.clock.span / 50, _LONGEST_TURN))
                self.search.grow(pool, seconds, int(budget.rng.integers(2**31 - 1)))
            finally:
                self.search.lock.release()
