"""Annealing with constraints: chains of steps, under adaptive weights."""

import math

import numpy as np

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.chains import attempt, commit, undo
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.objective import VAST, clipped, scatter
from dimod_qudit.search.engine.randomness import bits, exponential, uniform
from dimod_qudit.search.engine.record import begin_run, keep_if_best, keep_if_nearest
from dimod_qudit.search.engine.rows import penalty_change, refresh, room
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import adapt_weights, restart
from dimod_qudit.search.workers.annealing.relaxation import relax, tilt

# Cold sweeps at the end, in which the weights rise until the rows hold; and the candidates for each
# step of a chain, few enough that a long row costs no more than a short one.
_SETTLING_SWEEPS, _PARTNERS = 30, 16
# Uphill moves a variable and sweep, at the start and end of an anneal.
_UPHILL, _UPHILL_WHEN_RELAXED = (0.07, 0.005), (0.04, 0.01)
# Chains get at least this share of their turns, and all of them unless they are this many times
# dearer than single steps for each move that they make.
_FEWEST_CHAINS, _CHAIN_WORTH = 0.1, 4.0
# The share of the chains that are tried although the rows' prices speak against them.
_LONG_SHOTS = 0.05


@entry_point
def anneal(model: Tables, state: State, budget: KernelLimits) -> None:
    """One anneal, into ``state.best``. Its temperature follows a falling count of uphill moves."""
    begin_run(state)
    if not budget.is_given:
        scatter(model, state)
    restart(model, state, 0.0)
    if budget.is_relaxed:
        relax(model, state, budget)
        restart(model, state, model.curvature)

    # Not a function of its own: each level of calls compiles all that is below it once more.
    totals, began, settled = state.totals[0], budget.clock[0], 0
    hot, cold = _UPHILL_WHEN_RELAXED if budget.is_relaxed else _UPHILL
    temperature, reach = (0.3 * model.curvature, 2.0) if budget.is_relaxed else (0.0, math.inf)
    totals.chain_share, totals.depth = 1.0, len(state.chain)
    for sweep in range(budget.sweeps + _SETTLING_SWEEPS):
        done, before = progress(state, budget, sweep, began), totals.energy
        if sweep % 64 == 63:
            refresh(model, state)
        if budget.is_relaxed:
            tilt(model, state, done)
        if done >= 1:
            totals.chain_share, totals.depth = 1.0, len(state.chain)
        uphill, typical = _sweep(model, state, budget, temperature * (done < 1), reach)
        keep_if_nearest(state)
        settled += done >= 1
        is_stuck = totals.energy == before and not totals.violated
        if is_spent(state, budget) or settled == _SETTLING_SWEEPS or (settled and is_stuck):
            break
        adapt_weights(state, 1.3, 1.0 if settled else 0.93)
        wanted = len(state.x) * cold * (hot / cold) ** (budget.heat * (1 - done))
        temperature = steered(temperature, typical, wanted, uphill)


@inline
def steered(temperature: float, typical: float, wanted: float, uphill: int) -> float:
    """Warmer after too few uphill moves, but never above the typical change of a move."""
    if not typical:
        return temperature
    # A count is noisy when it is small, so it then moves the temperature less.
    gain = min(0.1 + wanted / 500, 0.4)
    factor = math.exp(gain * max((wanted - uphill) / (wanted + 1), -2.0))
    return min((temperature or typical / 10) * factor, typical)


@routine
def _sweep(
    model: Tables, state: State, budget: KernelLimits, temperature: float, reach: float
) -> tuple[int, float]:
    """Try a move of each variable. Returns the uphill moves made and the mean change tried."""
    totals, uphill, tried, began = state.totals[0], 0, 0.0, state.totals[0].work
    singles, chains, chain_work, longest = 0, 0, 0, 0
    for i in range(len(state.x)):
        if i & 255 == 255 and is_spent(state, budget):
            break
        amount = propose(model, state, i, reach)
        while amount:
            threshold = temperature * exponential(state)
            change = amount * (state.gradient[i] + model.variables[i].square * amount)
            # Most steps fail, and looking at one costs far less than taking it back.
            price, soft_price, mending = penalty_change(model, state, i, amount)
            is_chain = not change + price < threshold
            share = totals.chain_share * (1.0 if change + mending < threshold else _LONG_SHOTS)
            if is_chain and not (mending < math.inf and uniform(state) < share):
                tried += abs(change + soft_price)
                break
            depth = totals.depth if not is_chain or bits(state) & 31 else len(state.chain)
            before = totals.work
            cost = attempt(model, state, i, amount, threshold, _PARTNERS, depth)
            chain_work += is_chain * (totals.work - before)
            tried += abs(totals.objective_change + totals.soft_change)
            if not cost < threshold:
                undo(model, state)
                break
            longest = max(longest, totals.steps)
            singles, chains = singles + (not is_chain), chains + is_chain
            commit(model, state)
            keep_if_best(state)
            uphill += cost > 0
            # A step that pays is tried again at twice the size, which crosses a wide range fast.
            amount = clipped(model, state, i, 2 * amount) if cost < 0 else 0.0

    if chains + singles:
        worth = (
            (chains + 1) * (totals.work - began - chain_work) / ((singles + 1) * (chain_work + 1))
        )
        share = min(max(_CHAIN_WORTH * worth, _FEWEST_CHAINS), 1.0)
        totals.chain_share += (share - totals.chain_share) / 4
    shorter = totals.depth - (bits(state) & 3 == 0)
    totals.depth = min(max(longest + 1, shorter, 4), len(state.chain))
    return uphill, tried / len(state.x)


@inline
def propose(model: Tables, state: State, i: int, reach: float) -> float:
    """A unit step, a log-uniform jump of up to ``reach`` or one to the nearest row's side."""
    variable, x = model.variables[i], state.x[i]
    span = variable.upper - variable.lower
    if span <= 1 and not variable.is_real:
        return variable.lower + variable.upper - 2 * x
    choice = bits(state)
    sign = 1.0 if x == variable.lower or (x < variable.upper and choice & 1) else -1.0
    if variable.is_real:
        size = room(model, state, i, sign) if choice & 2 else 0.0
        size = size or min(span, abs(x) + 100) * 1e-4 ** uniform(state)
    elif choice & 6:
        size = 1.0
    else:
        size = np.floor((min(span if span < VAST else abs(x) + 100, reach) + 1) ** uniform(state))
        if span > 64 and reach > span and choice & 8:
            size = np.floor(room(model, state, i, sign)) or size
    return clipped(model, state, i, sign * size)
