"""The local annealer as a dimod sampler."""

import math
import time
import warnings
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Presolved, Program, presolved
from dimod_qudit.program.program import RealStep
from dimod_qudit.program.reading import NO_BOUND
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.progress import Report, reporting
from dimod_qudit.samplers.searches.anneal.engine import ENDLESS, Engine
from dimod_qudit.samplers.searches.anneal.reads import Plan, Reads
from dimod_qudit.samplers.searches.anneal.starts import GENERATORS, for_reads, read_states
from dimod_qudit.samplers.searches.portfolio import (
    deadline_after_reading,
    usable_cores,
    with_allowance,
)
from dimod_qudit.samplers.solvers.reals import RealSolver, restored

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
        By default all the cores that the process may use.
    ``initial_states``, ``initial_states_generator``
        As in dwave-samplers. A read never ends worse than its initial state.
    ``real_step``
        A grid for REAL variables, as in :func:`cqm_to_quio`. Without one they move freely, and a
        linear program gives each read its best values for them.
    ``progress``
        True for a bar on standard error, or a function of the share done and the best energy.

    On Ctrl-C, the ``KeyboardInterrupt`` has the samples so far as its ``sampleset``.

    ``info["timing"]`` has the seconds of ``compilation``, ``preprocessing``, ``sampling`` and
    ``postprocessing``.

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
        threads = (
            usable_cores() if num_threads is None else whole_number("num_threads", num_threads)
        )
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

        seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
        deadline = deadline_after_reading(began, seconds)
        reduction = presolved(program, real_step)
        plan = Plan(
            reads=int(num_reads),
            sweeps=0 if is_open_ended else whole_number("num_sweeps", sweeps, most=2**62),
            threads=min(threads, int(num_reads)),
            target=with_allowance(target) / reduction.unit,
            seed=None if seed is None else whole_number("seed", seed, least=0),
            starts=reduction.reduce(for_reads(states, num_reads, initial_states_generator)),
            work=DEFAULT_WORK if num_sweeps is None else ENDLESS,
        )
        with reporting(progress) as report:
            points, compiling, started = np.empty((plan.reads, 0)), 0.0, began
            if reduction.program.variables:
                engine = Engine(reduction.program, reduction.origin)
                compiling, started = engine.prepare(), time.perf_counter()
                # Some time is kept back to set the continuous variables.
                reserve = _LP_SHARE * min(seconds, 10) * reduction.program.is_real.any()
                reads = Reads(engine, plan, deadline + compiling - reserve)
                try:
                    points = reads.run(lambda share, energy: report(share, energy * reduction.unit))
                except KeyboardInterrupt as interrupt:
                    vars(interrupt)["sampleset"] = program.sampleset(
                        reduction.restore(reads.points)
                    )
                    raise
        ended = time.perf_counter()
        if reduction.program.is_real.any():
            left = max(deadline + compiling - ended, 0.1)
            points = RealSolver(reduction.program).improved(points, left)
        sampleset = program.sampleset(restored(reduction, points))
        _warn_if_unbounded(reduction, points)
        sampleset.info["timing"] = {
            "compilation": compiling,
            "preprocessing": started - began - compiling,
            "sampling": ended - started,
            "postprocessing": time.perf_counter() - ended,
        }
        return sampleset


def _warn_if_unbounded(reduction: Presolved, points: Array) -> None:
    program = reduction.program
    if np.isfinite(program.upper - program.lower).all():
        return
    points = points[program.score(points)[2]]
    for side, bound, sign in ("lower", program.lower, -1), ("upper", program.upper, 1):
        for i in np.flatnonzero(np.isinf(bound) & (sign * points >= NO_BOUND).any(axis=0))[:1]:
            v = program.variables[i]
            warnings.warn(
                f"variable {v!r} has no {side} bound and reached {sign * NO_BOUND:.0e}, where the "
                f"search ends; the objective may be unbounded. Set one with "
                f"cqm.set_{side}_bound({v!r}, ...)",
                RuntimeWarning,
                stacklevel=6,
            )
