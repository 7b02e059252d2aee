"""What moves from one point do: alone, in pairs, and as a sample combines them."""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.kernels.move_sets import MoveSet, make
from dimod_qudit.search.compile.jit import entry_point
from dimod_qudit.search.engine.objective import shift
from dimod_qudit.search.engine.randomness import below
from dimod_qudit.search.engine.tables import State, Tables


@entry_point
def couple(model: Tables, blank: State, moves: MoveSet, room: Array, couplings: Array) -> None:
    """What the objective adds for each pair of moves; infinity if they pass a bound together.

    The point and gradient of ``blank`` are zero, before and after. ``room`` has, for each entry
    of the moves, the distance to the bound that it heads for.
    """
    for j in range(len(couplings)):
        for e in range(moves.starts[j], moves.starts[j + 1]):
            shift(model, blank, moves.variables[e], moves.amounts[e])
        couplings[j, j] = 0.0
        for k in range(j):
            total = 0.0
            for e in range(moves.starts[k], moves.starts[k + 1]):
                i, amount = moves.variables[e], moves.amounts[e]
                total += amount * blank.gradient[i]
                if blank.x[i] * amount > 0 and abs(blank.x[i] + amount) > room[e] + 1e-9:
                    total = math.inf
                    break
            couplings[j, k] = couplings[k, j] = total
        for e in range(moves.starts[j], moves.starts[j + 1]):
            i = moves.variables[e]
            blank.x[i] = 0.0
            if len(model.starts):
                for n in range(model.starts[i], model.starts[i + 1]):
                    blank.gradient[model.neighbours[n]] = 0.0
        if not len(model.starts):
            for n in range(len(blank.gradient)):
                blank.gradient[n] = 0.0


@entry_point
def try_pairs(model: Tables, state: State, moves: MoveSet, alone: Array, pairs: Array) -> None:
    """The soft rows' price of each move ``alone``, and of each after another.

    ``pairs[j, k]`` gets that of ``k < j`` after ``j``, or infinity if the two break a row. A pair
    that is infinite already is not tried, and ``pairs`` may be empty.
    """
    for j in range(len(alone)):
        broken, _, alone[j] = make(model, state, moves, j, 1.0)
        for k in range(j if len(pairs) else 0):
            if pairs[j, k] < math.inf:
                more, _, price = make(model, state, moves, k, 1.0)
                pairs[j, k] = math.inf if broken + more > 0 else price
                make(model, state, moves, k, -1.0)
        make(model, state, moves, j, -1.0)


@entry_point
def drop_conflicts(
    model: Tables, state: State, moves: MoveSet, samples: Array, made: Array
) -> None:
    """Lower each sample's digits until nothing is broken: at random, blind to the objective."""
    for digits in samples:
        broken, count = 0, 0
        for k in range(len(digits)):
            if digits[k]:
                broken += make(model, state, moves, k, digits[k])[0]
                place = below(state, count + 1)
                made[count], count = made[place], count + 1
                made[place] = k
        forced, left = 0, count
        while broken > 0 and left:
            was_left, stuck = left, True
            for k in made[:count]:
                if digits[k] and broken > 0:
                    more, deeper, _ = make(model, state, moves, k, -1.0)
                    if deeper < -1e-9 or left > was_left - forced:
                        broken, digits[k], stuck = broken + more, digits[k] - 1, False
                        left -= digits[k] == 0
                    else:
                        make(model, state, moves, k, 1.0)
            # If no single move is to blame, some go regardless.
            forced = 1 + left // 16 if stuck else 0
        for k in made[:count]:
            make(model, state, moves, k, -digits[k])
