"""The local annealer as a dimod sampler."""

import math
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit._threads import usable_cores
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS
from dimod_qudit.samplers.searches.call import keeping, running
from dimod_qudit.samplers.searches.hybrid.completion import starting_points
from dimod_qudit.samplers.searches.starts import GENERATORS, for_reads
from dimod_qudit.search.control import Run
from dimod_qudit.search.engine.engine import ENDLESS
from dimod_qudit.search.exact.reals import RealSolver, restored
from dimod_qudit.search.exact.reformulation import elastic
from dimod_qudit.search.forbidden import capped
from dimod_qudit.search.reads import Plan, search_of_reads
from dimod_qudit.search.run import Options
from dimod_qudit.search.stopping import PATIENCE, deadline_after_reading

DEFAULT_READS, DEFAULT_SWEEPS, MAX_VALUES = 10, 1000, 10**9
# In terms visited: ten reads of this much take a few seconds.
DEFAULT_WORK = 80_000_000
# The share of the time that is kept back to set the continuous variables.
_LP_SHARE = 0.05


class IntegerAnnealingSampler(ProgramSampler):
    """Simulated annealing on the integers themselves, with constraints kept as constraints.

    Each read returns the best feasible point that it saw, or else its nearest miss. The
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

    _takes_polynomials = True

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the sampling methods."""
        names = "num_reads num_sweeps time_limit target_energy seed num_threads initial_states"
        return {
            **{name: [] for name in (*names.split(), "real_step", "progress", "label")},
            "initial_states_generator": ["initial_states_generators"],
            **REPLAN_PARAMETERS,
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
        initial_states: Any = None,
        initial_states_generator: str = "random",
        real_step: RealStep = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        with running(began, **parameters) as (run, _):
            is_open_ended = run.options.seconds < math.inf and num_sweeps is None
            states, run.compile_seconds = starting_points(initial_states, program, run.options)
            if num_reads is None and is_open_ended:
                num_reads = max(len(states), min(run.options.threads, usable_cores()))
            num_reads = len(states) or DEFAULT_READS if num_reads is None else num_reads
            if whole_number("num_reads", num_reads) * max(len(program.variables), 16) > MAX_VALUES:
                raise SizeLimitError(
                    f"num_reads={num_reads:,} would return over {MAX_VALUES:,} values; "
                    "ask for fewer"
                )
            sweeps = DEFAULT_SWEEPS if num_sweeps is None else num_sweeps
            plan = Plan(
                reads=int(num_reads),
                sweeps=0 if is_open_ended else whole_number("num_sweeps", sweeps, most=2**62),
                starts=for_reads(states, num_reads, initial_states_generator),
                work=DEFAULT_WORK if num_sweeps is None else ENDLESS,
            )
            stages = _AnnealStages(run, program, plan.starts)
            with keeping(run, stages.sampleset):
                stages.finish(plan, real_step)
        return stages.sampleset()


class _AnnealStages:
    """The points and facts of one call: the reads, and then those for near misses."""

    def __init__(self, run: Run, source: Program, starts: Array) -> None:
        self._run, self._source, self._points = run, source, starts
        compiled = run.compile_seconds  # while the starts were filled in
        self._deadline = (
            deadline_after_reading(run.began + compiled, run.options.seconds) - compiled
        )
        self._preprocessing = self._sampling = 0.0
        self._info: dict[str, Any] = {}

    def finish(self, plan: Plan, real_step: RealStep) -> None:
        run, source = self._run, self._source
        self._search(presolved(source, real_step), plan, run.options._replace(patience=PATIENCE))
        if not source.score(self._points)[2].any() and run.seconds_until(self._deadline) > 0:
            plan = replace(plan, reads=len(self._points), starts=self._points)
            nearest = presolved(elastic(source), real_step)
            self._search(nearest, plan, run.options._replace(target=-math.inf))

    def sampleset(self) -> dimod.SampleSet:
        sampleset, run = self._source.sampleset(self._points, self._info), self._run
        sampleset.info["timing"] = {
            "compilation": run.compile_seconds,
            "preprocessing": self._preprocessing,
            "sampling": self._sampling,
            "postprocessing": run.seconds - self._preprocessing - self._sampling,
        }
        return sampleset

    def _search(self, reduction: Presolved, plan: Plan, options: Options) -> None:
        run, program, unit = self._run, reduction.program, reduction.unit
        if not program.variables:
            self._points = restored(reduction, np.empty((plan.reads, 0)))
            return
        starts, is_source = reduction.reduce(plan.starts), reduction.source is self._source
        tame = capped(program, starts, options)
        run.compile_seconds += tame.compile_seconds
        reserve = _LP_SHARE * min(options.seconds, 10) * program.is_real.any()
        search = search_of_reads(
            tame.program,
            replace(plan, starts=starts),
            options._replace(seconds=max(run.seconds_until(self._deadline) - reserve, 1e-9)),
            target=options.target / unit,
            origin=reduction.origin,
            unit=unit,
        )
        kept = self._points[:0] if is_source else self._points
        try:
            run.drive(search, unit if is_source else None)
        finally:
            result = search.result
            points = np.array([each.point for each in result.found]) if result.found else starts
            self._points = np.vstack([reduction.restore(points), kept[len(points) :]])
            self._sampling += result.seconds
            self._preprocessing = run.seconds - self._sampling
        if is_source and not plan.sweeps:
            self._info["workers"] = result.workers
        if program.is_real.any():
            left = max(run.seconds_until(self._deadline), 0.1)
            better = RealSolver(tame.program).descended(points, left)
            self._points[: len(points)] = restored(reduction, better)
