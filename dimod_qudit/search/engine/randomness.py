"""Random numbers from a SplitMix64 counter, so that each read has its own stream."""

import numpy as np

from dimod_qudit.search.compile.jit import inline
from dimod_qudit.search.engine.tables import State

_EXPONENTIALS = -np.log((np.arange(2048) + 0.5) / 2048)
_GUMBELS = -np.log(_EXPONENTIALS)


@inline
def bits(state: State) -> int:
    """63 random bits."""
    state.random[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state.random[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inline
def uniform(state: State) -> float:
    """From 0 up to 1."""
    return bits(state) * 2.0**-63


@inline
def below(state: State, count: int) -> int:
    """An integer from 0 to ``count - 1``, for a count below 2**32."""
    return ((bits(state) >> 32) * count) >> 31


@inline
def exponential(state: State) -> float:
    """``-log(uniform)``: Metropolis accepts a cost below this many temperatures."""
    return _EXPONENTIALS[bits(state) & 2047]


@inline
def gumbel(state: State) -> float:
    """The least of some costs, each less this many temperatures, is a draw from the heat bath."""
    return _GUMBELS[bits(state) & 2047]
