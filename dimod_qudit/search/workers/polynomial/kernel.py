"""Annealing with short ejection chains, and tabu search. Hard rows have adaptive weights."""

import math
from typing import Any

from dimod_qudit.program.reading import NO_BOUND
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_late, progress
from dimod_qudit.search.engine.randomness import below, exponential, uniform
from dimod_qudit.search.workers.polynomial.moves import (
    assign,
    cost,
    load,
    miss,
    objective_change,
    record,
)
from dimod_qudit.search.workers.polynomial.structure import LONGEST_CHAIN, PowerTables, RowTables

# Tabu search tries every value of a variable up to this span, and a chain so many partners.
_SHORT_SPAN, _PARTNERS = 16, 24
# The last temperature in typical changes, and the part of an anneal that only descends.
_COLDEST, _QUENCH = 0.03, 0.1
# The weights follow what a step of this share of a REAL variable's range costs.
_REAL_STEP = 0.1
# Copying a point of more variables takes too long to do before every step uphill.
_CHEAP_COPY = 1000


@entry_point
def search(
    terms: PowerTables, rows: RowTables, walk: Any, limits: KernelLimits, tenure: int
) -> None:
    """From ``walk.best``, which becomes the best point. With a ``tenure`` of 0 it anneals."""
    load(terms, rows, walk)
    size, totals, began = len(walk.best), walk.totals[0], limits.clock[0]
    typical = hottest = _typical_change(terms, walk)
    for r in range(len(walk.weight)):
        walk.weight[r] = (1.0 if limits.heat else 30.0) * typical / rows.unit[r]
    for v in range(size):
        walk.free_at[v] = 0
    for sweep in range(limits.sweeps):
        done, temperature = progress(walk, limits, sweep, began), 0.0
        if sweep == 2:  # What a step costs after two sweeps downhill sets the temperatures.
            typical = _typical_change(terms, walk)
            hottest = max(typical, _mean_change(terms, walk) / 2)
        if sweep >= 2 and done < 1 - _QUENCH:
            cooling = (_COLDEST * typical / hottest) ** (done / (1 - _QUENCH))
            temperature = limits.heat * hottest * cooling
        for v in range(size):
            if tenure:
                _tabu_step(terms, rows, walk, sweep * size + v, tenure, limits.focus)
                _reweigh(rows, walk, typical, 1.05)
            else:
                _anneal_step(terms, rows, walk, v, temperature * exponential(walk))
            totals.work += 1
            if is_late(limits) or totals.work >= limits.work or totals.best_energy <= limits.target:
                record(walk)
                return
        record(walk)
        _reweigh(rows, walk, typical, 1.3 if temperature else 2.0)


@routine
def _typical_change(terms: PowerTables, walk: Any) -> float:
    """The geometric mean of what the smallest steps do to the objective, or 1."""
    logs, count = 0.0, 0
    for v in range(len(walk.best)):
        x, step = walk.x[v], 1.0
        if terms.is_real[v]:
            step = _REAL_STEP * min(terms.upper[v] - terms.lower[v], 1 + abs(x))
        change = abs(objective_change(terms, walk, v, x + (step if x < terms.upper[v] else -step)))
        if change > 1e-12 * abs(walk.totals[0].energy):
            logs, count = logs + math.log(change), count + 1
    return math.exp(logs / max(count, 1))


@routine
def _mean_change(terms: PowerTables, walk: Any) -> float:
    """What a step of any length does to the objective."""
    size, total = len(walk.best), 0.0
    for k in range(size + 30):
        total += abs(objective_change(terms, walk, k % size, _proposal(terms, walk, k % size)))
    return total / (size + 30)


@routine
def _reweigh(rows: RowTables, walk: Any, typical: float, growth: float) -> None:
    """A violated row gets dearer, and all get cheaper while the point is feasible."""
    is_feasible = walk.totals[0].violated == 0
    for r in range(len(walk.weight)):
        if is_feasible:
            walk.weight[r] = max(walk.weight[r] / growth**0.2, 1e-4 * typical / rows.unit[r])
        elif miss(rows, r, walk.activity[r]) > 0:
            walk.weight[r] = min(walk.weight[r] * growth, 1e12 * typical / rows.unit[r])


@routine
def _proposal(terms: PowerTables, walk: Any, v: int) -> float:
    """Another value: a neighbour, any in a short range, or a step of a random magnitude."""
    x, lower, upper = walk.x[v], terms.lower[v], terms.upper[v]
    span, draw = upper - lower, uniform(walk)
    if terms.is_real[v]:
        step = min(span, 10 + 10 * abs(x)) * math.exp(-14 * draw * draw)
    elif span <= _SHORT_SPAN and (span == 1 or draw < 0.6):
        new = lower + below(walk, int(span))
        return new + (new >= x)
    else:
        step = min(span + 1, 10 + 10 * abs(x)) ** max(1.5 * draw - 0.5, 0.0) // 1
    is_up = x <= lower or (x < upper and uniform(walk) < 0.5)
    return min(x + step, upper) if is_up else max(x - step, lower)


@inline
def _anneal_step(terms: PowerTables, rows: RowTables, walk: Any, v: int, allowance: float) -> None:
    """Metropolis's rule on one step, or on the chain of steps that mend the rows that it breaks."""
    totals, new, spent, length = walk.totals[0], _proposal(terms, walk, v), 0.0, 0
    while v >= 0:
        totals.broken = -1
        spent += cost(terms, rows, walk, v, new)
        broken = totals.broken
        if spent > allowance and (broken < 0 or length == LONGEST_CHAIN - 1):
            break
        if length == 0 and (spent > 0 or broken >= 0) and len(walk.best) <= _CHEAP_COPY:
            record(walk)
        walk.chain[length], walk.before[length] = v, walk.x[v]
        assign(terms, rows, walk, v, new)
        if spent <= allowance:
            if totals.best_violation > 0 and totals.violated == 0:
                record(walk)
            return
        length += 1
        v, new = _partner(terms, rows, walk, broken, length)
    for k in range(length - 1, -1, -1):
        assign(terms, rows, walk, walk.chain[k], walk.before[k])


@routine
def _partner(
    terms: PowerTables, rows: RowTables, walk: Any, r: int, length: int
) -> tuple[int, float]:
    """Of some variables of a violated row, the one that mends it most cheaply, and its value."""
    first, count = rows.first_member[r], rows.first_member[r + 1] - rows.first_member[r]
    need = min(max(walk.activity[r], rows.lower[r]), rows.upper[r]) - walk.activity[r]
    offset, tried, best, best_value, least = below(walk, count), 0, -1, 0.0, math.inf
    for j in range(count):
        k = first + (offset + j) % count
        u, slope = rows.members[k], rows.slopes[k]
        if slope == 0:
            new = _proposal(terms, walk, u)
        else:
            step = need / slope
            if not terms.is_real[u]:
                step = math.copysign(-((1e-9 - abs(step)) // 1), step)
            new = min(max(walk.x[u] + step, terms.lower[u]), terms.upper[u])
        is_free = new != walk.x[u]
        for link in range(length):
            is_free &= walk.chain[link] != u
        if is_free:
            change, tried = cost(terms, rows, walk, u, new), tried + 1
            if change < least:
                best, best_value, least = u, new, change
            if tried == _PARTNERS:
                break
    return best, best_value


@inline
def _tabu_step(
    terms: PowerTables, rows: RowTables, walk: Any, now: int, tenure: int, stride: float
) -> None:
    """The best change of a variable that has rested, or of any if that gives the best point.

    A step uphill must cover the share ``stride`` of its range, or short ones would keep the search
    in one corner.
    """
    totals, size = walk.totals[0], len(walk.best)
    best, best_value, least, v = -1, 0.0, math.inf, below(walk, size)
    aspiration = totals.best_energy - totals.energy - 1e-9 * abs(totals.energy)
    for _ in range(size):
        v = v + 1 if v + 1 < size else 0
        is_tabu, lower, span = (
            walk.free_at[v] > now,
            terms.lower[v],
            terms.upper[v] - terms.lower[v],
        )
        if is_tabu and totals.violated:
            continue
        is_short = span <= _SHORT_SPAN and not terms.is_real[v]
        for k in range(int(span) if is_short else 5):
            new = lower + k + (lower + k >= walk.x[v]) if is_short else lower + k * span
            if not is_short and (k > 1 or span >= NO_BOUND or new == walk.x[v]):
                new = _proposal(terms, walk, v)
            change = cost(terms, rows, walk, v, new)
            is_long = change < 0 or span >= NO_BOUND or abs(new - walk.x[v]) >= stride * span
            if change < least and is_long and (not is_tabu or change < aspiration):
                best, best_value, least = v, new, change
    totals.work += size
    if best >= 0:
        assign(terms, rows, walk, best, best_value)
        walk.free_at[best] = now + 2 + below(walk, 2 * tenure)
        record(walk)
