"""Hands out turns to the workers: a bandit gives most time to those that find better solutions."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Budget
from dimod_qudit.search.worker import Task, Worker

Statistics = dict[str, dict[str, float]]

# What is left of an earlier success after each later one, and how much a success counts.
_MEMORY, _FAVOUR = 0.7, 5.0
# An arm's credit halves while it uses this share of all the time so far.
_HALF_LIFE = 0.1
# What is left of an arm's share after each failure in a row.
_DISTRUST = 0.4
# In seconds: how long a likely arm and a long shot wait for their first turns, over their shares.
_HEAD_START, _LONG_SHOT_DELAY = 0.002, 0.02
_IDLE_SECONDS = 0.01


class Bandit:
    """Shares time among arms, in proportion to a prior and their recent successes."""

    def __init__(self, priors: dict[str, float]) -> None:
        self._priors, self._lock, self._seconds = priors, threading.Lock(), 0.0
        self._credit, self._trust = dict.fromkeys(priors, 0.0), dict.fromkeys(priors, 1.0)
        # The likeliest arms have the first milliseconds, which settle most small models.
        top = max(priors.values(), default=1.0)
        self._used = {
            arm: (_HEAD_START if prior >= 0.1 else _LONG_SHOT_DELAY) * (1 / prior - 1 / top)
            for arm, prior in priors.items()
        }

    def choose(self, arms: Iterable[str]) -> str:
        """The one of ``arms`` that is furthest behind its share."""
        with self._lock:
            arms = list(arms)
            arm = min(arms, key=self._used.__getitem__)
            for idle in self._used.keys() - arms:  # it must not catch up all at once later
                self._used[idle] = max(self._used[idle], self._used[arm])
            return arm

    def learn(self, arm: str, seconds: float, success: float) -> None:
        """Record a turn. A ``success`` of 1 is a new best solution, and one below 0 a failure."""
        with self._lock:
            self._trust[arm] = max(self._trust[arm] * _DISTRUST, 0.02) if success < 0 else 1.0
            success = max(success, 0)
            for other in self._credit:
                self._credit[other] *= _MEMORY**success
            self._seconds += seconds
            self._credit[arm] *= 0.5 ** (seconds / (_HALF_LIFE * self._seconds + 1e-9))
            self._credit[arm] += success
            share = self._priors[arm] + _FAVOUR * self._credit[arm]
            self._used[arm] += seconds / (self._trust[arm] * share)


class Scheduler:
    """Runs those of a problem's ``workers``, by default all, that apply to it.

    A worker that searches a problem of its own with other workers keeps a :class:`ThreadWorkers`,
    and has it take a turn in each of its steps.
    """

    def __init__(
        self, problem: Task, pool: SolutionPool, workers: Iterable[type[Worker[Any]]] | None = None
    ) -> None:
        self.problem, self.pool, portfolio = problem, pool, problem.portfolio
        kinds = portfolio.workers if workers is None else workers
        self.shares = {kind: share for kind in kinds if (share := portfolio.share(kind, problem))}
        self.workers = list(self.shares)
        self.bandit = Bandit({worker.name: share for worker, share in self.shares.items()})
        for worker in self.workers:
            if worker.needs_highs:  # It waits for a process, so the kernels go first.
                self.bandit.learn(worker.name, _HEAD_START * max(self.shares[worker], 1), 0)
        self.turns, self.seconds, self.threads = Counter[str](), defaultdict[str, float](float), 1
        self.favours_highs = any(w.needs_highs and share > 0.5 for w, share in self.shares.items())

    @property
    def answers(self) -> list[Solution]:
        """What the search returns."""
        return self.pool.answers

    @property
    def share_done(self) -> float:
        """How much of a fixed amount of work is done, if there is one."""
        return 0.0

    def preparations(self) -> dict[Any, Callable[[], object]]:
        """For each worker, the likeliest first, what loads its kernels."""
        ranked = sorted(self.workers, key=self.shares.__getitem__, reverse=True)
        return {worker: partial(worker.prepare, self.problem) for worker in ranked}

    def jobs(self, threads: int, seed: np.random.SeedSequence) -> list[Callable[[], object]]:
        """What each thread does until the clock stops."""
        self.threads = threads
        return [partial(self._work, *job) for job in enumerate(seed.spawn(threads))]

    def statistics(self) -> Statistics:
        """What each worker was given, and what it gained, in the user's energy."""
        return {
            name: {
                "turns": self.turns[name],
                "seconds": self.seconds[name],
                "improvements": self.pool.improvements[name],
                "gain": self.pool.gains[name] * self.problem.unit,
            }
            for name in (worker.name for worker in self.workers)
        }

    def _work(self, thread: int, seed: np.random.SeedSequence) -> None:
        own, clock = ThreadWorkers(self, thread, np.random.default_rng(seed)), self.problem.clock
        # Linear programs need their share of the time sooner than a long anneal would leave it.
        pace = 0.4 if any(worker.needs_highs for worker in self.workers) else 0.8
        opening: list[str | None] = [w.name for w in self.workers if w.opens and not thread]
        for name in opening or [None]:  # Even the shortest limit gets a turn.
            own.take_turn(turn_end(clock.began, clock.deadline, pace), name)
        while not clock.is_over:
            own.take_turn(turn_end(clock.began, clock.deadline, pace))


class ThreadWorkers:
    """One thread's instance of each of a scheduler's workers."""

    def __init__(self, scheduler: Scheduler, thread: int, rng: np.random.Generator) -> None:
        self._scheduler, self._rng = scheduler, rng
        self._workers = {kind.name: kind(scheduler.problem, thread) for kind in scheduler.workers}

    def take_turn(self, deadline: float, name: str | None = None) -> Solution | None:
        """One step of the named worker, or of the one whose turn it is, and what it returned."""
        scheduler, pool, began = self._scheduler, self._scheduler.pool, time.perf_counter()
        if (name := name or self._next()) is None:
            time.sleep(_IDLE_SECONDS)
            return None
        worker, before = self._workers[name], pool.improvements[name]
        if scheduler.favours_highs and (pool.incumbent is not None or not worker.opens):
            # LNS is likely to gain more from a feasible point, so others must earn long turns.
            earned = scheduler.seconds[name] * (4 if pool.incumbent is None else 1)
            earned = max(scheduler.problem.clock.span / 60, earned)
            deadline = min(deadline, began + earned)
        solution = worker.step(pool, Budget(deadline, self._rng))
        success = float(pool.improvements[name] > before)
        if solution is not None:
            success = success or _success(worker, solution, pool.best)
            pool.offer(solution, name)
        seconds = time.perf_counter() - began
        scheduler.bandit.learn(name, seconds, success)
        scheduler.turns[name] += 1
        scheduler.seconds[name] += seconds
        worker.seconds += seconds
        return solution

    def _next(self) -> str | None:
        scheduler, pool = self._scheduler, self._scheduler.pool
        portfolio = scheduler.problem.portfolio
        ready = {
            name: worker
            for name, worker in self._workers.items()
            if not portfolio.must_wait(worker, pool) and worker.is_ready(pool)
        }
        if scheduler.threads > 1:
            spent = scheduler.threads * (time.perf_counter() - scheduler.problem.clock.began)
        else:
            spent = sum(list(scheduler.seconds.values()))
        for name, worker in ready.items():
            if scheduler.seconds[name] < portfolio.claim(worker, pool) * spent:
                return name
        return scheduler.bandit.choose(ready) if ready else None


def turn_end(began: float, end: float, pace: float = 0.8) -> float:
    """When a turn that starts now must end, so that no worker takes all of the time."""
    now = time.perf_counter()
    longest = pace * max((end - began) / 5, now - began)
    return end if now + 1.3 * longest > end else now + longest


def _success(worker: Worker[Any], solution: Solution, best: Solution | None) -> float:
    """How much a turn speaks for its worker; matching the best from scratch counts a little."""
    if best is None or solution.beats(best):
        return 0.3 if solution.violation else 1.0
    if solution.violation > 2 * best.violation:
        return -1.0
    return 0.3 * (worker.is_fresh and not solution.violation and not best.beats(solution))
