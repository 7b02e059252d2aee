"""Annealing with the rows in an augmented Lagrangian, and one-hot groups moved as a whole.

A row's multiplier pays what a unit of it is worth, so a light quadratic penalty keeps the point
near the row. Single moves then cross it freely, and two of them make an exchange. A row's
``weight`` is the penalty's, and its ``tilt`` the multiplier, as a shift of its activity.
"""

import math
from typing import Any

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.chains import commit, push
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.objective import coupling
from dimod_qudit.search.engine.randomness import bits, exponential, gumbel
from dimod_qudit.search.engine.record import begin_run, keep_if_best, keep_if_nearest
from dimod_qudit.search.engine.rows import miss_at, refresh
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import restart
from dimod_qudit.search.workers.groups.structure import NONE, Groups

# Cold sweeps at the end, in which the light penalties grow until the rows hold.
_SETTLING_SWEEPS = 60
# Uphill moves a sweep for each group or single variable, at the start and end of an anneal.
_HOT, _COLD = 0.1, 0.004
# The share of the time that a row may be violated, and how many may be at once in the end.
_OFTEN, _AT_ONCE = 0.65, 1.5
# How fast weights and multipliers move, and the least weight in temperatures.
_STIFFENING, _LEARNING, _LIGHTEST = 0.15, 0.2, 0.05
# A move that costs this many temperatures is not worth a random number.
_HOPELESS = 9.0


@entry_point
def anneal(
    model: Tables,
    groups: Groups,
    other_rows: Array,
    has_inner_terms: bool,
    state: State,
    budget: KernelLimits,
) -> None:
    """One anneal from ``state.x``, in which each group has made its choice, into ``state.best``."""
    begin_run(state)
    temperature = restart(model, state, 0.0) / 4
    totals, began, settled = state.totals[0], budget.clock[0], 0
    for r in range(len(state.rows)):
        if state.rows[r].hard:
            state.rows[r].weight = 0.0
    movers = len(groups.starts) - 1 + len(groups.others)
    rarest = min(_OFTEN, _AT_ONCE / len(other_rows))
    for sweep in range(budget.sweeps + _SETTLING_SWEEPS):
        done = progress(state, budget, sweep, began)
        settled += done >= 1
        if sweep % 256 == 255:
            refresh(model, state)
        _adapt(
            other_rows, state, temperature, 0.0 if settled else _OFTEN + (rarest - _OFTEN) * done
        )
        before = totals.energy
        uphill = _sweep(model, groups, has_inner_terms, state, temperature * (not settled))
        keep_if_nearest(state)
        is_stuck = totals.energy == before and not totals.violated
        if is_spent(state, budget) or settled == _SETTLING_SWEEPS or (settled and is_stuck):
            break
        if not settled:
            wanted = movers * _COLD * (_HOT / _COLD) ** (1 - done)
            gain = min(0.02 + 8 / (sweep + 20), 0.3)
            temperature *= math.exp(gain * max((wanted - uphill) / (wanted + 1), -2.0))
            temperature = min(max(temperature, 1e-100), 1e100)


@routine
def _adapt(other_rows: Array, state: State, temperature: float, share: float) -> None:
    """Move each multiplier, and steer each weight until its row is violated so often."""
    stiffer, softer = math.exp(_STIFFENING * (1 - share)), math.exp(-_STIFFENING * share)
    state.totals[0].work += 4 * len(other_rows)
    for r in other_rows:
        row, stride = state.rows[r], state.scales[r].stride
        if row.hard:
            level = row.activity + row.tilt
            row.tilt += _LEARNING * (level - min(max(level, row.lower), row.upper) - row.tilt)
            weight = row.weight * (stiffer if row.miss else softer)
            weight = min(max(weight, _LIGHTEST * temperature / stride**2), 1e150)
            row.tilt, row.weight = row.tilt * row.weight / weight, weight


@routine
def _sweep(
    model: Tables, groups: Groups, has_inner_terms: bool, state: State, temperature: float
) -> int:
    """Try a step of each single variable, and draw each group's choice anew. Counts the climbs."""
    totals, singles, uphill = state.totals[0], len(groups.others), 0
    totals.work += len(state.x) + len(state.entries)
    for k in range(singles + len(groups.starts) - 1):
        left, amount = NONE, 1.0
        if k < singles:
            entered = groups.others[k]
            variable, x = model.variables[entered], state.x[entered]
            amount = variable.lower + variable.upper - 2 * x
            if variable.upper - variable.lower > 1:
                is_up = x == variable.lower or (x < variable.upper and bits(state) & 1 == 1)
                amount = 1.0 if is_up else -1.0
            cost = _cost(model, state, entered, amount)
            if cost > _HOPELESS * temperature or not cost < temperature * exponential(state):
                continue
        else:
            left, entered, cost = _draw(
                model, groups, has_inner_terms, state, k - singles, temperature
            )
            if entered == left:
                continue
        totals.objective_change = totals.soft_change = 0.0
        for i, step in ((left, -1.0), (entered, amount)):
            if i != NONE:
                push(model, state, i, step)
        commit(model, state)
        keep_if_best(state)
        uphill += cost > temperature / 2
    return uphill


@inline
def _draw(
    model: Tables, groups: Groups, has_inner_terms: bool, state: State, g: int, temperature: float
) -> tuple[int, int, float]:
    """A group's member, one from the heat bath, and the cost of changing to that."""
    first, end, held = groups.starts[g], groups.starts[g + 1], NONE
    for k in range(first + (groups.members[first] == NONE), end):
        held = groups.members[k] if state.x[groups.members[k]] else held
    leaving = 0.0 if held == NONE else _cost(model, state, held, -1.0)
    _shift_rows(model, state, held, -1.0)
    chosen, cost, least = held, 0.0, -temperature * gumbel(state)
    for k in range(first, end):
        bit, change = groups.members[k], leaving
        if bit != NONE:
            change += _cost(model, state, bit, 1.0)
            if has_inner_terms and held != NONE:
                change -= coupling(model, held, bit)
        if bit != held and change < least + _HOPELESS * temperature:
            drawn = change - temperature * gumbel(state)
            if drawn < least:
                chosen, cost, least = bit, change, drawn
    _shift_rows(model, state, held, 1.0)
    return held, chosen, cost


@inline
def _cost(model: Tables, state: State, i: int, amount: float) -> float:
    variable = model.variables[i]
    cost = amount * (state.gradient[i] + variable.square * amount)
    for e in range(variable.first_entry, variable.end_entry):
        entry = state.entries[e]
        row = state.rows[entry.row]
        if row.weight:
            rise = amount * (entry.slope + entry.square * amount)
            cost += row.weight * (_harm(row, row.activity + rise) - _harm(row, row.activity))
    return cost


@inline
def _harm(row: Any, activity: float) -> float:
    if not row.hard:
        return miss_at(row, activity)
    return max(row.lower - activity - row.tilt, activity + row.tilt - row.upper, 0.0) ** 2


@inline
def _shift_rows(model: Tables, state: State, i: int, amount: float) -> None:
    if i != NONE:
        for e in range(model.variables[i].first_entry, model.variables[i].end_entry):
            state.rows[state.entries[e].row].activity += amount * state.entries[e].slope
