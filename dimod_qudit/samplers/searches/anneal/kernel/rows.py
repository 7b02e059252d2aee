"""The rows' activities and violations, kept in step with the point."""

from typing import Any

from dimod_qudit.samplers.searches.anneal.kernel.jit import inline, routine
from dimod_qudit.samplers.searches.anneal.kernel.objective import refresh_objective
from dimod_qudit.samplers.searches.anneal.tables import Model, State


@inline
def miss_at(row: Any, activity: float) -> float:
    """The row's violation at this activity, squared if the row prices it so."""
    miss = max(row.lower - activity, activity - row.upper)
    if miss <= row.tolerance:
        return 0.0
    return miss * miss if row.squared else miss


@inline
def penalty_change(model: Model, state: State, i: int, amount: float) -> float:
    """What moving one variable would add to the price of its rows."""
    change = 0.0
    for e in range(model.variables[i].first_entry, model.variables[i].end_entry):
        entry = state.entries[e]
        row = state.rows[entry.row]
        rise = amount * (entry.slope + entry.square * amount)
        change += row.weight * (miss_at(row, row.activity + rise) - row.miss) + row.tilt * rise
    return change


@inline
def shift_slopes(model: Model, state: State, entry: Any, amount: float) -> None:
    """In a quadratic row, one variable's move changes the slopes of its partners."""
    for k in range(entry.first_link, entry.end_link):
        state.entries[model.links[k].entry].slope += amount * model.links[k].bias


@routine
def refresh(model: Model, state: State) -> None:
    """Recompute everything from the point, which clears any rounding drift."""
    refresh_objective(model, state)
    for e in range(len(state.entries)):
        state.entries[e].slope = state.entries[e].linear
    for e in range(len(state.entries)):
        shift_slopes(model, state, state.entries[e], state.x[state.entries[e].variable])
    totals = state.totals[0]
    totals.violated = 0
    for r in range(len(state.rows)):
        row, activity = state.rows[r], 0.0
        for k in range(row.first_member, row.end_member):
            entry = state.entries[model.members[k]]
            activity += state.x[entry.variable] * (entry.slope + entry.linear) / 2
        row.activity, row.miss = activity, miss_at(row, activity)
        if row.hard:
            totals.violated += row.miss > 0
        else:
            totals.energy += row.weight * row.miss
