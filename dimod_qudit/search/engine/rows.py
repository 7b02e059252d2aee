"""The rows' activities and violations, kept in step with the point."""

import math
from typing import Any

from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.objective import VAST, refresh_objective
from dimod_qudit.search.engine.tables import State, Tables


@inline
def miss_at(row: Any, activity: float) -> float:
    """The row's violation at this activity, squared if the row prices it so."""
    miss = max(row.lower - activity, activity - row.upper)
    miss = miss if miss > row.tolerance else 0.0
    return miss * miss if row.squared else miss


@inline
def penalty_change(
    model: Tables, state: State, i: int, amount: float
) -> tuple[float, float, float]:
    """What a step would add to the penalties of all rows, and of the soft ones.

    The third number is about the least that mending its harm would cost; infinite if it does none.
    """
    variable, change, soft, harms = model.variables[i], 0.0, 0.0, False
    mending = 0.0
    state.totals[0].work += 4 + variable.end_entry - variable.first_entry
    for e in range(variable.first_entry, variable.end_entry):
        entry = state.entries[e]
        row = state.rows[entry.row]
        rise = amount * (entry.slope + entry.square * amount)
        harm = miss_at(row, row.activity + rise) - row.miss
        price = row.weight * harm
        mending += min(row.price, row.weight) * harm if harm > 0 else price
        change += price + row.tilt * rise
        soft += 0.0 if row.hard else price
        harms |= price > 0
    return change, soft, mending if harms else math.inf


@inline
def room(model: Tables, state: State, i: int, sign: float) -> float:
    """How far a variable can move before it breaks a row that holds now; 0 if no row stops it."""
    variable = model.variables[i]
    size = variable.upper - state.x[i] if sign > 0 else state.x[i] - variable.lower
    for e in range(variable.first_entry, variable.end_entry):
        row, slope = state.rows[state.entries[e].row], sign * state.entries[e].slope
        if slope and not row.miss:
            size = min(size, ((row.upper if slope > 0 else row.lower) - row.activity) / slope)
    return size if 0 < size < VAST else 0.0


@inline
def shift_slopes(model: Tables, state: State, e: int, amount: float) -> None:
    """In a quadratic row, the move of an entry's variable changes the slopes of its partners."""
    if len(model.links):
        state.totals[0].work += model.link_starts[e + 1] - model.link_starts[e]
        for k in range(model.link_starts[e], model.link_starts[e + 1]):
            state.entries[model.links[k].entry].slope += amount * model.links[k].bias


@routine
def refresh(model: Tables, state: State) -> None:
    """Recompute everything from the point, which clears any rounding drift."""
    refresh_objective(model, state)
    for e in range(len(state.entries)):
        state.entries[e].slope = model.linear[e]
    for e in range(len(state.entries)):
        shift_slopes(model, state, e, state.x[state.entries[e].variable])
    totals = state.totals[0]
    totals.violated = 0
    totals.work += 4 * len(state.entries)
    for r in range(len(state.rows)):
        row, activity = state.rows[r], 0.0
        for k in range(model.row_starts[r], model.row_starts[r + 1]):
            e = model.members[k]
            entry = state.entries[e]
            activity += state.x[entry.variable] * (entry.slope + model.linear[e]) / 2
        row.activity, row.miss = activity, miss_at(row, activity)
        if row.hard:
            totals.violated += row.miss > 0
        else:
            totals.energy += row.weight * row.miss
