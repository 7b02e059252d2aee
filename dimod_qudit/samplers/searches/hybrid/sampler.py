"""The hybrid search as a dimod sampler."""

import math
import time
import uuid
from concurrent.futures import Executor
from functools import partial
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.checker import nearest_values
from dimod_qudit.program.misses import distances, with_one_of_each
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.leap import LEAST_SECONDS
from dimod_qudit.samplers.progress import Report, reporting
from dimod_qudit.samplers.searches.anneal.starts import read_states
from dimod_qudit.samplers.searches.hybrid.small import enumerated
from dimod_qudit.samplers.searches.hybrid.spread import Spread, checked_threads
from dimod_qudit.search.forbidden import capped
from dimod_qudit.search.pool import POOL_SIZE
from dimod_qudit.search.portfolio import Request, Result, Search
from dimod_qudit.search.reals import restored
from dimod_qudit.search.reformulation import elastic
from dimod_qudit.search.stopping import PATIENCE, deadline_after_reading, with_allowance

DEFAULT_SECONDS = 5.0
# The search for near misses after a proof of infeasibility: a share of the limit, and its range.
_SHORT_SHARE, _SHORT_SECONDS = 0.1, (0.5, 30.0)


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
        By default, and at most, all the cores that the process may use; on an executor, 1 for each
        search by default.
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
        or ``"target_energy"``, ``"interrupted"`` after Ctrl-C, or ``"imprecise"`` if branch and
        bound ended but the model's numbers allow no proof.
    ``bound``
        No feasible point has a lower energy. It is left out if no finite bound is known.
    ``found_by``
        The search that found the best sample.
    ``workers``
        For each search method its ``turns`` and ``seconds``, how many ``improvements`` of the best
        sample it made, and their total ``gain`` in energy.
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

    _gives_misses = True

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
            "max_samples": POOL_SIZE,
        }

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
        threads = checked_threads(num_threads, executor, num_searches)
        seeds = np.random.SeedSequence(
            None if seed is None else whole_number("seed", seed, least=0)
        )
        states = read_states(initial_states, program)
        run = _Run(program, states, began)

        def search(reduction: Presolved, report: Report, most: float = math.inf) -> None:
            if (result := enumerated(reduction.program)) is not None:
                run.add(reduction, result)
                report(1.0, result.bound * reduction.unit)
                return
            is_source, starts = reduction.source is program, reduction.reduce(run.points)
            tame = capped(reduction.program, starts, _SHORT_SHARE * min(time_limit, most))
            run.compile_seconds += tame.compile_seconds
            request = Request(
                min(max(deadline + run.compile_seconds - time.perf_counter(), 1e-3), most),
                with_allowance(target) / reduction.unit if is_source else -math.inf,
                seeds,
                threads,
                np.vstack([starts, tame.points]),
                reduction.origin,
                reduction.unit,
                PATIENCE if is_source else math.inf,
            )
            own = (
                Spread(partial(Search, tame.program), request, executor, num_searches)
                if executor
                else Search(tame.program, request)
            )
            try:
                own.run(lambda share, energy: report(share, energy * reduction.unit))
            finally:
                run.add(reduction, own.result)

        try:
            with reporting(progress) as report:
                if (reduction := presolved(program, real_step)).proof is None:
                    search(reduction, report)
                else:
                    run.info["status"] = "infeasible"
                if not program.score(run.points)[2].any():  # Sooner, they would mislead the search.
                    run.points = np.vstack([run.points, _feasible_corners(program)])
                if not program.score(run.points)[2].any():
                    short = float(np.clip(_SHORT_SHARE * time_limit, *_SHORT_SECONDS))
                    most = short if run.info["status"] == "infeasible" else math.inf
                    nearest = presolved(elastic(program), real_step)
                    search(nearest, lambda *_: report(1.0, math.inf), most)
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
            self.info["workers"] = result.workers
            if math.isfinite(result.bound):
                self.info["bound"] = result.bound * reduction.unit

    def sampleset(self) -> dimod.SampleSet:
        source, points = self._source, self.points
        if not len(points):
            origin = np.clip(0, source.lower, source.upper)
            points = np.where(source.vartypes == "SPIN", 1, origin)[None]
        sampleset = source.sampleset(_best_of(source, points)[:POOL_SIZE], self.info)
        seconds = time.perf_counter() - self._began
        timing = {"compilation": self.compile_seconds, "sampling": seconds - self.compile_seconds}
        sampleset.info.update(timing=timing, run_time=round(1e6 * seconds))
        sampleset.info.update(charge_time=0, qpu_access_time=0, problem_id=str(uuid.uuid4()))
        return sampleset


def _feasible_corners(program: Program) -> Array:
    """Of the points with all at their lower bounds and all at their upper, if they have any."""
    ends = np.array([program.lower, program.upper])
    corners = np.where(np.isfinite(ends), ends, nearest_values(program, np.zeros(ends.shape)))
    return corners[program.score(corners)[2]]


def _best_of(source: Program, points: Array) -> Array:
    """The distinct feasible points, best first; without any, those that miss by the least.

    Programs often take ``sampleset.first`` unfiltered, so the two kinds are never mixed.
    """
    energies, _, is_best = source.score(points)
    if not is_best.any():
        points = with_one_of_each(source, points)
        energies, misses = source.score(points)[0], distances(source, points)[0]
        is_best = misses <= misses.min() * (1 + 1e-9)
    ordered = points[is_best][np.argsort(energies[is_best], kind="stable")] + 0.0
    return np.array(list({point.tobytes(): point for point in ordered}.values()))
