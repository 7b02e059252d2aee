"""One read over time bins, by heat-bath annealing. Importing this file imports Numba.

``field[b]`` is what bin ``b`` would add to the energy, given the other variables' values. The
couplings are dense because a device has under a thousand bins, and such rows add up fastest.
"""

import math

import numpy as np

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.testing.imprecision import Bins

_MOST_DESCENTS = 100


@entry_point
def load(bins: Bins, coefficients: np.ndarray, coupling: np.ndarray, field: np.ndarray) -> None:
    """Write the entries of one read, with every variable at 0."""
    for b in range(len(field)):
        field[b] = 0
    for k in range(len(bins.term)):
        a, b, value = bins.first[k], bins.second[k], coefficients[bins.term[k]] * bins.factor[k]
        if a == b:
            field[a] += value
        else:
            coupling[a, b] = coupling[b, a] = value


@entry_point
def anneal(
    starts: np.ndarray,
    coupling: np.ndarray,
    field: np.ndarray,
    gumbel: np.ndarray,
    offsets: np.ndarray,
    x: np.ndarray,
) -> None:
    """Anneal ``x`` from a random point. Each sweep reads ``gumbel`` from its own offset."""
    _sweep(starts, coupling, field, gumbel[offsets[0] :], 1e30, x)
    _descend(starts, coupling, field, gumbel, x)
    hot, cold = _temperatures(starts, field, x)
    for sweep in range(1, len(offsets)):
        temperature = hot * (cold / hot) ** (sweep / len(offsets))
        _sweep(starts, coupling, field, gumbel[offsets[sweep] :], temperature, x)
    _descend(starts, coupling, field, gumbel, x)


@routine
def _sweep(
    starts: np.ndarray,
    coupling: np.ndarray,
    field: np.ndarray,
    gumbel: np.ndarray,
    temperature: float,
    x: np.ndarray,
) -> bool:
    """The least of the energies minus Gumbel noise is a draw from the Boltzmann distribution."""
    has_moved = False
    for i in range(len(x)):
        below = starts[i] - 1
        choice, least = 0, -temperature * gumbel[starts[i] + i]
        for b in range(starts[i], starts[i + 1]):
            energy = field[b] - temperature * gumbel[b + i + 1]
            if energy < least:
                choice, least = b - below, energy
        if choice != x[i]:
            if x[i]:
                _add(field, coupling[below + x[i]], np.float32(-1))
            if choice:
                _add(field, coupling[below + choice], np.float32(1))
            x[i], has_moved = choice, True
    return has_moved


@inline
def _add(field: np.ndarray, row: np.ndarray, sign: np.float32) -> None:
    for b in range(len(field)):
        field[b] += sign * row[b]


@routine
def _descend(
    starts: np.ndarray, coupling: np.ndarray, field: np.ndarray, gumbel: np.ndarray, x: np.ndarray
) -> None:
    for _ in range(_MOST_DESCENTS):
        # A trace of heat breaks ties at random, where none would always favour the value 0.
        if not _sweep(starts, coupling, field, gumbel, 1e-12, x):
            break


@routine
def _temperatures(starts: np.ndarray, field: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """Where to begin and end, from the mean cost of each variable's other values."""
    count, total, inverse_roots = 0, 0.0, 0.0
    for i in range(len(x)):
        held = field[starts[i] + x[i] - 1] if x[i] else 0.0
        cheapest, mean = -held if x[i] else math.inf, -held
        for b in range(starts[i], starts[i + 1]):
            mean += field[b] - held
            if b != starts[i] + x[i] - 1:
                cheapest = min(cheapest, field[b] - held)
        if cheapest > 1e-7:
            count, inverse_roots = count + 1, inverse_roots + cheapest**-0.5
            total += mean / (starts[i + 1] - starts[i])
    if not count:
        return 1e-3, 1e-3
    return 0.3 * total / count, 0.04 * (count / inverse_roots) ** 2
