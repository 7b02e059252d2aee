"""When a search stops: one clock for the call, and a budget for each turn."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from dimod_qudit._threads import ticks

Report = Callable[[float, float], object]

#: With nothing feasible after this share of the time, the rest goes to the nearest miss.
PATIENCE = 0.9
# A kernel overruns its deadline by at most this much.
_TICK = 0.004


class Clock:
    """The time and the order to stop, as arrays that compiled code can watch.

    Attributes:
        now, halt: One element each. :meth:`run` keeps ``now`` at ``time.perf_counter()``.
        on_stop: Called when the search must end, to wake whatever waits.
        resources: Closed once all threads have ended.
    """

    def __init__(self, deadline: float = math.inf) -> None:
        self.began, self.deadline = time.perf_counter(), deadline
        self.now, self.halt = np.array([self.began]), np.zeros(1, bool)
        self.on_stop: list[Callable[[], object]] = []
        self.resources = ExitStack()

    def postpone(self, seconds: float) -> None:
        """Leave some seconds that have passed out of the time limit."""
        self.began, self.deadline = self.began + seconds, self.deadline + seconds

    @property
    def span(self) -> float:
        """The time limit, in seconds."""
        return max(self.deadline - self.began, 1e-9)

    @property
    def is_over(self) -> bool:
        """Whether the workers must stop."""
        return bool(self.halt[0]) or time.perf_counter() >= self.deadline

    @property
    def share_used(self) -> float:
        """From 0 to 1."""
        return min((time.perf_counter() - self.began) / self.span, 1)

    def stop(self) -> None:
        """End the search now. Any thread may call this."""
        self.halt[0] = True
        for stop in self.on_stop:
            stop()

    def run(self, jobs: Sequence[Callable[[], object]], watch: Callable[[], object]) -> None:
        """Run each job on a thread, while this one keeps the time, watches and hears Ctrl-C."""
        with self.resources, ThreadPoolExecutor(len(jobs)) as pool:
            try:
                self.now[0] = time.perf_counter()
                futures = [pool.submit(job) for job in jobs]
                for _ in ticks(futures, _TICK):
                    self.now[0] = now = time.perf_counter()
                    if now >= self.deadline:
                        self.stop()
                    watch()
            finally:
                self.stop()
        for future in futures:
            future.result()


class Budget(NamedTuple):
    """One turn. It ends by ``deadline``, a reading of ``time.perf_counter()``, or sooner."""

    deadline: float
    rng: np.random.Generator


def deadline_after_reading(began: float, seconds: float) -> float:
    """A limit counts from the call, but reading a huge model takes no more than half of it."""
    return max(began + seconds, time.perf_counter() + seconds / 2)


def with_allowance(target: float) -> float:
    """A target that a running sum reaches despite its rounding."""
    return target + 1e-12 * abs(target) if math.isfinite(target) else target
