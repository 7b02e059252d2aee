"""The hybrid search as a dimod sampler."""

import math
import time
import uuid
from concurrent.futures import Executor
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, instance_of, positive_number, whole_number
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved, read
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.leap import LEAST_SECONDS
from dimod_qudit.samplers.progress import Report, reporting
from dimod_qudit.samplers.searches.anneal.starts import read_states
from dimod_qudit.samplers.searches.hybrid import misses
from dimod_qudit.samplers.searches.hybrid.board import MOST_SAMPLES
from dimod_qudit.samplers.searches.hybrid.search import Request, Result, Search
from dimod_qudit.samplers.searches.hybrid.small import enumerated
from dimod_qudit.samplers.searches.hybrid.spread import Spread
from dimod_qudit.samplers.searches.portfolio import (
    deadline_after_reading,
    usable_cores,
    with_allowance,
)
from dimod_qudit.samplers.solvers.reals import restored

DEFAULT_SECONDS = 5.0


class LocalHybridSampler(ProgramSampler):
    """A stand-in for Leap's hybrid samplers that needs no account and no tuning.

    After presolve it runs the annealer, HiGHS's branch and bound (if the model is linear or has
    few products) and large neighbourhood search together. They share their best points, and time
    goes to whichever is finding better ones. A model of a few thousand points is enumerated.

    It returns up to 20 distinct samples, all feasible. If it found none, it returns those that
    miss the constraints by the least in total; discrete constraints hold in these too. On Ctrl-C,
    the ``KeyboardInterrupt`` has the samples so far as its ``sampleset``.

    The ``sample`` methods take these parameters:

    ``time_limit``
        Seconds, compilation aside; 5 by default. It stops sooner once it has a proof.
    ``target_energy``
        Stop once a feasible sample has at most this energy.
    ``initial_states``
        Samples to start from. No answer is worse than the best feasible one of them.
    ``seed``
        Seeds the searches. They race against the clock, so two runs can still differ.
    ``num_threads``
        By default all the cores that the process may use, or 1 for each search on an executor.
    ``executor``, ``num_searches``
        Run independent searches on a :class:`concurrent.futures.Executor`, by default one for each
        of its workers, and merge them.
    ``real_step``
        A grid for REAL variables, which are otherwise continuous.
    ``progress``
        True for a bar on standard error, or a function of the share done and the best energy.

    ``info`` holds:

    ``status``
        ``"optimal"``, ``"infeasible"`` or ``"unbounded"``, which are proofs; else ``"time_limit"``
        or ``"target_energy"``, or ``"interrupted"`` after Ctrl-C.
    ``bound``
        No feasible point has a lower energy. It is left out if no finite bound is known.
    ``found_by``
        The search that found the best sample.
    ``timing``, ``run_time``
        The seconds of ``compilation`` and ``sampling``; the microseconds of the call, as on Leap.
    ``charge_time``, ``qpu_access_time``, ``problem_id``
        For programs that print them: 0, 0 and a random name for the call.

    Examples:
        >>> x, y = dimod.Integer("x"), dimod.Real("y")
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-3 * x - y)
        >>> _ = cqm.add_constraint(2 * x + y <= 7.5)
        >>> with LocalHybridSampler() as sampler:
        ...     sampleset = sampler.sample_cqm(cqm, label="example")
        >>> float(sampleset.first.energy), sampleset.info["status"]
        (-10.5, 'optimal')
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the sampling methods."""
        names = "time_limit label target_energy initial_states seed num_threads executor"
        return {name: [] for name in (*names.split(), "num_searches", "real_step", "progress")}

    @property
    def properties(self) -> dict[str, Any]:
        """The defaults, and under Leap's names the limits, of which there are none."""
        sizes = "variables", "constraints", "biases", "quadratic_variables"
        return {
            "category": "hybrid",
            "supported_problem_types": ["bqm", "cqm", "dqm"],
            "minimum_time_limit_s": LEAST_SECONDS,
            "maximum_time_limit_hrs": math.inf,
            **{f"maximum_number_of_{name}": math.inf for name in sizes},
            "default_time_limit": DEFAULT_SECONDS,
            "max_samples": MOST_SAMPLES,
        }

    def _run(self, model: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        began = time.perf_counter()
        return self._sample(began, read(model, allow_impossible=True), **self._known(parameters))

    def _sample(
        self,
        began: float,
        program: Program,
        time_limit: float = DEFAULT_SECONDS,
        target_energy: float | None = None,
        initial_states: Any = None,
        seed: int | None = None,
        num_threads: int | None = None,
        executor: Executor | None = None,
        num_searches: int | None = None,
        real_step: RealStep = None,
        progress: bool | Report = False,
    ) -> dimod.SampleSet:
        deadline = deadline_after_reading(began, positive_number("time_limit", time_limit))
        target = (
            -math.inf if target_energy is None else finite_number("target_energy", target_energy)
        )
        threads = 1 if executor is not None else usable_cores()
        threads = threads if num_threads is None else whole_number("num_threads", num_threads)
        seeds = np.random.SeedSequence(
            None if seed is None else whole_number("seed", seed, least=0)
        )
        if executor is not None:
            instance_of("executor", executor, Executor)
        if num_searches is not None and whole_number("num_searches", num_searches) and not executor:
            raise ValueError("num_searches needs an executor; without one, set num_threads")
        states = read_states(initial_states, program)
        run = _Run(program, states, began)

        def search(reduction: Presolved, target: float, report: Report) -> None:
            if (result := enumerated(reduction.program)) is not None:
                run.add(reduction, result)
                report(1.0, result.bound * reduction.unit)
                return
            seconds = max(deadline + run.compile_seconds - time.perf_counter(), 1e-3)
            target = with_allowance(target) / reduction.unit
            request = Request(
                seconds, target, seeds, threads, reduction.reduce(run.points), reduction.origin
            )
            own = (
                Spread(reduction.program, request, executor, num_searches)
                if executor
                else Search(reduction.program, request)
            )
            try:
                own.run(lambda share, energy: report(share, energy * reduction.unit))
            finally:
                run.add(reduction, own.result)

        try:
            with reporting(progress) as report:
                if (reduction := presolved(program, real_step)).proof is None:
                    search(reduction, target, report)
                else:
                    run.info["status"] = "infeasible"
                if run.info["status"] == "infeasible":
                    relaxed = presolved(misses.elastic(program), real_step)
                    search(relaxed, -math.inf, lambda share, _: report(share, math.inf))
        except KeyboardInterrupt as interrupt:
            run.info["status"] = "interrupted"
            vars(interrupt)["sampleset"] = run.sampleset()
            raise
        return run.sampleset()


class _Run:
    """The points and facts of one call, in the user's terms."""

    def __init__(self, source: Program, states: Array, began: float) -> None:
        self._source, self._began = source, began
        self.points, self.compile_seconds = states, 0.0
        self.info: dict[str, Any] = {}

    def add(self, reduction: Presolved, result: Result) -> None:
        found = np.array([found.point for found in result.found])
        found = found.reshape(len(result.found), len(reduction.kept))
        self.points = np.vstack([restored(reduction, found), self.points])
        self.compile_seconds += result.compile_seconds
        if reduction.source is self._source:
            self.info = {"status": result.status, "found_by": result.found_by}
            if math.isfinite(result.bound):
                self.info["bound"] = result.bound * reduction.unit

    def sampleset(self) -> dimod.SampleSet:
        source, points = self._source, self.points
        if not len(points):
            origin = np.clip(0, source.lower, source.upper)
            points = np.where(source.vartypes == "SPIN", 1, origin)[None]
        sampleset = source.sampleset(misses.best_of(source, points)[:MOST_SAMPLES], self.info)
        seconds = time.perf_counter() - self._began
        timing = {"compilation": self.compile_seconds, "sampling": seconds - self.compile_seconds}
        sampleset.info.update(timing=timing, run_time=round(1e6 * seconds))
        sampleset.info.update(charge_time=0, qpu_access_time=0, problem_id=str(uuid.uuid4()))
        return sampleset
