"""Iterated one-flip tabu search on a quadratic function of bits.

Each step flips the cheapest bit that is not tabu. Costs are mirrored as 32-bit integer keys of the
same order, whose minimum is a vector loop. A sparse model keeps a lower bound for each block of
keys, so that a step reads about the square root of them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_late
from dimod_qudit.search.engine.randomness import below, uniform
from dimod_qudit.search.engine.tables import own_copy, record

_NEVER = np.int32(2**31 - 1)
# The steps ahead for which the ends of tenures are filed; over 1.5 times the longest.
_HORIZON, _LONGEST_TENURE = 2048, 1000
# The flips for each bit that a round may go without a gain.
PATIENCE = 10
_TOTALS = record("energy best_energy home_energy tenure", counts="step unsaved")


class TabuTables(NamedTuple):
    """The function, which all threads share.

    Attributes:
        dense, narrow: The symmetric matrix, in float32 if that is exact. Both have no rows if
            ``starts``, ``neighbours`` and ``values`` hold it in CSR form.
        unit: A power of two that brings the costs within the range of float32.
        shift: A block has ``2**shift`` bits.
    """

    linear: Array
    dense: Array
    narrow: Array
    starts: Array
    neighbours: Array
    values: Array
    offset: float
    unit: float
    shift: int


class TabuState(NamedTuple):
    """What one thread changes. Points are held as signs: what a flip adds to each bit.

    Attributes:
        best, home: The best point of this round, and of all rounds.
        unsaved: The flips that lead from ``best`` to ``signs``.
        free_at: The step at which each bit's tenure ends.
        due, flipped, earlier: For each step, a linked list of the flips whose tenures end there.
    """

    signs: Array
    best: Array
    home: Array
    costs: Array
    keys: Array
    bounds: Array
    free_at: Array
    unsaved: Array
    due: Array
    flipped: Array
    earlier: Array
    totals: Array
    random: Array


def build(objective: Quadratic, hessian: Sequence[Array]) -> TabuTables:
    """The tables of a function without squares, given its :func:`tables.hessian`."""
    (linear, matrix, offset), (dense, narrow, starts, neighbours, values) = objective, hessian
    largest = max(np.abs(linear).max(initial=0), np.abs(matrix.data).max(initial=0))
    unit, width = 2.0 ** -max(math.frexp(largest)[1], -1000), len(linear).bit_length()
    shift = max(width // 2, 6) if len(starts) else width
    return TabuTables(linear, dense, narrow, starts, neighbours, values, float(offset), unit, shift)


def new_walk(couplings: TabuTables) -> TabuState:
    """A thread's state."""
    size = len(couplings.linear)
    signs, words, ring = (
        np.ones(size, np.float32),
        np.zeros(size, np.int32),
        np.zeros(_HORIZON, np.int32),
    )
    bounds = np.zeros(((size - 1) >> couplings.shift) + 1, np.int32)
    rest = ring, ring, ring, np.zeros(1, _TOTALS), np.zeros(1, np.uint64)
    return own_copy(
        TabuState(signs, signs, signs, np.zeros(size), words, bounds, words, words, *rest)
    )


@entry_point
def search(couplings: TabuTables, walk: TabuState, budget: KernelLimits) -> None:
    """Improve ``walk.home`` for about ``budget.sweeps`` steps a bit.

    Each round draws a tenure, flips some bits of the best point at random, and walks until it
    has long found nothing better.
    """
    totals, size = walk.totals[0], len(walk.signs)
    totals.energy = couplings.offset
    for i in range(size):
        walk.signs[i], walk.costs[i] = 1, couplings.linear[i]
    _go_home(couplings, walk)
    totals.home_energy, left, kicks = totals.energy, budget.sweeps * size, 0
    longest = min(max(size / 8, min(size / 3, 25)), _LONGEST_TENURE)
    while left > 0 and not _is_over(walk, budget):
        tenure = 2 * (longest / 2) ** uniform(walk)
        if totals.tenure and uniform(walk) < 0.5:
            tenure = totals.tenure
        left -= _round(couplings, walk, budget, tenure, kicks, left)
        if totals.best_energy < totals.home_energy - 1e-12 * abs(totals.home_energy):
            totals.tenure = tenure
        if totals.best_energy <= totals.home_energy:
            totals.home_energy = totals.best_energy
            for i in range(size):
                walk.home[i] = walk.best[i]
        _go_home(couplings, walk)
        kicks = int(2 * (size / 6) ** uniform(walk))


@inline
def _is_over(walk: TabuState, budget: KernelLimits) -> bool:
    return is_late(budget) or walk.totals[0].home_energy <= budget.target


@routine
def _round(
    couplings: TabuTables,
    walk: TabuState,
    budget: KernelLimits,
    tenure: float,
    kicks: int,
    most: int,
) -> int:
    """Walk into ``walk.best``, and return the number of steps."""
    totals, size = walk.totals[0], len(walk.signs)
    totals.step, totals.best_energy, totals.unsaved = 0, -math.inf, size
    for i in range(size):
        walk.free_at[i] = 0
        _rekey(couplings, walk, i)
    for slot in range(_HORIZON):
        walk.due[slot] = -1
    patience, last, best = PATIENCE * size + 500, kicks, math.inf
    while totals.step < min(last + patience, most + kicks, 2**30):
        i = below(walk, size) if totals.step < kicks else _cheapest(couplings, walk)
        _file(couplings, walk, i, 1 + int(tenure * (0.5 + uniform(walk))))
        _flip(couplings, walk, i)
        walk.unsaved[min(totals.unsaved, size - 1)] = i
        totals.unsaved += 1
        if totals.energy + 1e-12 * abs(totals.energy) < best and totals.step >= kicks:
            best = totals.best_energy = totals.energy
            last = totals.step
            _save(walk)
        if best <= budget.target or (totals.step & 63 == 0 and _is_over(walk, budget)):
            break
    totals.best_energy = best
    return totals.step


@inline
def _save(walk: TabuState) -> None:
    totals = walk.totals[0]
    if totals.unsaved > len(walk.signs) // 8:
        for i in range(len(walk.signs)):
            walk.best[i] = walk.signs[i]
    else:
        for k in range(totals.unsaved):
            walk.best[walk.unsaved[k]] = walk.signs[walk.unsaved[k]]
    totals.unsaved = 0


@routine
def _go_home(couplings: TabuTables, walk: TabuState) -> None:
    for i in range(len(walk.signs)):
        if walk.signs[i] != walk.home[i]:
            _flip(couplings, walk, i)


@inline
def _file(couplings: TabuTables, walk: TabuState, i: int, tenure: int) -> None:
    """Begin a step: make ``i`` tabu, and free the bits whose tenures end."""
    totals = walk.totals[0]
    totals.step += 1
    now, then = totals.step & (_HORIZON - 1), (totals.step + tenure) & (_HORIZON - 1)
    walk.free_at[i] = totals.step + tenure
    walk.flipped[now], walk.earlier[now], walk.due[then] = i, walk.due[then], now
    link, walk.due[now] = walk.due[now], -1
    while link >= 0:
        _rekey(couplings, walk, walk.flipped[link])
        link = walk.earlier[link]


@inline
def _flip(couplings: TabuTables, walk: TabuState, i: int) -> None:
    totals, sign = walk.totals[0], walk.signs[i]
    totals.energy += walk.costs[i]
    walk.signs[i], walk.costs[i] = -sign, -walk.costs[i]
    step, lead = np.int32(totals.step), totals.best_energy - totals.energy
    if len(couplings.narrow):
        for j in range(len(walk.signs)):
            cost = walk.costs[j] = walk.costs[j] + sign * walk.signs[j] * couplings.narrow[i, j]
            walk.keys[j] = _key(cost, couplings.unit, walk.free_at[j] > step, lead)
    elif len(couplings.dense):
        for j in range(len(walk.signs)):
            cost = walk.costs[j] = walk.costs[j] + sign * walk.signs[j] * couplings.dense[i, j]
            walk.keys[j] = _key(cost, couplings.unit, walk.free_at[j] > step, lead)
    else:
        _rekey(couplings, walk, i)
        for k in range(couplings.starts[i], couplings.starts[i + 1]):
            j = couplings.neighbours[k]
            walk.costs[j] += sign * walk.signs[j] * couplings.values[k]
            _rekey(couplings, walk, j)


@inline
def _key(cost: float, unit: float, is_tabu: bool, lead: float) -> np.int32:
    """An integer that orders like the cost. A tabu flip counts only if it sets a record."""
    word = np.float32(cost * unit).view(np.int32)
    key = np.int32(word ^ ((word >> 31) & _NEVER))
    return _NEVER if is_tabu & (cost >= lead - 1e-9 * abs(lead)) else key


@inline
def _rekey(couplings: TabuTables, walk: TabuState, i: int) -> None:
    totals, block = walk.totals[0], np.uint64(i) >> np.uint64(couplings.shift)
    is_tabu, lead = walk.free_at[i] > totals.step, totals.best_energy - totals.energy
    key = walk.keys[i] = _key(walk.costs[i], couplings.unit, is_tabu, lead)
    walk.bounds[block] = min(walk.bounds[block], key)


@inline
def _cheapest(couplings: TabuTables, walk: TabuState) -> int:
    """A bit of least key, with ties broken at random."""
    while True:
        bound = _least(walk.bounds)
        block = _find(walk.bounds, bound, below(walk, len(walk.bounds)))
        first = block << couplings.shift
        keys = walk.keys[first : first + (1 << couplings.shift)]
        least = walk.bounds[block] = _least(keys)
        if least <= bound or len(walk.bounds) == 1:
            return first + _find(keys, least, below(walk, len(keys)))


@inline
def _least(keys: Array) -> np.int32:
    least = _NEVER
    for j in range(len(keys)):
        least = min(least, keys[j])
    return least


@inline
def _find(keys: Array, key: np.int32, start: int) -> int:
    """The first place of ``key`` from ``start`` on, around the end; written without an exit."""
    nearest = np.uint32(2**32 - 1)
    for j in range(len(keys)):
        nearest = min(nearest, np.uint32(j - start) if keys[j] == key else np.uint32(2**32 - 1))
    return np.int64(np.uint32(nearest + start))  # type: ignore[return-value]
