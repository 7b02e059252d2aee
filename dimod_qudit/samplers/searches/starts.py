"""Initial states, with the meaning that dwave-samplers gives them."""

from typing import Any

import numpy as np

from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.checker import misfit
from dimod_qudit.samplers.partial import in_vartype, rounded

GENERATORS = "random", "tile", "none"


def read_states(states: Any, source: Program) -> Array:
    """Samples of this very model as rows of its values, without a solver's rounding errors."""
    given = bridge.sample_columns(in_vartype(states, source), source.variables)
    values, fits = rounded(source, given)
    for row, i in np.argwhere(~fits)[:1]:
        raise ValueError(f"sample {row} {misfit(source, i, values[row, i])}")
    return values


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
