"""Annealing without constraints: one variable at a time."""

import math

import numpy as np

from dimod_qudit.samplers.searches.anneal.kernel.budget import Budget, is_spent, progress
from dimod_qudit.samplers.searches.anneal.kernel.chance import bits, exponential, uniform
from dimod_qudit.samplers.searches.anneal.kernel.jit import entry_point, inline, routine
from dimod_qudit.samplers.searches.anneal.kernel.objective import (
    clipped,
    refresh_objective,
    scatter,
    shift,
)
from dimod_qudit.samplers.searches.anneal.tables import Model, State


@entry_point
def anneal(model: Model, state: State, budget: Budget) -> None:
    """One read, from ``state.x`` if that is given, into ``state.best``."""
    totals = state.totals[0]
    totals.best_energy = math.inf
    if not budget.is_given:
        scatter(model, state)
    refresh_objective(model, state)
    _descend(model, state, budget, 8)
    hot, cold = _temperatures(model, state)
    length = budget.stretch * 2 * math.sqrt(len(state.x))
    while not is_spent(budget):
        sweeps, began = budget.sweeps or int(length), budget.clock[0]
        for sweep in range(sweeps):
            done = progress(budget, sweep, sweeps, began)
            _sweep(model, state, hot * (cold / hot) ** done)
            if done > 0.5:
                _keep_if_best(state, budget)
            if done >= 1 or is_spent(budget):
                break
        refresh_objective(model, state)
        _descend(model, state, budget, 1000)
        if budget.sweeps:
            break
        length *= 1.5


@routine
def _sweep(model: Model, state: State, temperature: float) -> None:
    change = 0.0
    for i in range(len(state.x)):
        variable = model.variables[i]
        if variable.upper - variable.lower <= 1:
            amount = variable.lower + variable.upper - 2 * state.x[i]
        else:
            amount = _propose(model, state, i, temperature)
        cost = amount * (state.gradient[i] + variable.square * amount)
        if cost < temperature * exponential(state) and amount:
            shift(model, state, i, amount)
            change += cost
    state.totals[0].energy += change


@inline
def _propose(model: Model, state: State, i: int, temperature: float) -> float:
    """A step for a wide integer: across its range, to near its minimum, or by one."""
    variable, x, choice = model.variables[i], state.x[i], bits(state)
    sign = 1.0 if choice & 1 else -1.0
    at_bound = x == variable.lower or x == variable.upper
    if at_bound and choice & 6:
        return variable.lower + variable.upper - 2 * x
    if variable.square > 0:
        noise = sign * math.sqrt(temperature * exponential(state) / variable.square)
        amount = np.rint(noise - state.gradient[i] / (2 * variable.square))
    elif choice & 8:
        amount = sign * math.floor((variable.upper - variable.lower + 1) ** uniform(state))
    else:
        amount = sign * math.inf
    return clipped(model, state, i, amount if amount else sign)


@routine
def _descend(model: Model, state: State, budget: Budget, most_sweeps: int) -> None:
    """Move each variable in turn to its best value, until none moves."""
    for _ in range(most_sweeps):
        change = 0.0
        for i in range(len(state.x)):
            variable, slope, x = model.variables[i], state.gradient[i], state.x[i]
            if variable.square > 0:
                amount = clipped(model, state, i, np.rint(-slope / (2 * variable.square)))
            elif slope + variable.square * (variable.lower + variable.upper - 2 * x) < 0:
                amount = variable.upper - x
            else:
                amount = variable.lower - x
            cost = amount * (slope + variable.square * amount)
            if cost < 0:
                shift(model, state, i, amount)
                change += cost
        state.totals[0].energy += change
        if not change or is_spent(budget):
            break
    _keep_if_best(state, budget)


@routine
def _temperatures(model: Model, state: State) -> tuple[float, float]:
    """Where to begin and end, from what it costs to leave a local minimum."""
    count, total, inverse_roots = 0, 0.0, 0.0
    for i in range(len(state.x)):
        variable, x = model.variables[i], state.x[i]
        cost = variable.square
        if x == variable.lower or x == variable.upper:
            amount = variable.lower + variable.upper - 2 * x
            cost = amount * (state.gradient[i] + variable.square * amount)
        if cost > 0:
            count, total, inverse_roots = count + 1, total + cost, inverse_roots + cost**-0.5
    if not count:
        return 1.0, 1.0
    # The mean follows the large costs, and the power mean the small ones.
    return 0.27 * total / count, 0.04 * (count / inverse_roots) ** 2


@routine
def _keep_if_best(state: State, budget: Budget) -> None:
    totals = state.totals[0]
    if totals.energy < totals.best_energy:
        totals.best_energy = totals.energy
        for i in range(len(state.x)):
            state.best[i] = state.x[i]
        if totals.energy <= budget.target:
            budget.halt[0] = True
