"""Annealing with constraints: chains of steps, under adaptive weights."""

import math

import numpy as np

from dimod_qudit.samplers.searches.anneal.kernel.budget import Budget, is_spent, progress
from dimod_qudit.samplers.searches.anneal.kernel.chains import attempt, commit, undo
from dimod_qudit.samplers.searches.anneal.kernel.chance import bits, exponential, uniform
from dimod_qudit.samplers.searches.anneal.kernel.jit import entry_point, inline, routine
from dimod_qudit.samplers.searches.anneal.kernel.objective import clipped, scatter
from dimod_qudit.samplers.searches.anneal.kernel.record import (
    begin_read,
    keep_if_best,
    keep_if_nearest,
)
from dimod_qudit.samplers.searches.anneal.kernel.relaxation import relax, tilt
from dimod_qudit.samplers.searches.anneal.kernel.rows import refresh
from dimod_qudit.samplers.searches.anneal.kernel.weights import adapt_weights, restart
from dimod_qudit.samplers.searches.anneal.tables import Model, State

_FIRST_SWEEPS, _LENGTHENING, _SETTLING_SWEEPS, _PARTNERS = 40, 1.4, 30, 16
# Uphill moves a variable and sweep, at the start and end of an anneal.
_UPHILL, _UPHILL_WHEN_RELAXED = (0.07, 0.005), (0.04, 0.01)


@entry_point
def anneal(model: Model, state: State, budget: Budget) -> None:
    """One read, from ``state.x`` if that is given, into ``state.best``."""
    begin_read(state)
    length, turn = budget.stretch * _FIRST_SWEEPS, budget.read
    while True:
        if turn > budget.read or not budget.is_given:
            scatter(model, state)
        restart(model, state, 0.0)
        # The relaxation can mislead where the model is not convex, so every other anneal skips it.
        is_relaxed = model.curvature > 0 and turn % 2 == 0
        if is_relaxed:
            relax(model, state, budget)
            restart(model, state, model.curvature)
        _cool(model, state, budget, budget.sweeps or int(length), is_relaxed)
        if budget.sweeps or is_spent(budget):
            break
        length, turn = length * _LENGTHENING, turn + 1


@routine
def _cool(model: Model, state: State, budget: Budget, sweeps: int, is_relaxed: bool) -> None:
    """One anneal. The temperature follows a falling number of uphill moves, whatever the scale."""
    totals, began, settled = state.totals[0], budget.clock[0], 0
    hot, cold = _UPHILL_WHEN_RELAXED if is_relaxed else _UPHILL
    temperature, reach = (0.3 * model.curvature, 2.0) if is_relaxed else (0.0, math.inf)
    for sweep in range(sweeps + _SETTLING_SWEEPS):
        done, before = progress(budget, sweep, sweeps, began), totals.energy
        if sweep % 64 == 63:
            refresh(model, state)
        if is_relaxed:
            tilt(model, state, done)
        uphill, typical = _sweep(model, state, temperature * (done < 1), reach)
        keep_if_nearest(state)
        if totals.best_energy <= budget.target:
            budget.halt[0] = True
        settled += done >= 1
        is_stuck = totals.energy == before and not totals.violated
        if is_spent(budget) or settled == _SETTLING_SWEEPS or (settled and is_stuck):
            break
        adapt_weights(state, 1.3, 1.0 if settled else 0.93)
        wanted = len(state.x) * hot * (cold / hot) ** done
        temperature = _steered(temperature, typical, wanted, uphill)


@inline
def _steered(temperature: float, typical: float, wanted: float, uphill: int) -> float:
    """Warmer after too few uphill moves, but never above the typical change of a move."""
    if not typical:
        return temperature
    # A count is noisy when it is small, so it then moves the temperature less.
    gain = min(0.1 + wanted / 500, 0.4)
    factor = math.exp(gain * max((wanted - uphill) / (wanted + 1), -2.0))
    return min((temperature or typical / 10) * factor, typical)


@routine
def _sweep(model: Model, state: State, temperature: float, reach: float) -> tuple[int, float]:
    """Try a chain from each variable. Returns the uphill moves made and the mean change tried."""
    totals, uphill, tried = state.totals[0], 0, 0.0
    for i in range(len(state.x)):
        amount = _propose(model, state, i, reach)
        while amount:
            threshold = temperature * exponential(state)
            cost = attempt(model, state, i, amount, threshold, _PARTNERS)
            tried += abs(totals.objective_change + totals.soft_change)
            if not cost < threshold:
                undo(model, state)
                break
            commit(model, state)
            keep_if_best(state)
            uphill += cost > 0
            # A step that pays is tried again at twice the size, which crosses a wide range fast.
            amount = clipped(model, state, i, 2 * amount) if cost < 0 else 0.0
    return uphill, tried / len(state.x)


@inline
def _propose(model: Model, state: State, i: int, reach: float) -> float:
    """A unit step or a log-uniform jump of up to ``reach``, inwards from a bound."""
    variable, x = model.variables[i], state.x[i]
    span = variable.upper - variable.lower
    if span <= 1:
        return variable.lower + variable.upper - 2 * x
    choice = bits(state)
    size = 1.0 if choice & 6 else np.floor((min(span, reach) + 1) ** uniform(state))
    is_up = x == variable.lower or (x < variable.upper and choice & 1)
    return clipped(model, state, i, size if is_up else -size)
