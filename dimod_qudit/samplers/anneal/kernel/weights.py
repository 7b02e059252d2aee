"""The price of violating each hard row, which adapts as the search goes."""

from dimod_qudit.samplers.anneal.kernel.jit import routine
from dimod_qudit.samplers.anneal.tables import Model, State


@routine
def reset_weights(model: Model, state: State) -> None:
    """Price a typical step out of each row like a typical step of the objective."""
    slope = 0.0
    for i in range(len(state.x)):
        slope += (abs(state.gradient[i]) + abs(model.variables[i].square)) / len(state.x)
    for r in range(len(state.rows)):
        row, size = state.rows[r], 0.0
        for k in range(row.first_member, row.end_member):
            entry = state.entries[model.members[k]]
            size += (abs(entry.slope) + abs(entry.square)) / (row.end_member - row.first_member)
        if row.hard:
            row.weight = model.knobs[0] * (slope or 1.0) / (size or 1.0)


@routine
def adapt_weights(state: State, growth: float, decay: float, idle: float) -> None:
    """Raise the weights of the violated rows; lower all of them while every row holds."""
    relief = idle if state.totals[0].violated else decay
    for r in range(len(state.rows)):
        row = state.rows[r]
        if row.hard:
            row.weight = min(max(row.weight * (growth if row.miss else relief), 1e-100), 1e100)
