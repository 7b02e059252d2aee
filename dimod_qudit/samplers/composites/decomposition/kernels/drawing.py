"""Drawing moves from one point, which stays where it is: ejection chains, and clusters of them.

Neither goes on once it pays, so a move never holds a descent.
"""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.kernels.move_sets import MoveSet, make
from dimod_qudit.search.compile.jit import entry_point, inline
from dimod_qudit.search.engine.chains import best_partner, push, undo
from dimod_qudit.search.engine.objective import coupling
from dimod_qudit.search.engine.tables import State, Tables
from dimod_qudit.search.engine.weights import restart

_MEMBERS_SCANNED, _MOST_REPEATS = 4096, 2.0**20


@entry_point
def centre(model: Tables, state: State) -> None:
    """Compute the gradient and the rows at ``state.x``."""
    restart(model, state, 1.0)


@entry_point
def draw(
    model: Tables,
    state: State,
    firsts: Array,
    amounts: Array,
    partners: int,
    work: int,
    moves: MoveSet,
    facts: Array,
    count: int,
) -> int:
    """Add a chain for each of the first steps to the ``count`` moves, and return the new count.

    A chain is cut at its cheapest feasible point. ``facts`` gets how many times each move can be
    repeated, and the objective's square term along it.
    """
    totals = state.totals[0]
    totals.work = 0
    for attempt in range(len(firsts)):
        begin = moves.starts[count]
        if totals.work > work or begin + len(state.chain) > len(moves.amounts):
            break
        i, amount = firsts[attempt], amounts[attempt]
        totals.violated_before = totals.violated
        totals.objective_change = totals.soft_change = 0.0
        least, length, change, looked_at = math.inf, 0, 0.0, 0
        while amount:
            push(model, state, i, amount)
            amount, cost = 0.0, totals.objective_change + totals.soft_change
            if not totals.violated and cost < least:
                least, length, change = cost, totals.steps, totals.objective_change
            if least < 0 or totals.steps == len(state.chain):
                break
            while looked_at < totals.changes and not amount:
                before = state.changes[looked_at]
                if state.rows[before.row].miss > before.miss:
                    i, amount = best_partner(model, state, before.row, partners, _MEMBERS_SCANNED)
                    if not amount and state.rows[before.row].hard:
                        break
                looked_at += amount == 0

        has_integer, reach = False, _MOST_REPEATS
        for step in range(length):
            i, amount = state.chain[step].variable, state.chain[step].amount
            variable = model.variables[i]
            moves.variables[begin + step], moves.amounts[begin + step] = i, amount
            space = (variable.upper if amount > 0 else variable.lower) - state.x[i]
            reach = min(reach, space / amount)
            has_integer |= not variable.is_real and state.x[i] + amount != state.x[i]
            change -= amount * state.gradient[i]
        undo(model, state)
        if has_integer:
            moves.starts[count + 1], facts[count, 0], facts[count, 1] = begin + length, 1, change
            if reach >= 2:
                facts[count, 0] = _reach(model, state, moves, count, math.floor(reach))
                facts[count, 1] = _curve(model, moves, count)
            count += 1
    return count


@inline
def _reach(model: Tables, state: State, moves: MoveSet, k: int, most: float) -> float:
    """How many times a move can be made, by bisection."""
    low, high, times = 1.0, float(most), float(most)
    while low < high:
        if make(model, state, moves, k, times)[0]:
            high = times - 1
        else:
            low = times
        make(model, state, moves, k, -times)
        times = min(2 * low, (low + high + 1) // 2)
    return low


@inline
def _curve(model: Tables, moves: MoveSet, k: int) -> float:
    """Summed anew, since a long step would magnify the rounding of a difference."""
    total = 0.0
    for e in range(moves.starts[k], moves.starts[k + 1]):
        i, amount = moves.variables[e], moves.amounts[e]
        total += model.variables[i].square * amount * amount
        for f in range(moves.starts[k], e):
            total += amount * moves.amounts[f] * coupling(model, i, moves.variables[f])
    return total


@entry_point
def grow(
    model: Tables,
    state: State,
    moves: MoveSet,
    costs: Array,
    couplings: Array,
    helps: Array,
    members: Array,
    totals: Array,
) -> None:
    """Grow a cluster in each row of ``members`` from its first entry, and pad it with -1.

    The next member is the cheapest of the moves that the cluster makes cheaper. ``totals`` gets
    each cluster's cost. ``helps`` is scratch space.
    """
    for c in range(len(members)):
        cluster = members[c]
        for j in range(len(costs)):
            helps[j] = 0.0
        k, size, length, cost, least = cluster[0], 0, 0, 0.0, math.inf
        for _ in range(3 * len(cluster)):
            if make(model, state, moves, k, 1.0)[0]:
                make(model, state, moves, k, -1.0)
            else:
                cluster[size], size, cost = k, size + 1, cost + costs[k] + helps[k]
                if size > 1 and cost <= least:
                    least, length = cost, size
                if least < 0 or size == len(cluster):
                    break
                row = couplings[k]
                for j in range(len(costs)):
                    helps[j] += row[j]
            helps[k], k, cheapest = math.inf, -1, math.inf
            for j in range(len(costs)):
                if (helps[j] < 0) & (costs[j] + helps[j] < cheapest):
                    k, cheapest = j, costs[j] + helps[j]
            if k < 0:
                break
        for place in range(len(cluster)):
            if place < size:
                make(model, state, moves, cluster[place], -1.0)
            if place >= length:
                cluster[place] = -1
        totals[c] = least
