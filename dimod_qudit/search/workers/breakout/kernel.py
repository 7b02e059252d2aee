"""Tabu search on the violated rows, whose weights grow until the search breaks out.

Annealing wanders where feasible points are rare. This search works only on what is wrong, as
Feasibility Jump and Local-MIP do. Once all rows hold, it treats the objective as one more row,
which asks for a lower energy than the best so far.
"""

import math

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.chains import commit, mending_amount, push
from dimod_qudit.search.engine.limits import KernelLimits, is_spent
from dimod_qudit.search.engine.objective import clipped, scatter
from dimod_qudit.search.engine.randomness import below, uniform
from dimod_qudit.search.engine.record import begin_run, keep_if_best, keep_if_nearest
from dimod_qudit.search.engine.rows import miss_at, refresh
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import restart

# A step looks at a sample of the moves, so that its cost does not grow with the model.
_ROWS_TRIED, _MEMBERS_TRIED, _MEMBERS_SCANNED, _GAINS_TRIED = 3, 24, 2000, 12
# A random tenure breaks the cycles that a fixed one would allow.
_SHORTEST_TENURE, _TENURES = 3, 10


@entry_point
def search(model: Tables, state: State, budget: KernelLimits) -> None:
    """As many moves as ``budget.sweeps`` sweeps would try, into ``state.best``."""
    begin_run(state)
    if not budget.is_given:
        scatter(model, state)
    typical = restart(model, state, 0.0)
    totals, size = state.totals[0], len(state.x)
    for r in range(len(state.rows)):
        if state.rows[r].hard:
            state.rows[r].weight = 1.0
    for k in range(2 * size):
        state.frozen[k] = 0
    _list_broken(state)
    pull, fewest = 0.0, totals.violated
    for step in range(1, max(budget.sweeps * size // 8, 100)):
        if is_spent(state, budget):
            break
        if step % (16 * size + 4096) == 0:
            refresh(model, state)
            _list_broken(state)
        wants_less, rows = totals.energy >= totals.best_energy, min(totals.violated, _ROWS_TRIED)
        i, amount, cost = _best_move(model, state, step, pull, wants_less, rows)
        if not cost < 0:
            for k in range(min(totals.violated, 256)):
                state.rows[
                    state.broken[k if totals.violated <= 256 else below(state, totals.violated)]
                ].weight += 1
            totals.work += min(totals.violated, 256)
            if wants_less and not totals.violated:
                pull += 1 / typical
            i, amount, cost = _best_move(model, state, step, pull, not rows, min(rows, 1))
        if amount:
            _make(model, state, i, amount)
            tenure = _SHORTEST_TENURE + below(state, _TENURES)
            state.frozen[2 * i + (amount < 0)] = step + min(tenure, size // 2 + 1)
            keep_if_best(state)
            if 0 < totals.violated < fewest and (totals.violated < 64 or step % 64 == 0):
                fewest = totals.violated
                keep_if_nearest(state)


@routine
def _best_move(
    model: Tables, state: State, step: int, pull: float, wants_less: bool, rows: int
) -> tuple[int, float, float]:
    """The best of some steps that mend a row or, if ``wants_less``, lower the energy."""
    totals, best, best_amount, best_cost = state.totals[0], 0, 0.0, math.inf
    first = below(state, totals.violated)
    for turn in range(rows + wants_less):
        is_row = turn < rows
        r = state.broken[(first + turn) % totals.violated] if is_row else 0
        count = model.row_starts[r + 1] - model.row_starts[r] if is_row else len(state.x)
        place, left = below(state, count), _MEMBERS_TRIED if is_row else _GAINS_TRIED
        for _ in range(min(count, _MEMBERS_SCANNED if is_row else 8 * _GAINS_TRIED)):
            totals.work += 1
            if is_row:
                place = place + 1 if place + 1 < count else 0
                entry = state.entries[model.members[model.row_starts[r] + place]]
                i = int(entry.variable)
                amount = mending_amount(model, state, state.rows[r], entry)
            else:
                i = below(state, count)
                amount = _gaining_amount(model, state, i)
            if not amount or state.frozen[2 * i + (amount > 0)] > step:
                continue
            cost = _cost(model, state, i, amount, pull) + 1e-6 * uniform(state)
            if cost < best_cost:
                best, best_amount, best_cost = i, amount, cost
            left -= 1
            if not left:
                break
    return best, best_amount, best_cost


@inline
def _gaining_amount(model: Tables, state: State, i: int) -> float:
    """A small step downhill. Where soft rows have a say, either way may be."""
    variable, slope = model.variables[i], state.gradient[i]
    if not slope and not state.totals[0].has_soft:
        return 0.0
    sign = -slope if slope else uniform(state) - 0.5
    size = (0.01 * abs(state.x[i]) + 0.01) * uniform(state) if variable.is_real else 1.0
    return clipped(model, state, i, math.copysign(size, sign))


@inline
def _cost(model: Tables, state: State, i: int, amount: float, pull: float) -> float:
    """The change in the weighted violations, and in the energy as far as it is above the best."""
    variable, totals, cost = model.variables[i], state.totals[0], 0.0
    change = amount * (state.gradient[i] + variable.square * amount)
    totals.work += 4 + 2 * (variable.end_entry - variable.first_entry)
    for e in range(variable.first_entry, variable.end_entry):
        entry = state.entries[e]
        row = state.rows[entry.row]
        miss = miss_at(row, row.activity + amount * (entry.slope + entry.square * amount))
        if miss == row.miss:
            continue
        if row.hard:
            stride = state.scales[entry.row].stride
            cost += row.weight * (_harm(miss, stride) - _harm(row.miss, stride))
        else:
            change += row.weight * (miss - row.miss)
    return cost + pull * change


@inline
def _harm(miss: float, stride: float) -> float:
    """Concave, so that a big-M row broken by M weighs little more than one broken by a step."""
    return 0.5 + math.sqrt(miss / stride) if miss else 0.0


@inline
def _make(model: Tables, state: State, i: int, amount: float) -> None:
    totals = state.totals[0]
    count = totals.violated
    totals.objective_change = totals.soft_change = 0.0
    push(model, state, i, amount)
    for k in range(totals.changes):
        r = state.changes[k].row
        was_broken, is_broken = state.changes[k].miss > 0, state.rows[r].miss > 0
        if not state.rows[r].hard or was_broken == is_broken:
            continue
        if is_broken:
            state.broken[count], state.scales[r].place = r, count
            count += 1
        else:
            count -= 1
            last, place = state.broken[count], state.scales[r].place
            state.broken[place], state.scales[last].place = last, place
    commit(model, state)


@routine
def _list_broken(state: State) -> None:
    count = 0
    for r in range(len(state.rows)):
        if state.rows[r].hard and state.rows[r].miss:
            state.broken[count], state.scales[r].place = r, count
            count += 1
