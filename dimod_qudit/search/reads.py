"""Searches that each return their own best point, shared out among threads."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import PolynomialProgram, Program
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.search.engine.engine import ENDLESS, Engine
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.run import Options, Search
from dimod_qudit.search.scheduler import Scheduler, ThreadWorkers, turn_end
from dimod_qudit.search.workers import heuristics
from dimod_qudit.search.workers.annealing.worker import Annealing, FromRelaxation
from dimod_qudit.search.workers.assignment.structure import is_quadratic_assignment
from dimod_qudit.search.workers.assignment.worker import Swaps
from dimod_qudit.search.workers.breakout.worker import Breakout
from dimod_qudit.search.workers.degrees import problem_of
from dimod_qudit.search.workers.descent.worker import Descent
from dimod_qudit.search.workers.groups.worker import GroupAnnealing
from dimod_qudit.search.workers.penalties.worker import recovery
from dimod_qudit.search.workers.polynomial.structure import random_point
from dimod_qudit.search.workers.polynomial.worker import PolynomialAnnealing
from dimod_qudit.search.workers.scheduling.worker import Scheduling
from dimod_qudit.search.workers.tours.worker import Tours
from dimod_qudit.search.workers.wedelin.worker import Wedelin

_REPAIRS = GroupAnnealing, Wedelin, Breakout


@dataclass(frozen=True)
class Plan:
    """The reads to run.

    Attributes:
        sweeps: Of each read; 0 shares the time limit out among the reads instead.
        starts: Points for the first reads.
        work: The most terms that each run of a read may visit.
        polish: Repair and descend in place of annealing.
    """

    reads: int
    sweeps: int
    starts: Array
    work: int = ENDLESS
    polish: bool = False


def search_of_reads(program: Program, plan: Plan, options: Options, **given: Any) -> Search:
    """Its result has the best point of each read that ended. ``given`` are the problem's."""
    make = partial(problem_of, program, heuristics(), **given)
    kind = PolynomialReads if isinstance(program, PolynomialProgram) else Reads
    return Search(make, options._replace(pool_size=1), partial(kind, plan=plan))


class Reads(Scheduler):
    """The threads take one read after another, each with a random stream of its own."""

    problem: SearchProblem

    def __init__(
        self, problem: SearchProblem, pool: SolutionPool, plan: Plan, recovers: bool = True
    ) -> None:
        self._plan, self._next_read = plan, itertools.count()
        self._results: dict[int, Solution] = {}
        self._recovered: tuple[Reads, Callable[[Solution], Solution]] | None = None
        super().__init__(problem, pool, self._kinds(problem, recovers) if plan.sweeps else None)

    def _kinds(self, problem: SearchProblem, recovers: bool) -> list[Any]:
        """The workers for reads of a fixed length."""
        if self._plan.polish:
            return [Descent, Breakout]
        if recovers and (found := problem.shared(recovery)):
            self._recovered = Reads(found.problem, SolutionPool(1), self._plan, False), found.lifted
        special = [Tours, Swaps] if is_quadratic_assignment(problem) else []
        return [Scheduling, *special, FromRelaxation, Annealing, *_REPAIRS]

    def _floor(self) -> float:
        """A read that gets this low is done."""
        return self.problem.shared(Engine).floor

    @property
    def answers(self) -> list[Solution]:
        """The best of each read that has ended."""
        return [self._results[read] for read in sorted(self._results)]

    @property
    def share_done(self) -> float:
        """Of reads of a fixed length."""
        return len(self._results) / self._plan.reads * bool(self._plan.sweeps)

    def preparations(self) -> dict[Any, Callable[[], object]]:
        """Also of the reads with the penalties as constraints."""
        inner = self._recovered[0].preparations() if self._recovered else {}
        return super().preparations() | {(recovery, kind): each for kind, each in inner.items()}

    def jobs(self, threads: int, seed: np.random.SeedSequence) -> list[Callable[[], object]]:
        """No more threads than reads."""
        self._seeds = seed.generate_state(self._plan.reads, np.uint64)
        self._threads = min(threads, self._plan.reads)
        return [self._read] * self._threads

    def _read(self) -> None:
        problem, plan = self.problem, self._plan
        for read in self._next_read:
            if read >= plan.reads or (read and problem.clock.is_over):
                return
            own = SolutionPool(1)
            if read < len(plan.starts):
                self._keep(own, problem.evaluate(plan.starts[read]))
            if plan.sweeps:
                self._fixed(read, self._seeds[read], own)
            else:
                self._open_ended(read, own)
            self._results[read] = own.members[0]

    def _workers(self, problem: SearchProblem) -> dict[Any, Any]:
        return {kind: kind(problem) for kind in self.workers}

    def _fixed(self, read: int, seed: int, own: SolutionPool) -> None:
        """One anneal, and a search for a feasible point if that finds none.

        A model with penalties gets another anneal, with these as constraints.
        """
        workers = self.problem.own(self._workers)
        plan, first = self._plan, next(iter(workers.values()))
        if isinstance(first, FromRelaxation) and read % 2:
            first = workers[Annealing]  # The relaxation can mislead if the model is not convex.
        first.engine.state.random[0] = seed
        limits = {"sweeps": plan.sweeps, "work": plan.work}
        self._keep(own, first.run(own.best and own.best.point, **limits))
        for kind in _REPAIRS:
            if own.energy == math.inf and kind in workers and not self.problem.clock.is_over:
                shorter = limits | {"work": plan.work // 2}
                self._keep(own, workers[kind].run(own.members[0].point, **shorter))
                if plan.polish and own.energy < math.inf:
                    self._keep(own, first.run(own.members[0].point, **limits))
        if self._recovered and not self.problem.clock.is_over:
            (reads, lifted), inner = self._recovered, SolutionPool(1)
            reads._fixed(read, seed, inner)
            self._keep(own, lifted(inner.members[0]))

    def _open_ended(self, read: int, own: SolutionPool) -> None:
        """Turns of all workers, for this read's share of the time."""
        plan, clock, floor = self._plan, self.problem.clock, self._floor()
        share = (read // self._threads + 1) / math.ceil(plan.reads / self._threads)
        began, end = time.perf_counter(), clock.began + share * clock.span
        workers = ThreadWorkers(
            self, read % self._threads, np.random.default_rng(self._seeds[read])
        )
        while not own.best or not (
            clock.is_over or time.perf_counter() >= end or own.energy <= floor
        ):
            if solution := workers.take_turn(turn_end(began, end)):
                own.offer(solution)

    def _keep(self, own: SolutionPool, solution: Solution) -> None:
        own.offer(solution)
        self.pool.offer(solution)


class PolynomialReads(Reads):
    """The reads of a program of degree 3 or more."""

    def _kinds(self, problem: SearchProblem, recovers: bool) -> list[Any]:
        return [PolynomialAnnealing]

    def _floor(self) -> float:
        return least_energy(self.problem.program)

    def _fixed(self, read: int, seed: int, own: SolutionPool) -> None:
        """One anneal, which to polish is at no temperature."""
        plan, worker = self._plan, PolynomialAnnealing(self.problem)
        drawn = random_point(self.problem.program, np.random.default_rng(seed))
        limits = {"sweeps": plan.sweeps, "work": plan.work, "heat": float(not plan.polish)}
        self._keep(own, worker.run(own.best.point if own.best else drawn, seed, **limits))
