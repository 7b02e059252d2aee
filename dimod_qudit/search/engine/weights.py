"""The price of violating each hard row, which adapts as the search goes."""

import math

from dimod_qudit.search.compile.jit import routine
from dimod_qudit.search.engine.record import keep_if_best, keep_if_nearest, mark_all_unsaved
from dimod_qudit.search.engine.rows import refresh
from dimod_qudit.search.engine.tables import State, Tables


@routine
def restart(model: Tables, state: State, cost: float) -> float:
    """Begin from a new point, pricing a typical step out of a row at a few times ``cost``.

    A cost of 0 stands for that of a typical step of the objective, which is then returned.
    """
    mark_all_unsaved(state)
    refresh(model, state)
    keep_if_best(state)
    keep_if_nearest(state)
    if not cost:
        for i in range(len(state.x)):
            cost += (abs(state.gradient[i]) + abs(model.variables[i].square)) / len(state.x)
    for r in range(len(state.rows)):
        row, size = state.rows[r], 0.0
        first, end = model.row_starts[r], model.row_starts[r + 1]
        for k in range(first, end):
            entry = state.entries[model.members[k]]
            size += (entry.slope**2 + entry.square**2) / (end - first)
        state.scales[r].stride, row.tilt = size**0.5 or 1.0, 0.0
        # Mending an equality may gain any amount, so no chain is ruled out for it.
        row.price = 0.0 if row.upper - row.lower == math.inf else -math.inf
        if row.hard:
            row.weight = 4 * (cost or 1.0) / state.scales[r].stride
    return cost or 1.0


@routine
def adapt_weights(state: State, growth: float, decay: float) -> None:
    """Raise the weights of the violated rows; lower all of them while every row holds."""
    state.totals[0].work += len(state.rows)
    relief = 1.0 if state.totals[0].violated else decay
    for r in range(len(state.rows)):
        row = state.rows[r]
        if row.hard:
            row.weight = min(max(row.weight * (growth if row.miss else relief), 1e-100), 1e100)
