"""Annealing one variable at a time. The only rows are one-hot groups, which move as one."""

import math

import numpy as np

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.objective import clipped, refresh_objective, scatter, shift
from dimod_qudit.search.engine.randomness import bits, exponential, gumbel, uniform
from dimod_qudit.search.engine.tables import State, Tables

# Above this many temperatures a case is never drawn.
_OUT_OF_REACH = 12.0


@entry_point
def anneal(model: Tables, state: State, budget: KernelLimits) -> None:
    """One anneal, into ``state.best``."""
    totals, began = state.totals[0], budget.clock[0]
    totals.best_energy, totals.best_temperature, totals.work = math.inf, 0.0, 0
    if not budget.is_given:
        scatter(model, state)
    _choose_one_of_each(model, state)
    refresh_objective(model, state)
    _descend(model, state, budget, 8)
    hot, cold = _temperatures(model, state)
    if budget.focus:
        hot, cold = (
            min(hot, max(2 * budget.focus, math.sqrt(hot * budget.focus))),
            0.7 * budget.focus,
        )
    lowest = math.inf
    for sweep in range(budget.sweeps):
        done = progress(state, budget, sweep, began)
        temperature = cold * (hot / cold) ** (budget.heat * (1 - done))
        _sweep(model, state, temperature)
        if totals.energy < lowest - 1e-9 * abs(totals.energy):
            lowest, totals.best_temperature = totals.energy, temperature
            if done > 0.2:
                _keep_if_best(state)
        if done >= 1 or is_spent(state, budget):
            break
    refresh_objective(model, state)
    _descend(model, state, budget, 1000)
    if totals.energy <= totals.best_energy:
        return
    # The best point was met while still warm, so it may not be a local minimum.
    for i in range(len(state.x)):
        state.x[i] = state.best[i]
    _choose_one_of_each(model, state)
    refresh_objective(model, state)
    _descend(model, state, budget, 1000)


@routine
def _sweep(model: Tables, state: State, temperature: float) -> None:
    change = 0.0
    for i in range(len(state.x) * (len(state.entries) < len(state.x))):
        variable = model.variables[i]
        if variable.end_entry > variable.first_entry:
            continue
        if variable.upper - variable.lower <= 1 and not variable.is_real:
            amount = variable.lower + variable.upper - 2 * state.x[i]
        else:
            amount = _propose(model, state, i, temperature)
        cost = amount * (state.gradient[i] + variable.square * amount)
        if cost < temperature * exponential(state) and amount:
            shift(model, state, i, amount)
            change += cost
    state.totals[0].energy += change + _sweep_groups(model, state, temperature)
    state.totals[0].work += 2 * len(state.x)


@inline
def _sweep_groups(model: Tables, state: State, temperature: float) -> float:
    """Draw each group's bit afresh, by the Boltzmann weights of all its cases."""
    change = 0.0
    for r in range(len(state.rows)):
        old = new = state.scales[r].place
        slope = state.gradient[old]
        least = slope - temperature * gumbel(state)
        for k in range(model.row_starts[r], model.row_starts[r + 1]):
            i = state.entries[model.members[k]].variable
            if state.gradient[i] < slope + _OUT_OF_REACH * temperature and i != old:
                drawn = state.gradient[i] - temperature * gumbel(state)
                if drawn < least:
                    new, least = i, drawn
        if new != old:
            change += state.gradient[new] - slope
            state.scales[r].place = new
            shift(model, state, old, -1.0)
            shift(model, state, new, 1.0)
    return change


@routine
def _choose_one_of_each(model: Tables, state: State) -> None:
    """Leave one bit set in each group, and note which. A refresh must follow."""
    for r in range(len(state.rows)):
        chosen, highest = 0, -1.0
        for k in range(model.row_starts[r], model.row_starts[r + 1]):
            i = state.entries[model.members[k]].variable
            drawn, state.x[i] = state.x[i] + uniform(state), 0.0
            if drawn > highest:
                chosen, highest = i, drawn
        state.scales[r].place, state.x[chosen] = chosen, 1.0


@inline
def _propose(model: Tables, state: State, i: int, temperature: float) -> float:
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
def _descend(model: Tables, state: State, budget: KernelLimits, most_sweeps: int) -> None:
    """Move each variable in turn to its best value, until none moves."""
    for _ in range(most_sweeps):
        change = 0.0
        for i in range(len(state.x)):
            variable, slope, x = model.variables[i], state.gradient[i], state.x[i]
            if variable.end_entry > variable.first_entry:
                continue
            if variable.square > 0:
                amount = -slope / (2 * variable.square)
                amount = clipped(model, state, i, amount if variable.is_real else np.rint(amount))
            elif slope + variable.square * (variable.lower + variable.upper - 2 * x) < 0:
                amount = variable.upper - x
            else:
                amount = variable.lower - x
            cost = amount * (slope + variable.square * amount)
            if cost < 0:
                shift(model, state, i, amount)
                change += cost
        change += _sweep_groups(model, state, 0.0)
        state.totals[0].energy += change
        if not change or is_spent(state, budget):
            break
    _keep_if_best(state)


@routine
def _temperatures(model: Tables, state: State) -> tuple[float, float]:
    """Where to begin and end, from what it costs to leave a local minimum."""
    count, total, inverse_roots = 0, 0.0, 0.0
    for i in range(len(state.x)):
        variable, x = model.variables[i], state.x[i]
        cost = variable.square
        if variable.end_entry > variable.first_entry:
            cost = (
                state.gradient[i]
                - state.gradient[state.scales[state.entries[variable.first_entry].row].place]
            )
        elif x == variable.lower or x == variable.upper:
            amount = variable.lower + variable.upper - 2 * x
            cost = amount * (state.gradient[i] + variable.square * amount)
        if cost > 0:
            count, total, inverse_roots = count + 1, total + cost, inverse_roots + cost**-0.5
    if not count:
        return 1.0, 1.0
    # The mean follows the large costs, and the power mean the small ones.
    return 0.27 * total / count, 0.04 * (count / inverse_roots) ** 2


@routine
def _keep_if_best(state: State) -> None:
    totals = state.totals[0]
    if totals.energy < totals.best_energy:
        totals.best_energy = totals.energy
        for i in range(len(state.x)):
            state.best[i] = state.x[i]
