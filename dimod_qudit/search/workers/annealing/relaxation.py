"""A start for convex models with wide ranges: the continuous optimum, and the rows' prices there.

Near that optimum the objective leans on its rows far harder than it curves, so that only moves
exactly along the rows would be accepted. Tilting it by the rows' multipliers takes the lean away.
"""

import math
from typing import Any

from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_spent
from dimod_qudit.search.engine.objective import clipped, shift
from dimod_qudit.search.engine.randomness import uniform
from dimod_qudit.search.engine.rows import shift_slopes
from dimod_qudit.search.engine.tables import State, Tables

# It is only a start, so it ends once its steps are far below what rounding will undo.
_MOST_SWEEPS, _SETTLED_STEP = 500, 0.03


@routine
def relax(model: Tables, state: State, budget: KernelLimits) -> None:
    """Coordinate descent on an augmented Lagrangian, then rounding. A refresh must follow."""
    for r in range(len(state.rows)):
        scale = state.scales[r]
        scale.stiffness = model.curvature / scale.stride**2 / 2
    for _ in range(_MOST_SWEEPS):
        longest = 0.0
        for i in range(len(state.x)):
            longest = max(longest, abs(_descend(model, state, i)))
        for r in range(len(state.rows)):
            row, scale = state.rows[r], state.scales[r]
            change = _pull(row, scale) - scale.multiplier
            scale.multiplier += change / 2
            longest = max(longest, abs(change) / (scale.stiffness * scale.stride))
        if longest < _SETTLED_STEP or is_spent(state, budget):
            break
    for i in range(len(state.x)):
        variable = model.variables[i]
        rounded = state.x[i] if variable.is_real else math.floor(state.x[i] + uniform(state))
        state.x[i] = min(max(rounded, variable.lower), variable.upper)


@routine
def tilt(model: Tables, state: State, done: float) -> None:
    """Take the multipliers off the objective; an inequality gets some back as the anneal ends."""
    for r in range(len(state.rows)):
        row, scale, kept = state.rows[r], state.scales[r], 0.0
        if scale.multiplier and row.lower < row.upper:
            # What is left makes a step away from the row cost about as much as the curvature.
            gentle = model.curvature / abs(scale.multiplier * scale.stride) / 2
            kept = min(gentle, 1.0) ** (1 - done / 4)
        row.tilt = scale.multiplier * (1 - kept) * row.hard


@inline
def _descend(model: Tables, state: State, i: int) -> float:
    """Move one variable to its continuous minimum, and return by how much."""
    variable = model.variables[i]
    slope, curvature = state.gradient[i], 2 * max(variable.square, 1e-3 * model.curvature)
    for e in range(variable.first_entry, variable.end_entry):
        entry = state.entries[e]
        row, scale = state.rows[entry.row], state.scales[entry.row]
        slope += _pull(row, scale) * entry.slope
        curvature += scale.stiffness * entry.slope**2 + 2 * abs(_pull(row, scale) * entry.square)
    amount = clipped(model, state, i, -slope / curvature)
    if amount:
        shift(model, state, i, amount)
        for e in range(variable.first_entry, variable.end_entry):
            entry = state.entries[e]
            state.rows[entry.row].activity += amount * (entry.slope + entry.square * amount)
            shift_slopes(model, state, e, amount)
    return amount


@inline
def _pull(row: Any, scale: Any) -> float:
    """The price of a unit of the row's activity; a soft row's is at most its weight."""
    aim = row.activity + scale.multiplier / scale.stiffness
    pull = scale.stiffness * (aim - min(max(aim, row.lower), row.upper))
    return pull if row.hard else min(max(pull, -row.weight), row.weight)
