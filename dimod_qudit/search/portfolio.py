"""One search of a presolved program by all workers, until the time is up or a proof is found."""

import math
import time
from typing import NamedTuple

import numpy as np

from dimod_qudit._threads import usable_cores
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.scheduler import Scheduler, Statistics
from dimod_qudit.search.stopping import Clock, Report
from dimod_qudit.search.workers import WORKERS

_SECONDS_TO_SCORE_A_TERM = 1.5e-7


class Request(NamedTuple):
    """What to search for, in the presolved program's own units.

    Attributes:
        patience: The share of the time after which it gives up if nothing is feasible.
    """

    seconds: float
    target: float
    seed: np.random.SeedSequence
    threads: int
    starts: Array
    origin: Array | float = 0.0
    unit: float = 1.0
    patience: float = math.inf


class Result(NamedTuple):
    """What a search found, best first."""

    found: list[Solution]
    status: str
    bound: float
    found_by: str = ""
    compile_seconds: float = 0.0
    workers: Statistics = {}  # noqa: RUF012
    notes: tuple[str, ...] = ()


class Search:
    """Build it and call :meth:`run`. :attr:`result` is there after an interruption too."""

    def __init__(self, program: Program, request: Request) -> None:
        terms = program.rows.matrix.nnz + program.objective.matrix.nnz
        reserve = min(_SECONDS_TO_SCORE_A_TERM * terms, request.seconds / 4)
        self._clock = Clock(time.perf_counter() + request.seconds - reserve)
        self._problem = Problem(
            program, WORKERS, self._clock, request.target, request.origin, request.unit
        )
        self._request, self._pool, self._compile_seconds = request, SolutionPool(), 0.0
        self._scheduler: Scheduler | None = None
        self._pool.listeners.append(self._stop_if_settled)

    @property
    def result(self) -> Result:
        """What is known so far."""
        problem, pool, status = self._problem, self._pool, self._problem.status(self._pool)
        bounds = {"infeasible": math.inf, "unbounded": -math.inf, "optimal": pool.energy}
        bound = bounds.get(status, problem.proof.bound(pool.incumbent))
        workers = self._scheduler.statistics(problem.unit) if self._scheduler else {}
        return Result(pool.answers, status, bound, pool.found_by, self._compile_seconds, workers)

    def run(self, report: Report = lambda share, energy: None) -> Result:
        """Search until the time is up or the question is settled."""
        problem, pool, request = self._problem, self._pool, self._request
        for start in request.starts:
            pool.offer(problem.completed(start), "initial state")
        origin = np.clip(0, problem.program.lower, problem.program.upper)
        pool.offer(problem.evaluate(origin), "presolve")

        def watch(share: float, energy: float) -> None:
            if share >= request.patience and energy == math.inf:
                self.stop()
            report(share, energy)

        if problem.program.variables and not self._clock.halt[0]:
            self._scheduler = Scheduler(problem, pool)
            self._compile_seconds = self._scheduler.prepare()
            # More threads than cores would only starve each other's processes.
            self._scheduler.run(min(request.threads, usable_cores()), request.seed, watch)
        return self.result

    def stop(self) -> None:
        """Make :meth:`run` return soon. Any thread may call this."""
        self._clock.stop()

    def _stop_if_settled(self) -> None:
        if self._problem.status(self._pool) not in ("time_limit", "imprecise"):
            self.stop()
