"""Initial states, with the meaning that dwave-samplers gives them."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program

GENERATORS = "random", "tile", "none"


def read_states(states: Any, source: Program) -> Array:
    """Anything samples-like as rows of the user's values, checked against the model."""
    if states is None:
        return np.empty((0, len(source.variables)))
    has_two_levels = getattr(states, "vartype", None) in (dimod.BINARY, dimod.SPIN)
    if has_two_levels and source.kind in ("BINARY", "SPIN"):
        states = states.change_vartype(source.kind, inplace=False)
    values = bridge.sample_columns(states, source.variables).astype(float)
    fits = (source.lower <= values) & (values <= source.upper)
    fits &= (values == np.rint(values)) | (source.vartypes == "REAL")
    fits &= (values != 0) | (source.vartypes != "SPIN")
    for row, i in np.argwhere(~fits)[:1]:
        raise ValueError(
            f"sample {row} gives {source.variables[i]!r} the value {values[row, i]:g}, which a "
            f"{source.vartypes[i]} variable from {source.lower[i]:g} to {source.upper[i]:g} "
            "cannot take"
        )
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
