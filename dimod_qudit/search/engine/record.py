"""The best point of a constrained run: feasible first, else the least violating."""

import math

from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.tables import State


@routine
def begin_run(state: State) -> None:
    """Forget what the thread's last run found."""
    for r in range(len(state.rows)):
        state.scales[r].multiplier = 0.0
    state.totals[0].best_energy = state.totals[0].best_miss = math.inf
    state.totals[0].work = 0


@routine
def mark_all_unsaved(state: State) -> None:
    """Call this when the point was set from outside."""
    for i in range(len(state.x)):
        state.is_unsaved[i], state.unsaved[i] = True, i
    state.totals[0].unsaved = len(state.x)


@inline
def keep_if_best(state: State) -> None:
    """Save a feasible point that beats the best."""
    totals = state.totals[0]
    if not totals.violated and totals.energy < totals.best_energy:
        totals.best_energy, totals.best_miss = totals.energy, 0.0
        _save(state)


@routine
def keep_if_nearest(state: State) -> None:
    """Until a feasible point is found, save the one that misses the hard rows by the least."""
    totals = state.totals[0]
    if totals.violated and totals.best_miss:
        miss = 0.0
        totals.work += len(state.rows) // 2
        for r in range(len(state.rows)):
            miss += state.rows[r].miss * state.rows[r].hard
        if miss < totals.best_miss:
            totals.best_miss = miss
            _save(state)


@inline
def _save(state: State) -> None:
    """Copy only what moved, since a descent finds a new best at every step."""
    for k in range(state.totals[0].unsaved):
        i = state.unsaved[k]
        state.best[i], state.is_unsaved[i] = state.x[i], False
    state.totals[0].unsaved = 0
