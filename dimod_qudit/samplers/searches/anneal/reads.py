"""The annealer's reads, shared out among threads."""

import itertools
import math
import time
from dataclasses import dataclass

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.progress import Report
from dimod_qudit.samplers.searches.anneal.engine import ENDLESS, Engine, Searcher, judged
from dimod_qudit.samplers.searches.portfolio import Bandit, Clock, Elite, Found


@dataclass(frozen=True)
class Plan:
    """The reads to run.

    Attributes:
        sweeps: Of each read; 0 shares the time limit out among the reads instead.
        work: The most terms that each run of a read may visit.
        starts: Points for the first reads.
        polish: Repair and descend in place of annealing.
    """

    reads: int
    sweeps: int
    threads: int
    target: float
    seed: int | None
    starts: Array
    work: int = ENDLESS
    polish: bool = False


class Reads:
    """The reads of one call."""

    def __init__(self, engine: Engine, plan: Plan, deadline: float = math.inf) -> None:
        self._engine, self._plan, self._clock = engine, plan, Clock(deadline)
        self._seeds = np.random.SeedSequence(plan.seed).generate_state(plan.reads, np.uint64)
        self._next_read = itertools.count()
        self._results: dict[int, Found] = {}
        self._elite, self._bandit = Elite(1), Bandit(dict(engine.methods.items()))

    def run(self, report: Report = lambda share, energy: None) -> Array:
        """The best point of each read that started."""
        plan, shown = self._plan, 0.0

        def tick() -> None:
            nonlocal shown
            if time.perf_counter() > shown + 0.1:
                shown, done = (
                    time.perf_counter(),
                    len(self._results) / plan.reads * bool(plan.sweeps),
                )
                report(max(self._clock.share_used, done), self._elite.energy)

        self._clock.run([self._work] * plan.threads, tick)
        report(1.0, self._elite.energy)
        return self.points

    @property
    def points(self) -> Array:
        """The best point of each read that has ended, as all have after an interruption."""
        points = [self._results[read].point for read in sorted(self._results)]
        return np.array(points).reshape(len(points), len(self._engine.program.variables))

    def _work(self) -> None:
        plan, clock, searcher = self._plan, self._clock, None
        for read in self._next_read:
            if read >= plan.reads or (read and clock.is_over):
                return
            if searcher is None or not plan.sweeps:
                searcher = Searcher(self._engine, clock, plan.target, 1.0 + read % plan.threads % 4)
            searcher.seed(self._seeds[read])
            own, start = Elite(1), plan.starts[read] if read < len(plan.starts) else None
            if start is not None:
                self._keep(own, judged(self._engine.program, start))
            (self._fixed if plan.sweeps else self._open_ended)(searcher, read, own)
            self._results[read] = own.members[0]

    def _fixed(self, searcher: Searcher, read: int, own: Elite) -> None:
        """One anneal, and a search for a feasible point if that finds none."""
        plan, methods, start = self._plan, self._engine.methods, own.best and own.best.point
        method = "polish" if plan.polish else next(iter(methods))
        if method == "relax" and read % 2:
            method = "anneal"  # The relaxation can mislead where the model is not convex.
        limits = {"sweeps": plan.sweeps, "work": plan.work}
        self._keep(own, searcher.run(method, start, **limits))
        shorter = limits | {"work": plan.work // 2}
        for rescue in ["prices"] * (not plan.polish) + ["breakout"]:
            if own.energy == math.inf and rescue in methods and not self._clock.is_over:
                self._keep(own, searcher.run(rescue, own.members[0].point, **shorter))
                if plan.polish and own.energy < math.inf:
                    self._keep(own, searcher.run(method, own.members[0].point, **limits))

    def _open_ended(self, searcher: Searcher, read: int, own: Elite) -> None:
        """Ever longer runs of all methods, for this read's share of the time."""
        plan, clock, methods = self._plan, self._clock, self._engine.methods
        share = (read // plan.threads + 1) / math.ceil(plan.reads / plan.threads)
        began, end = time.perf_counter(), clock.began + share * (clock.deadline - clock.began)
        method = next(iter(methods))
        while True:
            before, known = time.perf_counter(), self._elite.best
            found = searcher.take_turn(method, known, turn_end(began, end))
            self._bandit.learn(
                method, time.perf_counter() - before, success(method, found, self._elite.best)
            )
            self._keep(own, found)
            if clock.is_over or time.perf_counter() >= end or own.energy <= self._engine.floor:
                return
            method = str(self._bandit.choose(methods))

    def _keep(self, own: Elite, found: Found) -> None:
        own.offer(found)
        self._elite.offer(found)
        if own.energy <= self._plan.target:
            self._clock.stop()


def turn_end(began: float, end: float, share: float = 0.8) -> float:
    """When a turn that starts now must end, so that no method takes all of the time."""
    now = time.perf_counter()
    longest = max(share * (end - began) / 5, share * (now - began))
    return end if now + 1.3 * longest > end else now + longest


def success(method: str, found: Found, best: Found | None) -> float:
    """How much a turn speaks for its method; matching the best from scratch counts a little."""
    if found.beats(best):
        return 0.3 if found.miss else 1.0
    if best is not None and found.miss > 2 * best.miss:
        return -1.0
    is_fresh = method not in ("reheat", "breakout", "halves")
    return (
        0.3 if is_fresh and best is not None and not found.miss and not best.beats(found) else 0.0
    )
