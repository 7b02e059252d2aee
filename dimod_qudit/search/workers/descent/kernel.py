"""Repair and steepest descent with the annealer's chains."""

import math

from dimod_qudit.search.compile.jit import entry_point, routine
from dimod_qudit.search.engine.chains import attempt, commit, undo
from dimod_qudit.search.engine.limits import KernelLimits, is_spent
from dimod_qudit.search.engine.objective import clipped
from dimod_qudit.search.engine.record import begin_run, keep_if_best, keep_if_nearest
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import adapt_weights, restart

# A point is polished only once, so it can afford more rounds and candidates than an anneal.
_REPAIR_ROUNDS, _PARTNERS = 100, 64
# Rounding can make a cycle of moves look like a descent.
_MOST_PASSES = 10_000


@entry_point
def polish(model: Tables, state: State, budget: KernelLimits) -> None:
    """Improve ``state.x`` into ``state.best``."""
    begin_run(state)
    restart(model, state, 0.0)
    totals = state.totals[0]
    for _ in range(_REPAIR_ROUNDS):
        if not totals.violated or is_spent(state, budget):
            break
        adapt_weights(state, 2.0, 1.0)
        _descend(model, state, budget)
        keep_if_nearest(state)
    if not totals.violated:
        # From here on no gain pays for a violation.
        for r in range(len(state.rows)):
            if state.rows[r].hard:
                state.rows[r].weight *= 1e6
        _descend(model, state, budget)


@routine
def _descend(model: Tables, state: State, budget: KernelLimits) -> None:
    """Make the steepest moves until none gains, or until the rows hold if they did not.

    Finding the steepest takes a pass over all variables, so the next pass also makes the moves
    that are nearly as steep.
    """
    totals, was_feasible, bar = state.totals[0], not state.totals[0].violated, -math.inf
    for _ in range(_MOST_PASSES):
        noise = -1e-12 * abs(totals.energy)
        steepest = _pass(model, state, min(bar, noise), noise, was_feasible)
        if steepest >= noise or is_spent(state, budget) or not (was_feasible or totals.violated):
            break
        bar = 0.9 * steepest


@routine
def _pass(model: Tables, state: State, bar: float, noise: float, stay_feasible: bool) -> float:
    """Make the moves that cost less than ``bar``, and return the least cost seen."""
    totals, steepest = state.totals[0], 0.0
    for i in range(len(state.x)):
        for sign in (1.0, -1.0):
            size, room = 1.0, abs(clipped(model, state, i, sign * math.inf))
            while size <= room:
                cost = attempt(model, state, i, sign * size, noise, _PARTNERS, len(state.chain))
                if stay_feasible:
                    change = totals.objective_change + totals.soft_change
                    cost = math.inf if totals.violated else change
                steepest = min(steepest, cost)
                if cost < bar:
                    commit(model, state)
                    keep_if_best(state)
                    break
                undo(model, state)
                size = size + 1 if size < 8 or size == room else min(2 * size, room)
    return steepest
