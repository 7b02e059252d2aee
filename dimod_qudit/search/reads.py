"""Searches that each return their own best point, shared out among threads."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine import ENDLESS, Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.scheduler import Crew, Scheduler, Statistics, turn_end
from dimod_qudit.search.stopping import Report
from dimod_qudit.search.workers.annealing import Annealing, FromRelaxation
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.breakout import Breakout
from dimod_qudit.search.workers.groups import GroupAnnealing
from dimod_qudit.search.workers.penalties import recovery
from dimod_qudit.search.workers.scheduling import Scheduling
from dimod_qudit.search.workers.swaps import Swaps
from dimod_qudit.search.workers.tours import Tours
from dimod_qudit.search.workers.wedelin import Wedelin

_REPAIRS = GroupAnnealing, Wedelin, Breakout


@dataclass(frozen=True)
class Plan:
    """The reads to run.

    Attributes:
        sweeps: Of each read; 0 shares the time limit out among the reads instead.
        work: The most terms that each run of a read may visit.
        starts: Points for the first reads.
        polish: Repair and descend in place of annealing.
        patience: The share of the time after which they give up if nothing is feasible.
    """

    reads: int
    sweeps: int
    threads: int
    seed: int | None
    starts: Array
    work: int = ENDLESS
    polish: bool = False
    patience: float = math.inf


class Descent(KernelWorker):
    """Steps that gain, until none is left."""

    name = "descent"

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To every problem."""
        return 1.0

    def kernel(self) -> Any:
        """The compiled descent."""
        from dimod_qudit.search.kernels import descent

        return descent.polish


class Reads:
    """The reads of one call. Build it, and call :meth:`prepare` and :meth:`run`."""

    def __init__(self, problem: Problem, plan: Plan, recovers: bool = True) -> None:
        self._problem, self._plan, self._pool = problem, plan, SolutionPool(1)
        self._seeds = np.random.SeedSequence(plan.seed).generate_state(plan.reads, np.uint64)
        self._next_read = itertools.count()
        self._results: dict[int, Solution] = {}
        self._recovered: tuple[Reads, Callable[[Solution], Solution]] | None = None
        if plan.polish:
            problem.workers = [Descent, Breakout]
        elif plan.sweeps:
            special = [Tours, Swaps] if Swaps.dominates(problem) else []
            problem.workers = [Scheduling, *special, FromRelaxation, Annealing, *_REPAIRS]
            if recovers and (found := problem.shared(recovery)):
                self._recovered = Reads(found.problem, plan, recovers=False), found.lifted
        self._scheduler = Scheduler(problem, self._pool)
        self._pool.listeners.append(self._stop_at_target)

    def prepare(self) -> float:
        """As :meth:`Scheduler.prepare`."""
        return self._scheduler.prepare() + (self._recovered[0].prepare() if self._recovered else 0)

    def run(self, report: Report = lambda share, energy: None) -> Array:
        """The best point of each read that started."""
        plan, clock = self._plan, self._problem.clock

        def show() -> None:
            if clock.share_used >= plan.patience and self._pool.energy == math.inf:
                clock.stop()
            done = len(self._results) / plan.reads * bool(plan.sweeps)
            report(max(clock.share_used, done), self._pool.energy)

        clock.run([self._work] * plan.threads, show)
        report(1.0, self._pool.energy)
        return self.points

    @property
    def points(self) -> Array:
        """The best point of each read that has ended or, before any has, the starts."""
        points = [self._results[read].point for read in sorted(self._results)]
        return np.array(points) if points else self._plan.starts

    @property
    def statistics(self) -> Statistics:
        """As :meth:`Scheduler.statistics`; empty for reads of a fixed length."""
        return {} if self._plan.sweeps else self._scheduler.statistics(self._problem.unit)

    def _work(self) -> None:
        problem, plan = self._problem, self._plan
        for read in self._next_read:
            if read >= plan.reads or (read and problem.clock.is_over):
                return
            own = SolutionPool(1)
            if read < len(plan.starts):
                self._keep(own, problem.evaluate(plan.starts[read]))
            if plan.sweeps:
                self._fixed(read, own)
            else:
                self._open_ended(read, own)
            self._results[read] = own.members[0]

    def _workers(self, problem: Problem) -> dict[Any, Any]:
        return {kind: kind(problem) for kind in self._scheduler.workers}

    def _fixed(self, read: int, own: SolutionPool) -> None:
        """One anneal, and a search for a feasible point if that finds none.

        A model with penalties gets another anneal, with these as constraints.
        """
        workers = self._problem.own(self._workers)
        plan, first = self._plan, next(iter(workers.values()))
        if isinstance(first, FromRelaxation) and read % 2:
            first = workers[Annealing]  # The relaxation can mislead if the model is not convex.
        first.engine.state.random[0] = self._seeds[read]
        limits = {"sweeps": plan.sweeps, "work": plan.work}
        self._keep(own, first.run(own.best and own.best.point, **limits))
        for kind in _REPAIRS:
            if own.energy == math.inf and kind in workers and not self._problem.clock.is_over:
                shorter = limits | {"work": plan.work // 2}
                self._keep(own, workers[kind].run(own.members[0].point, **shorter))
                if plan.polish and own.energy < math.inf:
                    self._keep(own, first.run(own.members[0].point, **limits))
        if self._recovered and not self._problem.clock.is_over:
            (reads, lifted), inner = self._recovered, SolutionPool(1)
            reads._fixed(read, inner)
            self._keep(own, lifted(inner.members[0]))

    def _open_ended(self, read: int, own: SolutionPool) -> None:
        """Turns of all workers, for this read's share of the time."""
        plan, clock, floor = self._plan, self._problem.clock, self._problem.shared(Engine).floor
        share = (read // plan.threads + 1) / math.ceil(plan.reads / plan.threads)
        began, end = time.perf_counter(), clock.began + share * clock.span
        crew = Crew(self._scheduler, read % plan.threads, np.random.default_rng(self._seeds[read]))
        while not own.best or not (
            clock.is_over or time.perf_counter() >= end or own.energy <= floor
        ):
            if solution := crew.take_turn(turn_end(began, end)):
                own.offer(solution)

    def _keep(self, own: SolutionPool, solution: Solution) -> None:
        own.offer(solution)
        self._pool.offer(solution)

    def _stop_at_target(self) -> None:
        if self._pool.energy <= self._problem.target:
            self._problem.clock.stop()
