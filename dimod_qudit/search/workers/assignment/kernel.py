"""Robust tabu search on an assignment (Taillard, 1991), with other rows as weighted violations.

The gradient and a table of pair terms give the cost of a swap in a few look-ups. A swap that is
made changes that table only for its own two items.
"""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.chains import commit, mending_amount, push, undo
from dimod_qudit.search.engine.limits import KernelLimits, is_spent
from dimod_qudit.search.engine.objective import clipped, coupling
from dimod_qudit.search.engine.randomness import below, uniform
from dimod_qudit.search.engine.record import begin_run, keep_if_best, keep_if_nearest
from dimod_qudit.search.engine.rows import penalty_change, refresh, room
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import restart
from dimod_qudit.search.workers.assignment.structure import FORBIDDEN, AssignmentTables, Permutation

# Of the weights of the rows, after each swap: until a feasible point is seen, and from then on.
_FIRST_GROWTH, _GROWTH, _DECAY, _RANGE = 1.5, 1.15, 0.9, 1e4

# An item may not return to a place for up to so many swaps for each item.
_TENURE = 4.0


@entry_point
def search(
    model: Tables, grid: AssignmentTables, walk: Permutation, state: State, budget: KernelLimits
) -> None:
    """``budget.sweeps`` swaps from ``state.x``, whose permutation is ``walk.places``."""
    begin_run(state)
    typical, totals, side = restart(model, state, 0.0), state.totals[0], len(walk.places)
    for r in grid.own_rows:
        state.rows[r].weight = 0.0
    for i in range(side):
        _tabulate(model, grid, walk, i)
        for j in range(side):
            walk.banned_until[i, j] = 0
    for step in range(1, budget.sweeps + 1):
        if is_spent(state, budget):
            break
        if step % 4096 == 0:
            refresh(model, state)
        i, k = _best_swap(model, grid, walk, state, step)
        if i != k:
            _push_swap(model, grid, walk, state, i, k)
            commit(model, state)
            for item in (i, k):
                tenure = 2 + int(_TENURE * side * uniform(state) ** 3)
                walk.banned_until[item, walk.places[item]] = step + tenure
            walk.places[i], walk.places[k] = walk.places[k], walk.places[i]
            _tabulate(model, grid, walk, i)
            _tabulate(model, grid, walk, k)
        keep_if_best(state)
        _settle_others(model, grid, state)
        keep_if_nearest(state)
        growth = _FIRST_GROWTH if totals.best_miss else _GROWTH
        for r in grid.other_rows:
            row, usual = state.rows[r], typical / state.scales[r].stride
            if row.hard:
                weight = row.weight * (growth if row.miss else 1.0 if totals.violated else _DECAY)
                row.weight = min(max(weight, usual / _RANGE), usual * _RANGE**2)
        totals.work += side * side + len(grid.other_rows)


@routine
def _best_swap(
    model: Tables, grid: AssignmentTables, walk: Permutation, state: State, step: int
) -> tuple[int, int]:
    """The cheapest swap that is not tabu or beats the best; one item twice if there is none."""
    totals, places, cells = state.totals[0], walk.places, grid.cells
    slopes = walk.slopes if _price_violations(model, grid, walk, state) else state.gradient
    for i in range(len(places)):
        walk.held[i] = _at(slopes, cells[i, places[i]])
    record = -math.inf if totals.violated else totals.best_energy - totals.energy
    record -= 1e-12 * abs(totals.energy)
    # Items that are alike swap at no cost, and would keep the search where it is.
    may_idle = below(state, 8) == 0
    best, best_i, best_k = math.inf, 0, 0
    for i in range(grid.height):
        place, held = places[i], walk.held[i]
        for k in range(i + 1, len(places)):
            cost = walk.pairs[i, k] - held - walk.held[k]
            cost += _at(slopes, cells[i, places[k]]) + _at(slopes, cells[k, place])
            if not cost < best:
                continue
            is_tabu = min(walk.banned_until[i, places[k]], walk.banned_until[k, place]) > step
            if len(grid.other_rows) and (cost < record or not is_tabu):
                cost = _push_swap(model, grid, walk, state, i, k)
                is_tabu = is_tabu and (totals.violated > 0 or not cost < record)
                undo(model, state)
            elif cost < record:
                is_tabu = False
            if cost < best and (cost or may_idle) and not is_tabu:
                best, best_i, best_k = cost, i, k
    return best_i, best_k


@inline
def _at(slopes: Array, bit: int) -> float:
    return slopes[bit] if bit >= 0 else 0.0


@inline
def _price_violations(
    model: Tables, grid: AssignmentTables, walk: Permutation, state: State
) -> bool:
    """Add the violated rows' slopes to the gradient, in ``walk.slopes``, if there are any.

    The price of a linear row is convex, so no swap costs less than these slopes say.
    """
    found = False
    for r in grid.other_rows:
        row = state.rows[r]
        if not row.miss:
            continue
        if not found:
            found = True
            for v in range(len(walk.slopes)):
                walk.slopes[v] = state.gradient[v]
        price = row.weight * (2 * math.sqrt(row.miss) if row.squared else 1.0)
        price = price if row.activity > row.upper else -price
        state.totals[0].work += model.row_starts[r + 1] - model.row_starts[r]
        for k in range(model.row_starts[r], model.row_starts[r + 1]):
            entry = state.entries[model.members[k]]
            walk.slopes[entry.variable] += price * entry.slope
    return found


@routine
def _push_swap(
    model: Tables, grid: AssignmentTables, walk: Permutation, state: State, i: int, k: int
) -> float:
    """Begin a chain with a swap, and return its cost."""
    totals, cost = state.totals[0], 0.0
    totals.violated_before = totals.violated
    totals.objective_change = totals.soft_change = 0.0
    for item, owner in ((i, i), (k, k), (i, k), (k, i)):
        bit = grid.cells[item, walk.places[owner]]
        if bit >= 0:
            cost += push(model, state, bit, -1.0 if item == owner else 1.0)
    return cost


@routine
def _tabulate(model: Tables, grid: AssignmentTables, walk: Permutation, i: int) -> None:
    """What each swap of an item costs beyond the slopes of its four bits."""
    cells, places = grid.cells, walk.places
    for k in range(len(places)):
        a, b = cells[i, places[i]], cells[k, places[k]]
        c, d = cells[i, places[k]], cells[k, places[i]]
        cost = math.inf
        if min(c, d) != FORBIDDEN and min(places[i], places[k]) < grid.width:
            cost = _product(model, a, b) + _product(model, c, d)
            if grid.has_inner_terms:
                for bit in (a, b, c, d):
                    cost += _product(model, bit, bit) / 2
                for bit in (a, b):
                    cost -= _product(model, bit, c) + _product(model, bit, d)
        walk.pairs[min(i, k), max(i, k)] = cost


@inline
def _product(model: Tables, u: int, v: int) -> float:
    return coupling(model, u, v) if min(u, v) >= 0 else 0.0


@routine
def _settle_others(model: Tables, grid: AssignmentTables, state: State) -> None:
    """Give some of the variables outside the grid their best step, if that gains."""
    totals, count = state.totals[0], len(grid.others)
    first = below(state, count)
    for turn in range(min(count, 4 * len(grid.cells))):
        v = grid.others[(first + turn) % count]
        variable, best, best_cost = model.variables[v], 0.0, 0.0
        for e in range(variable.first_entry - 4, variable.end_entry):
            if e >= variable.first_entry:
                row = state.rows[state.entries[e].row]
                amount = mending_amount(model, state, row, state.entries[e]) if row.miss else 0.0
            else:  # Either way, a unit or as far as the rows allow.
                sign = 1.0 if e & 1 else -1.0
                size = room(model, state, v, sign) if e & 2 else 1.0
                amount = clipped(model, state, v, sign * (size if variable.is_real else size // 1))
            if amount:
                cost = amount * (state.gradient[v] + variable.square * amount)
                cost += penalty_change(model, state, v, amount)[0]
                if cost < best_cost:
                    best, best_cost = amount, cost
        if best:
            totals.objective_change = totals.soft_change = 0.0
            push(model, state, v, best)
            commit(model, state)
            keep_if_best(state)
