"""The best values for the variables that a start leaves out."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import nearest_values
from dimod_qudit.samplers.partial import Start, matched
from dimod_qudit.samplers.searches.hybrid.stages import HybridStages
from dimod_qudit.search.control import Run
from dimod_qudit.search.distributed.search import Distribution
from dimod_qudit.search.exact.reals import RealSolver
from dimod_qudit.search.run import Options

# The share of a time limit that all the states get together, its most, and the time without one.
_SHARE, _MOST_SECONDS, _DEFAULT_SECONDS = 0.1, 10.0, 1.0


def starting_points(states: Any, source: Program, options: Options) -> tuple[Array, float]:
    """``initial_states`` as whole rows within the bounds, and the seconds spent on compiling.

    The given values are held while the hybrid seeks the best feasible values for the others, or
    else the nearest miss. The states that it has no time for take those of the state before.
    """
    start = matched(states, source)
    points, is_missing = nearest_values(source, start.values), start.is_missing
    is_searched = np.zeros(len(points), bool)
    seconds = _DEFAULT_SECONDS if options.seconds == np.inf else _SHARE * options.seconds
    own = Options(np.random.SeedSequence(0), min(seconds, _MOST_SECONDS), threads=options.threads)
    run = Run(time.perf_counter(), own._replace(compilers=options.compilers))
    rows = sorted(np.flatnonzero(needs_search(start, source)), key=lambda row: row != start.lead)
    for before, row in zip([*rows[:1], *rows], rows, strict=False):
        point = points[row] = np.where(is_missing[row], points[before], points[row])
        left = own.seconds - run.seconds
        if row == before or (left > own.seconds / 4 and not run.must_stop()):
            points[row] = _searched(source, point, is_missing[row], run, left)
            is_searched[row] = True

    is_free = is_missing & source.is_real & ~is_searched[:, None]
    for free in {row.tobytes(): row for row in is_free if row.any()}.values():
        # The linear program sets only what is REAL, so the given values count as integers.
        rest = replace(source, vartypes=np.where(free, "REAL", "INTEGER"))
        alike = (is_free == free).all(axis=1)
        points[alike] = RealSolver(rest).improved(points[alike], _MOST_SECONDS)
    return points, run.compile_seconds


def needs_search(start: Start, source: Program) -> Array:
    """Which states lack more than a linear program can give. Their completion need not repeat."""
    if not (is_missing := start.is_missing).any():
        return np.zeros(len(is_missing), bool)
    return np.asarray((is_missing & (~source.is_real | source.in_products())).any(axis=1))


def _searched(source: Program, guess: Array, is_free: Array, run: Run, seconds: float) -> Array:
    lower, upper = np.where(is_free, [source.lower, source.upper], guess)
    held, here = replace(source, lower=lower, upper=upper), Distribution.checked(None, None)
    stages = HybridStages(run, here, held, guess[None], time.perf_counter(), seconds)
    stages.finish()
    return np.where(is_free, bridge.sample_columns(stages.sampleset(), source.variables)[0], guess)
