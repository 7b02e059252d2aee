"""The local annealer as a dimod sampler."""

import math
import time
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.program import Program, bounded
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.searches.anneal.reads import Plan, Reads, usable_cores
from dimod_qudit.samplers.searches.anneal.starts import GENERATORS, for_reads, read_states

DEFAULT_READS, DEFAULT_SWEEPS, MAX_VALUES = 10, 1000, 10**9


class IntegerAnnealingSampler(ProgramSampler):
    """Simulated annealing on the integers themselves, with constraints kept as constraints.

    Each read returns the best feasible point that it saw, or else its nearest miss. The three
    ``sample`` methods take these parameters:

    ``num_reads``
        By default as many as the ``initial_states``, else 10, or one for each thread under a
        ``time_limit`` without ``num_sweeps``.
    ``num_sweeps``
        The length of each read, in moves tried per variable; 1000 by default.
    ``time_limit``
        Seconds for the whole call, compilation aside. Without ``num_sweeps`` the reads share all
        of it, restarting with ever longer anneals. Reads that have not begun by then are left out.
    ``target_energy``
        Stop all threads once a feasible sample has at most this energy.
    ``seed``
        Unless a time limit or target cuts it short, the result is the same at any ``num_threads``.
    ``num_threads``
        By default all the cores that the process may use.
    ``initial_states``, ``initial_states_generator``
        As in dwave-samplers. A read never ends worse than its initial state.
    ``real_step``
        The grid for REAL variables, as in :func:`cqm_to_quio`.
    ``progress``
        Show a bar on standard error.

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
        progress: bool = False,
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

        integers, grid = program.on_integers(real_step)
        integers = bounded(integers)
        starts = grid.integers(for_reads(states, num_reads, initial_states_generator))
        plan = Plan(
            reads=int(num_reads),
            sweeps=0 if is_open_ended else whole_number("num_sweeps", sweeps, most=2**62),
            threads=min(threads, int(num_reads)),
            seconds=math.inf if time_limit is None else positive_number("time_limit", time_limit),
            # The allowance is for the rounding in the kernel's running energy.
            target=target + 1e-12 * abs(target) if math.isfinite(target) else target,
            seed=None if seed is None else whole_number("seed", seed, least=0),
            starts=np.clip(starts, integers.lower, integers.upper),
            progress=progress,
        )
        if (integers.lower == integers.upper).all():
            points, compiling, started = np.tile(integers.lower, (plan.reads, 1)), 0.0, began
        else:
            reads = Reads(integers, plan)
            compiling, started = reads.compile_seconds, time.perf_counter()
            points = reads.run(began + compiling)
        ended = time.perf_counter()
        sampleset = program.sampleset(program.capped(grid.values(points)))
        sampleset.info["timing"] = {
            "compilation": compiling,
            "preprocessing": started - began - compiling,
            "sampling": ended - started,
            "postprocessing": time.perf_counter() - ended,
        }
        return sampleset
