"""The local annealer as a dimod sampler."""

import math
import time
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit._threads import usable_cores
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.progress import Report, reporting
from dimod_qudit.samplers.searches.anneal.starts import GENERATORS, for_reads, read_states
from dimod_qudit.search.engine import ENDLESS
from dimod_qudit.search.forbidden import capped
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.reads import Plan, Reads
from dimod_qudit.search.reals import RealSolver, restored
from dimod_qudit.search.reformulation import elastic
from dimod_qudit.search.sprint import Sprint
from dimod_qudit.search.stopping import PATIENCE, Clock, deadline_after_reading, with_allowance
from dimod_qudit.search.workers import heuristics

DEFAULT_READS, DEFAULT_SWEEPS, MAX_VALUES = 10, 1000, 10**9
# In terms visited: ten reads of this much take a few seconds.
DEFAULT_WORK = 80_000_000
_LP_SHARE = 0.05


class IntegerAnnealingSampler(ProgramSampler):
    """Simulated annealing on the integers themselves, with constraints kept as constraints.

    Each read returns the best feasible point that it saw, or else its nearest miss. The three
    ``sample`` methods take these parameters:

    ``num_reads``
        By default as many as the ``initial_states``, else 10, or one for each thread under a
        ``time_limit`` without ``num_sweeps``.
    ``num_sweeps``
        The length of each read, in moves tried per variable; by default 1000, or as many as
        fit in a fixed amount of work, which takes about a third of a second.
    ``time_limit``
        Seconds for the whole call, compilation aside. Without ``num_sweeps`` the reads share all
        of it, in ever longer runs that build on each other. Reads that have not begun by then are
        left out.
    ``target_energy``
        Stop all threads once a feasible sample has at most this energy.
    ``seed``
        Unless a time limit or target cuts it short, the result is the same at any ``num_threads``.
    ``num_threads``
        By default, and at most, all the cores that the process may use.
    ``initial_states``, ``initial_states_generator``
        As in dwave-samplers. A read never ends worse than its initial state.
    ``real_step``
        A grid for REAL variables, as in :func:`cqm_to_quio`. Without one they move freely, and a
        linear program gives each read its best values for them.
    ``progress``
        True for a bar on standard error, or a function of the share done and the best energy.

    On Ctrl-C, the ``KeyboardInterrupt`` has the samples so far as its ``sampleset``.

    ``info["timing"]`` has the seconds of ``compilation``, ``preprocessing``, ``sampling`` and
    ``postprocessing``. Where the reads share a time limit, ``info["workers"]`` is as in
    :class:`LocalHybridSampler`.

    Examples:
        >>> x, y = dimod.Integer("x", upper_bound=1000), dimod.Integer("y", upper_bound=1000)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-x * y)
        >>> _ = cqm.add_constraint(x + y <= 100)
        >>> float(IntegerAnnealingSampler().sample_cqm(cqm, seed=0).first.energy)
        -2500.0
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the sampling methods."""
        names = "num_reads num_sweeps time_limit target_energy seed num_threads initial_states"
        return {
            **{name: [] for name in (*names.split(), "real_step", "progress", "label")},
            "initial_states_generator": ["initial_states_generators"],
        }

    @property
    def properties(self) -> dict[str, Any]:
        """The accepted values of ``initial_states_generator``."""
        return {"initial_states_generators": GENERATORS}

    def _sample(
        self,
        began: float,
        program: Program,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        time_limit: float | None = None,
        target_energy: float | None = None,
        seed: int | None = None,
        num_threads: int | None = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        real_step: RealStep = None,
        progress: bool | Report = False,
    ) -> dimod.SampleSet:
        threads = usable_cores()
        if num_threads is not None:
            threads = min(whole_number("num_threads", num_threads), threads)
        is_open_ended = time_limit is not None and num_sweeps is None
        states = read_states(initial_states, program)
        if num_reads is None:
            num_reads = max(len(states), threads) if is_open_ended else len(states) or DEFAULT_READS
        if whole_number("num_reads", num_reads) * max(len(program.variables), 16) > MAX_VALUES:
            raise SizeLimitError(
                f"num_reads={num_reads:,} would return over {MAX_VALUES:,} values; ask for fewer"
            )
        sweeps = DEFAULT_SWEEPS if num_sweeps is None else num_sweeps
        target = (
            -math.inf if target_energy is None else finite_number("target_energy", target_energy)
        )
        target = with_allowance(target)

        seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
        deadline = deadline_after_reading(began, seconds)
        plan = Plan(
            reads=int(num_reads),
            sweeps=0 if is_open_ended else whole_number("num_sweeps", sweeps, most=2**62),
            threads=min(threads, int(num_reads)),
            seed=None if seed is None else whole_number("seed", seed, least=0),
            starts=for_reads(states, num_reads, initial_states_generator),
            work=DEFAULT_WORK if num_sweeps is None else ENDLESS,
            patience=PATIENCE,
        )
        run = _Run(program, plan.starts, began, deadline)
        try:
            with reporting(progress) as report:
                if Sprint.suits(program, plan, target):
                    quick = presolved(program, real_step, is_quick=True)
                    run.search(quick, plan, target, report, Sprint)
                    (energy,), _, (is_feasible,) = program.score(run.points[:1])
                    if is_feasible and (energy <= target or time.perf_counter() >= run.deadline):
                        return run.sampleset()
                    plan = replace(plan, starts=run.points)
                run.search(presolved(program, real_step), plan, target, report)
                if not program.score(run.points)[2].any() and time.perf_counter() < run.deadline:
                    plan = replace(
                        plan, reads=len(run.points), starts=run.points, patience=math.inf
                    )
                    nearest = presolved(elastic(program), real_step)
                    run.search(nearest, plan, -math.inf, lambda *_: report(1.0, math.inf))
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["sampleset"] = run.sampleset()
            raise
        return run.sampleset()


class _Run:
    """The points and facts of one call, in the user's terms."""

    def __init__(self, source: Program, starts: Array, began: float, deadline: float) -> None:
        self._source, self._began, self.points, self.deadline = source, began, starts, deadline
        self._timing = dict.fromkeys(["compilation", "preprocessing", "sampling"], 0.0)
        self._info: dict[str, Any] = {}

    def search(
        self,
        reduction: Presolved,
        plan: Plan,
        target: float,
        report: Report,
        kind: type[Reads | Sprint] = Reads,
    ) -> None:
        program, unit, timing = reduction.program, reduction.unit, self._timing
        if not program.variables:
            self._keep(restored(reduction, np.empty((plan.reads, 0))))
            return
        starts = reduction.reduce(plan.starts)
        program, _, compiling = capped(program, starts, (self.deadline - self._began) / 10)
        # Some time is kept back to set the continuous variables.
        reserve = _LP_SHARE * min(self.deadline - self._began, 10) * program.is_real.any()
        clock = Clock(self.deadline + compiling - reserve)
        problem = Problem(program, heuristics(), clock, target / unit, reduction.origin, unit)
        reads = kind(problem, replace(plan, starts=starts))
        compiling, started = compiling + reads.prepare(), time.perf_counter()
        self.deadline += compiling
        timing["compilation"] += compiling
        timing["preprocessing"] = started - self._began - timing["compilation"] - timing["sampling"]
        try:
            points = reads.run(lambda share, energy: report(share, energy * unit))
        except KeyboardInterrupt:
            self._keep(reduction.restore(reads.points))
            raise
        timing["sampling"] += time.perf_counter() - started
        if reduction.source is self._source and not plan.sweeps:
            self._info["workers"] = reads.statistics
        if program.is_real.any():
            left = max(self.deadline - time.perf_counter(), 0.1)
            points = RealSolver(program).improved(points, left)
        self._keep(restored(reduction, points), is_partial=reduction.source is not self._source)

    def sampleset(self) -> dimod.SampleSet:
        sampleset = self._source.sampleset(self.points, self._info)
        rest = time.perf_counter() - self._began - sum(self._timing.values())
        sampleset.info["timing"] = self._timing | {"postprocessing": rest}
        return sampleset

    def _keep(self, points: Array, is_partial: bool = False) -> None:
        self.points = np.vstack([points, self.points[len(points) :]]) if is_partial else points
