"""The point, its gradient and its energy, kept in step."""

import math

import numpy as np

from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.randomness import uniform
from dimod_qudit.search.engine.tables import State, Tables

# A range this wide stands for no bound, and its far values are of no use.
VAST = 1e9


@inline
def shift(model: Tables, state: State, i: int, amount: float) -> None:
    """Move one variable and update the gradient."""
    state.x[i] += amount
    if len(model.narrow):
        state.totals[0].work += 4 + len(state.gradient) // 12
        for j in range(len(state.gradient)):
            state.gradient[j] += amount * model.narrow[i, j]
    elif len(model.dense):
        state.totals[0].work += 4 + len(state.gradient) // 8
        for j in range(len(state.gradient)):
            state.gradient[j] += amount * model.dense[i, j]
    else:
        state.totals[0].work += 4 + (model.starts[i + 1] - model.starts[i]) // 2
        for k in range(model.starts[i], model.starts[i + 1]):
            state.gradient[model.neighbours[k]] += amount * model.couplings[k]


@inline
def coupling(model: Tables, i: int, j: int) -> float:
    """How much a unit of ``i`` adds to the slope of ``j``."""
    if len(model.narrow):
        return model.narrow[i, j]
    if len(model.dense):
        return model.dense[i, j]
    low, high = np.int64(model.starts[i]), np.int64(model.starts[i + 1])
    while low < high:
        middle = (low + high) >> 1
        if model.neighbours[middle] == j:
            return model.couplings[middle]
        if model.neighbours[middle] < j:
            low = middle + 1
        else:
            high = middle
    return 0.0


@inline
def clipped(model: Tables, state: State, i: int, amount: float) -> float:
    """As much of ``amount`` as the bounds of ``i`` allow."""
    variable = model.variables[i]
    return min(max(amount, variable.lower - state.x[i]), variable.upper - state.x[i])


@routine
def scatter(model: Tables, state: State) -> None:
    """Draw a random point; a refresh must follow."""
    for i in range(len(state.x)):
        lower, upper = model.variables[i].lower, model.variables[i].upper
        if upper - lower >= VAST:
            state.x[i] = min(max(0.0, lower), upper)
        elif model.variables[i].is_real:
            state.x[i] = lower + uniform(state) * (upper - lower)
        else:
            state.x[i] = min(lower + math.floor(uniform(state) * (upper - lower + 1)), upper)


@routine
def refresh_objective(model: Tables, state: State) -> None:
    """Recompute the gradient and energy from the point, which clears any rounding drift."""
    for i in range(len(state.x)):
        state.gradient[i] = model.variables[i].linear
    for i in range(len(state.x)):
        value, state.x[i] = state.x[i], 0.0
        if value:
            shift(model, state, i, value)
    energy = model.offset
    for i in range(len(state.x)):
        energy += state.x[i] * (state.gradient[i] + model.variables[i].linear) / 2
    state.totals[0].energy = energy
