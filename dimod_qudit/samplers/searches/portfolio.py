"""Several searches at once: they share their best points, and time goes to those that pay."""

import math
import os
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array

_TICK = 0.004
# What is left of an earlier success after each later one, and how much a success counts.
_MEMORY, _FAVOUR = 0.7, 5.0
# What is left of an arm's share after each failure in a row.
_DISTRUST = 0.4
_HEAD_START = 0.002


class Found(NamedTuple):
    """A point, with how far it misses the hard rows in all: 0 if it is feasible."""

    miss: float
    energy: float
    point: Array

    def beats(self, other: "Found | None") -> bool:
        """Whether it is better by more than rounding."""
        if other is None or self.miss != other.miss:
            return other is None or self.miss < other.miss
        return self.energy < other.energy - 1e-11 * abs(other.energy)


class Elite:
    """The best distinct points so far, best first. Any thread may use it."""

    def __init__(self, size: int) -> None:
        self.members: list[Found] = []
        self._size, self._lock = size, threading.Lock()

    @property
    def best(self) -> Found | None:
        """The incumbent, or else the nearest miss."""
        return members[0] if (members := self.members) else None

    @property
    def energy(self) -> float:
        """The incumbent's energy; infinite without one."""
        return best.energy if (best := self.best) and not best.miss else math.inf

    def offer(self, found: Found) -> bool:
        """Keep a point if it is among the best, and say whether it beats them all."""
        with self._lock:
            is_better = found.beats(self.best)
            equals = (known for known in self.members if known[:2] == found[:2])
            if not any(np.array_equal(known.point, found.point) for known in equals):
                # The newest of equals comes first, which lets the searches cross a plateau.
                self.members = sorted([found, *self.members], key=lambda f: f[:2])[: self._size]
            return is_better


class Bandit:
    """Shares time among arms, in proportion to a prior and their recent successes."""

    def __init__(self, priors: dict[Hashable, float]) -> None:
        self._priors, self._lock = priors, threading.Lock()
        self._credit = dict.fromkeys(priors, 0.0)
        # The likeliest arms have the first milliseconds, which settle most small models.
        self._used = {
            arm: _HEAD_START * (1 / prior - 1) * (prior < 1) for arm, prior in priors.items()
        }
        self._trust = dict.fromkeys(priors, 1.0)

    def choose(self, arms: Iterable[Hashable]) -> Hashable:
        """The one of ``arms`` that is furthest behind its share."""
        with self._lock:
            arms = list(arms)
            arm = min(arms, key=self._used.__getitem__)
            for idle in self._used.keys() - arms:  # it must not catch up all at once later
                self._used[idle] = max(self._used[idle], self._used[arm])
            return arm

    def learn(self, arm: Hashable, seconds: float, success: float) -> None:
        """Record a turn. A ``success`` of 1 is a new best point, and one below 0 a failure."""
        with self._lock:
            self._trust[arm] = max(self._trust[arm] * _DISTRUST, 0.05) if success < 0 else 1.0
            success = max(success, 0)
            for other in self._credit:
                self._credit[other] *= _MEMORY**success
            self._credit[arm] += success
            share = self._priors[arm] + _FAVOUR * self._credit[arm]
            self._used[arm] += seconds / (self._trust[arm] * share)


class Clock:
    """The time and the order to stop, as arrays that compiled code can watch."""

    def __init__(self, deadline: float) -> None:
        self.began, self.deadline = time.perf_counter(), deadline
        self.now, self.halt = np.array([self.began]), np.zeros(1, bool)
        self.on_stop: list[Callable[[], object]] = []

    def postpone(self, seconds: float) -> None:
        """Leave some seconds that have passed out of the time limit."""
        self.began, self.deadline = self.began + seconds, self.deadline + seconds

    @property
    def is_over(self) -> bool:
        """Whether the searches must stop."""
        return bool(self.halt[0]) or time.perf_counter() >= self.deadline

    @property
    def share_used(self) -> float:
        """From 0 to 1."""
        return min((time.perf_counter() - self.began) / max(self.deadline - self.began, 1e-9), 1)

    def stop(self) -> None:
        """End all searches now."""
        self.halt[0] = True
        for stop in self.on_stop:
            stop()

    def run(self, jobs: Sequence[Callable[[], object]], tick: Callable[[], object]) -> None:
        """Run each job on a thread, while this one keeps the time and hears Ctrl-C."""
        with ThreadPoolExecutor(len(jobs)) as pool:
            try:
                self.now[0] = time.perf_counter()
                workers = [pool.submit(job) for job in jobs]
                while (waited := wait(workers, _TICK, FIRST_EXCEPTION)).not_done:
                    if any(worker.exception() for worker in waited.done):
                        break
                    self.now[0] = time.perf_counter()
                    tick()
            finally:
                self.stop()
        for worker in workers:
            worker.result()


def deadline_after_reading(began: float, seconds: float) -> float:
    """A limit counts from the call, but reading a huge model takes no more than half of it."""
    return max(began + seconds, time.perf_counter() + seconds / 2)


def with_allowance(target: float) -> float:
    """A target that a running sum reaches despite its rounding."""
    return target + 1e-12 * abs(target) if math.isfinite(target) else target


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
