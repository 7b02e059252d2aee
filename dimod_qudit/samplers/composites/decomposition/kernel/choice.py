"""Which of the drawn moves the child is offered."""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.tables import Columns
from dimod_qudit.samplers.searches.anneal.kernel.jit import entry_point


@entry_point
def curve(hessian: Columns, moves: Columns, scratch: Array, curvatures: Array) -> None:
    """Half of ``d' hessian d`` for each move ``d``. ``scratch`` is all zero, before and after."""
    for k in range(len(curvatures)):
        entries, total = range(moves.start[k], moves.start[k + 1]), 0.0
        for e in entries:
            scratch[moves.indices[e]] = moves.value[e]
        for e in entries:
            i, slope = moves.indices[e], 0.0
            for h in range(hessian.start[i], hessian.start[i + 1]):
                slope += hessian.value[h] * scratch[hessian.indices[h]]
            total += slope * moves.value[e]
        for e in entries:
            scratch[moves.indices[e]] = 0.0
        curvatures[k] = total / 2


@entry_point
def choose(
    hessian: Columns,
    moves: Columns,
    room: Array,
    costs: Array,
    levels: Array,
    levels_left: int,
    crowding: float,
    pull: float,
    scratch: Array,
    helps: Array,
    chosen: Array,
) -> int:
    """Fill ``chosen`` one move at a time, and return how many fit.

    The next is the cheapest, after a discount for how much the moves chosen so far would lower
    its cost, and a charge of ``crowding`` for each that uses up the same variable's ``room``.
    ``costs`` is overwritten.
    """
    slopes, taken = scratch[0], scratch[1]
    for count in range(len(chosen)):
        best, least = -1, math.inf
        for k in range(len(costs)):
            if costs[k] - pull * helps[k] < least and levels[k] <= levels_left:
                best, least = k, costs[k] - pull * helps[k]
        if best < 0:
            return count
        chosen[count], costs[best], levels_left = best, math.inf, levels_left - levels[best]

        entries = range(moves.start[best], moves.start[best + 1])
        for e in entries:
            i = moves.indices[e]
            taken[i] = moves.value[e]
            for h in range(hessian.start[i], hessian.start[i + 1]):
                slopes[hessian.indices[h]] += hessian.value[h] * moves.value[e]
        for k in range(len(costs)):
            coupling, clashes = 0.0, False
            for e in range(moves.start[k], moves.start[k + 1]):
                i, value = moves.indices[e], moves.value[e]
                coupling += value * slopes[i]
                if taken[i]:
                    clashes |= abs(taken[i] + value) > room[e] and taken[i] * value > 0
            if clashes:
                costs[k] += crowding
            elif coupling < 0:
                helps[k] = math.sqrt(helps[k] ** 2 + coupling**2)
        for e in entries:
            i = moves.indices[e]
            taken[i] = 0.0
            for h in range(hessian.start[i], hessian.start[i + 1]):
                slopes[hessian.indices[h]] = 0.0
    return len(chosen)
