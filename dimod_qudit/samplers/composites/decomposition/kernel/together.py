"""What moves do to the rows: alone, in pairs, and as a sample combines them."""

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.kernel.steps import (
    apply,
    overshoot,
    reset,
    restore,
    uniform,
)
from dimod_qudit.samplers.composites.decomposition.tables import Columns, Rules, Table, Walk
from dimod_qudit.samplers.searches.anneal.kernel.jit import entry_point


@entry_point
def price_each(
    table: Table, rules: Rules, walk: Walk, moves: Columns, times: Array, prices: Array
) -> None:
    """The change in the soft rows' price when each move is made ``times`` times."""
    for k in range(len(times)):
        prices[k] = apply(table, rules, walk, moves, k, times[k])[2]
        restore(table, walk, moves, k)


@entry_point
def try_pairs(
    table: Table,
    rules: Rules,
    walk: Walk,
    moves: Columns,
    times: Array,
    conflicts: Array,
    prices: Array,
) -> None:
    """For ``k < j``, whether moves ``j`` and ``k`` break something, and the price of ``k`` then."""
    for j in range(len(times)):
        broken = apply(table, rules, walk, moves, j, times[j])[0]
        for k in range(j):
            for e in range(moves.start[k], moves.start[k + 1]):
                i = moves.indices[e]
                if overshoot(table, i, walk.x[i] + times[k] * moves.value[e]):
                    conflicts[j, k] = True
                    break
            else:
                more, _, prices[j, k] = apply(table, rules, walk, moves, k, times[k])
                conflicts[j, k] = broken + more > 0
                apply(table, rules, walk, moves, k, -times[k])
        reset(walk)


@entry_point
def drop_conflicts(
    table: Table, rules: Rules, walk: Walk, moves: Columns, samples: Array, made: Array
) -> None:
    """Lower each sample's digits until nothing is broken: at random, blind to the objective."""
    for digits in samples:
        broken, count = 0, 0
        for k in range(len(digits)):
            if digits[k]:
                broken += apply(table, rules, walk, moves, k, digits[k])[0]
                place = int(uniform(walk) * (count + 1))
                made[count], count = made[place], count + 1
                made[place] = k
        forced, left = 0, count
        while broken > 0 and left:
            was_left, stuck = left, True
            for k in made[:count]:
                if digits[k] and broken > 0:
                    more, deeper, _ = apply(table, rules, walk, moves, k, -1.0)
                    if deeper < -1e-12 or left > was_left - forced:
                        broken, digits[k], stuck = broken + more, digits[k] - 1, False
                        left -= digits[k] == 0
                    else:
                        apply(table, rules, walk, moves, k, 1.0)
            # If no single move is to blame, some go regardless.
            forced = 1 + left // 16 if stuck else 0
        reset(walk)
