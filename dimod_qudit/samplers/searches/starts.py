"""Initial states, with the meaning that dwave-samplers gives them."""

from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import misfit, nearest_values
from dimod_qudit.program.feasibility import SOLVER_TOLERANCE
from dimod_qudit.search.exact.reals import RealSolver

GENERATORS = "random", "tile", "none"
_SECONDS_TO_FILL = 10.0


def read_states(states: Any, source: Program) -> Array:
    """Anything samples-like as rows of the user's values, checked against the model.

    A solver's rounding errors are removed, and REAL variables that are left out are filled in.
    """
    if states is None:
        return np.empty((0, len(source.variables)))
    has_two_levels = getattr(states, "vartype", None) in (dimod.BINARY, dimod.SPIN)
    if has_two_levels and source.kind in ("BINARY", "SPIN"):
        states = states.change_vartype(source.kind, inplace=False)
    samples, labels = dimod.as_samples(states)
    listed = set(labels)
    is_missing = source.is_real & np.array([v not in listed for v in source.variables], bool)
    given = np.flatnonzero(~is_missing)
    values = np.tile(np.clip(0.0, source.lower, source.upper), (len(samples), 1))
    values[:, given] = bridge.sample_columns(
        (samples, labels), [source.variables[i] for i in given]
    )

    nearest = nearest_values(source, values)
    with np.errstate(invalid="ignore"):
        fits = abs(nearest - values) <= np.fmax(
            SOLVER_TOLERANCE, 1e-9 * abs(nearest) * source.is_real
        )
    for row, i in np.argwhere(~fits)[:1]:
        raise ValueError(f"sample {row} {misfit(source, i, values[row, i])}")
    if not is_missing.any():
        return nearest
    # The linear program sets only what is REAL, so the given values count as integers.
    rest = replace(source, vartypes=np.where(is_missing, "REAL", "INTEGER"))
    return RealSolver(rest).improved(nearest, _SECONDS_TO_FILL)


def for_reads(states: Array, num_reads: int, generator: str) -> Array:
    """The states of the first reads; any others start at random."""
    if generator not in GENERATORS:
        raise ValueError(f"initial_states_generator must be one of {GENERATORS}, not {generator!r}")
    if generator == "random" or len(states) >= num_reads:
        return states[:num_reads]
    if generator == "none" or not len(states):
        raise ValueError(
            f"there are {len(states)} initial_states for {num_reads} reads; give more, or use "
            "initial_states_generator='random'"
        )
    return states[np.arange(num_reads) % len(states)]
