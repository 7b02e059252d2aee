"""Moves of several variables: each step mends a row that an earlier step broke.

A chain under trial changes the rows but not the point or its gradient, so a rejected one costs
no vector update. It ends with :func:`commit` or :func:`undo`.
"""

import math
from typing import Any

import numpy as np

from dimod_qudit.search.compile.jit import inline
from dimod_qudit.search.engine.objective import coupling, shift
from dimod_qudit.search.engine.randomness import below
from dimod_qudit.search.engine.rows import miss_at, penalty_change, shift_slopes
from dimod_qudit.search.engine.tables import State, Tables

# Looking further along a row would make a sweep quadratic in the row's length.
_MEMBERS_SCANNED = 128


@inline
def attempt(
    model: Tables, state: State, i: int, amount: float, threshold: float, partners: int, depth: int
) -> float:
    """Grow a chain from one step until its cost is under ``threshold``, and return that cost.

    Each further step is the best of ``partners`` candidates, up to ``depth`` steps in all.
    """
    totals = state.totals[0]
    totals.violated_before = totals.violated
    totals.objective_change = totals.soft_change = 0.0
    cost, looked_at = 0.0, 0
    while amount:
        cost += push(model, state, i, amount)
        amount = 0.0
        if cost < threshold or totals.steps == depth:
            break
        # The oldest break is mended first, which closes a swap in four steps.
        while looked_at < totals.changes and not amount:
            change = state.changes[looked_at]
            looked_at += 1
            if state.rows[change.row].miss > change.miss:
                i, amount = best_partner(model, state, change.row, partners, _MEMBERS_SCANNED)
    return cost


@inline
def commit(model: Tables, state: State) -> None:
    """Make the chain's move."""
    totals = state.totals[0]
    for k in range(totals.steps):
        i = state.chain[k].variable
        shift(model, state, i, state.chain[k].amount)
        if not state.is_unsaved[i]:
            state.is_unsaved[i], state.unsaved[totals.unsaved] = True, i
            totals.unsaved += 1
    totals.energy += totals.objective_change + totals.soft_change
    totals.steps = totals.changes = 0


@inline
def undo(model: Tables, state: State) -> None:
    """Put the rows back as they were before the chain."""
    totals = state.totals[0]
    for k in range(totals.changes - 1, -1, -1):
        change = state.changes[k]
        row = state.rows[change.row]
        row.activity, row.miss = change.activity, change.miss
    if len(model.links):
        for k in range(totals.steps):
            variable = model.variables[state.chain[k].variable]
            for e in range(variable.first_entry, variable.end_entry):
                shift_slopes(model, state, e, -state.chain[k].amount)
    totals.violated = totals.violated_before
    totals.steps = totals.changes = 0


@inline
def push(model: Tables, state: State, i: int, amount: float) -> float:
    """Add a step to the chain and return what it costs."""
    totals = state.totals[0]
    cost = _objective_change(model, state, i, amount)
    totals.objective_change += cost
    state.chain[totals.steps].variable, state.chain[totals.steps].amount = i, amount
    totals.steps += 1
    totals.work += 6 + 3 * (model.variables[i].end_entry - model.variables[i].first_entry)
    for e in range(model.variables[i].first_entry, model.variables[i].end_entry):
        entry = state.entries[e]
        row, change = state.rows[entry.row], state.changes[totals.changes]
        change.row, change.activity, change.miss = entry.row, row.activity, row.miss
        totals.changes += 1
        rise = amount * (entry.slope + entry.square * amount)
        row.activity += rise
        row.miss = miss_at(row, row.activity)
        price = row.weight * (row.miss - change.miss)
        cost += price + row.tilt * rise
        if row.hard:
            totals.violated += int(row.miss > 0) - int(change.miss > 0)
        else:
            totals.soft_change += price
        shift_slopes(model, state, e, amount)
    return cost


@inline
def _objective_change(model: Tables, state: State, i: int, amount: float) -> float:
    slope = state.gradient[i]
    state.totals[0].work += state.totals[0].steps
    for k in range(state.totals[0].steps):
        slope += state.chain[k].amount * coupling(model, state.chain[k].variable, i)
    return amount * (slope + model.variables[i].square * amount)


@inline
def best_partner(
    model: Tables, state: State, r: int, partners: int, scanned: int
) -> tuple[int, float]:
    """The cheapest of a few steps towards mending a row; its amount is 0 if there is none."""
    row, first, count = (
        state.rows[r],
        model.row_starts[r],
        model.row_starts[r + 1] - model.row_starts[r],
    )
    place, best, best_amount, best_cost = below(state, count), 0, 0.0, math.inf
    for _ in range(min(count, scanned)):
        state.totals[0].work += 1
        place = place + 1 if place + 1 < count else 0
        entry = state.entries[model.members[first + place]]
        j, amount = entry.variable, mending_amount(model, state, row, entry)
        if not amount or is_chained(state, j):
            continue
        cost = (
            _objective_change(model, state, j, amount) + penalty_change(model, state, j, amount)[0]
        )
        if cost < best_cost:
            best, best_amount, best_cost = j, amount, cost
        partners -= 1
        if not partners:
            break
    if best_amount and row.upper - row.lower == math.inf:
        # What a unit of this inequality costs to mend: it falls at once, and rises slowly.
        price = max(row.weight + best_cost / row.miss, 0.0)
        row.price = min(price, row.price + (price - row.price) / 4)
    return best, best_amount


@inline
def mending_amount(model: Tables, state: State, row: Any, entry: Any) -> float:
    """The least step that mends a row, or the nearest if that passes its other side; or 0."""
    need = row.lower - row.activity if row.activity < row.lower else row.upper - row.activity
    variable, direction = model.variables[entry.variable], need * entry.slope
    space = (variable.upper if direction > 0 else variable.lower) - state.x[entry.variable]
    if not space or not direction:
        return 0.0
    if variable.is_real:
        amount = abs(need / entry.slope)
    elif abs(space) == 1:
        return space
    else:
        units = (abs(need) - row.tolerance) / abs(entry.slope)
        amount = np.ceil(units)
        if (amount - units) * abs(entry.slope) > row.upper - row.lower + 2 * row.tolerance:
            amount = max(np.rint(units), 1.0)
    return math.copysign(min(amount, abs(space)), direction)


@inline
def is_chained(state: State, i: int) -> bool:
    """Whether the chain has moved this variable."""
    found = False
    for k in range(state.totals[0].steps):
        found |= state.chain[k].variable == i
    return found
