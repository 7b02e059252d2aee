"""One read of a calibrated device. Importing this file imports Numba."""

import math

import numpy as np

from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.search.compile.jit import entry_point, inline, routine

# Annealing starts at this many times the mean change of a try, and cools to 0 by this share.
_HEAT, _WARM_SHARE = 2.0, 0.9


@entry_point
def read(
    land: TermIndex,
    values: np.ndarray,
    tries: np.ndarray,
    is_annealed: np.ndarray,
    seed: int,
    state: np.ndarray,
    first: np.ndarray,
) -> None:
    """Fill ``state`` part by part. An annealed part keeps the better of two anneals."""
    np.random.seed(seed)
    for k in range(len(state)):
        state[k] = 0
    state[0] = 1
    for i in range(len(land.levels)):
        _set(land, state, i, int(_uniform() * land.levels[i]))
    for part in range(len(tries)):
        members = land.members[land.part_starts[part] : land.part_starts[part + 1]]
        if not is_annealed[part]:
            _walk(land, values, members, tries[part], 0.0, state)
            continue
        _walk(land, values, members, tries[part] // 2, _HEAT, state)
        for i in members:
            first[i] = int(state[i + 1])
        if _walk(land, values, members, tries[part] // 2, _HEAT, state) > 0:
            for i in members:
                _set(land, state, i, first[i])


@routine
def _walk(
    land: TermIndex,
    values: np.ndarray,
    members: np.ndarray,
    tries: int,
    heat: float,
    state: np.ndarray,
) -> float:
    """Take Metropolis steps of one level, and return the change of energy."""
    rise, total, count = 0.0, 0.0, 0
    for step in range(tries):
        i = members[int(_uniform() * len(members))]
        old = int(state[i + 1])
        new = old + (1 if _uniform() < 0.5 else -1)
        if not 0 <= new < land.levels[i]:
            continue
        change = -_energy_of_terms(land, values, state, i)
        _set(land, state, i, new)
        change += _energy_of_terms(land, values, state, i)
        total, count = total + abs(change), count + 1
        temperature = heat * total / count * max(1 - step / (_WARM_SHARE * tries), 0.0) ** 2
        if change <= 0 or change < -temperature * math.log(1 - _uniform()):
            rise += change
        else:
            _set(land, state, i, old)
    return rise


@inline
def _uniform() -> float:
    return np.random.random()


@inline
def _set(land: TermIndex, state: np.ndarray, i: int, value: int) -> None:
    if state[i + 1]:
        state[land.bins[i] + int(state[i + 1]) - 1] = 0
    if value:
        state[land.bins[i] + value - 1] = 1
    state[i + 1] = value


@inline
def _energy_of_terms(land: TermIndex, values: np.ndarray, state: np.ndarray, i: int) -> float:
    energy = 0.0
    for k in range(land.starts[i], land.starts[i + 1]):
        product = values[land.terms[k]]
        for position in range(land.factors.shape[1]):
            product *= state[land.factors[k, position]]
        energy += product
    return energy
