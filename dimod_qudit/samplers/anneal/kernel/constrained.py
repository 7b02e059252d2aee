"""Annealing with constraints: chains of steps, under adaptive weights."""

import math

import numpy as np

from dimod_qudit.samplers.anneal.kernel.budget import Budget, is_spent, progress
from dimod_qudit.samplers.anneal.kernel.chains import attempt, commit, undo
from dimod_qudit.samplers.anneal.kernel.chance import bits, exponential, uniform
from dimod_qudit.samplers.anneal.kernel.jit import entry_point, inline, routine
from dimod_qudit.samplers.anneal.kernel.objective import clipped, scatter
from dimod_qudit.samplers.anneal.kernel.record import (
    forget_best,
    keep_if_best,
    keep_if_nearest,
    mark_all_unsaved,
)
from dimod_qudit.samplers.anneal.kernel.rows import refresh
from dimod_qudit.samplers.anneal.kernel.weights import adapt_weights, reset_weights
from dimod_qudit.samplers.anneal.tables import Model, State


@entry_point
def anneal(model: Model, state: State, budget: Budget, is_given: bool) -> None:
    """One read. It starts from ``state.x`` if that is given, and ends in ``state.best``."""
    forget_best(state)
    length = budget.stretch * model.knobs[1]
    while True:
        if not is_given:
            scatter(model, state)
        is_given = False
        mark_all_unsaved(state)
        refresh(model, state)
        keep_if_best(state)
        keep_if_nearest(state)
        reset_weights(model, state)
        _cool(model, state, budget, budget.sweeps or int(length))
        if budget.sweeps or is_spent(budget):
            break
        length *= model.knobs[2]


@routine
def _cool(model: Model, state: State, budget: Budget, sweeps: int) -> None:
    """One anneal. The temperature follows a falling share of uphill moves, whatever the scale."""
    k = model.knobs
    began, temperature = budget.clock[0], 0.0
    hot, cold = k[3], k[4]
    for sweep in range(sweeps):
        done = progress(budget, sweep, sweeps, began)
        share = hot * (cold / hot) ** done
        if sweep % 64 == 63:
            refresh(model, state)
        uphill, typical = _sweep(model, state, temperature)
        keep_if_nearest(state)
        if state.totals[0].best_energy <= budget.target:
            budget.halt[0] = True
        if done >= 1 or is_spent(budget):
            break
        adapt_weights(state, k[5], k[6], k[7])
        wanted = share * len(state.x)
        if not temperature:
            temperature = k[11] * typical
        temperature *= math.exp(k[8] * max((wanted - uphill) / (wanted + k[13]), -2.0))
        temperature = min(temperature, k[12] * typical) if typical else temperature


@routine
def _sweep(model: Model, state: State, temperature: float) -> tuple[int, float]:
    """Try a chain from each variable. Returns the uphill moves made and the mean change tried."""
    totals, uphill, tried = state.totals[0], 0, 0.0
    length, partners = int(model.knobs[9]), int(model.knobs[10])
    for i in range(len(state.x)):
        amount = _propose(model, state, i)
        while amount:
            threshold = temperature * exponential(state)
            cost = attempt(model, state, i, amount, threshold, length, partners)
            change = totals.objective_change + totals.soft_change
            tried += abs(change)
            if cost >= threshold:
                undo(model, state)
                break
            commit(model, state)
            keep_if_best(state)
            uphill += cost > 0
            # A step that pays is tried again at twice the size, which crosses a wide range fast.
            amount = clipped(model, state, i, 2 * amount) if cost < 0 else 0.0
    return uphill, tried / len(state.x)


@inline
def _propose(model: Model, state: State, i: int) -> float:
    """A unit step or a log-uniform jump, inwards from a bound."""
    variable, x = model.variables[i], state.x[i]
    span = variable.upper - variable.lower
    if span <= 1:
        return variable.lower + variable.upper - 2 * x
    choice = bits(state)
    size = 1.0 if choice & 6 else np.floor((span + 1) ** uniform(state))
    is_up = x == variable.lower or (x < variable.upper and choice & 1)
    return clipped(model, state, i, size if is_up else -size)
