"""Drawing moves: change one variable, then mend each row that breaks with another.

Nothing here sees the objective.
"""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.kernel.steps import (
    apply,
    excess,
    restore,
    shift,
    uniform,
)
from dimod_qudit.samplers.composites.decomposition.tables import Columns, Rules, Table, Walk
from dimod_qudit.samplers.searches.anneal.kernel.jit import entry_point, inline, routine

# The most variables that are tried for mending one row.
_TRIES = 32
_MOST_REPEATS = 2.0**20


@entry_point
def draw(
    table: Table,
    rules: Rules,
    walk: Walk,
    firsts: Array,
    deltas: Array,
    lengths: Array,
    work: int,
    queue: Array,
    moves: Columns,
    reach: Array,
) -> int:
    """Fill ``moves`` with chains that begin at ``firsts``, until about ``work`` terms are read.

    A chain is given up after its entry of ``lengths``, which the ``queue`` must hold.
    ``reach`` gets how many times each can be repeated. Returns the number of moves.
    """
    count, terms, size = 0, table.by_variable, len(table.unit)
    for attempt in range(len(firsts)):
        end = moves.start[count]
        if work < 0 or end + min(size, len(queue)) > len(moves.indices):
            break
        i, delta, broken, head, tail = firsts[attempt], deltas[attempt], 0, 0, 0
        # Some chains begin with a worse turn, or they would always be the same ones.
        spread = 4.0 if uniform(walk) < 0.3 else 0.9
        for _ in range(lengths[attempt]):
            if walk.x[i] == walk.centre[i]:
                if walk.x[i] + delta == walk.x[i]:
                    break
                moves.indices[end], end = i, end + 1
            broken += shift(table, rules, walk, i, delta)[0]
            work -= 3 * (terms.start[i + 1] - terms.start[i])
            if not broken or work < 0:
                break
            for row in terms.indices[terms.start[i] : terms.start[i + 1]]:
                if tail - head < len(queue) and excess(rules, row, walk.activity[row]):
                    queue[tail % len(queue)], tail = row, tail + 1
            i = -1
            while head < tail and i < 0:
                row, head = queue[head % len(queue)], head + 1
                if excess(rules, row, walk.activity[row]):
                    i, delta, spent = _mender(table, rules, walk, row, spread)
                    spread = 0.9 if uniform(walk) < 0.5 else spread
                    work -= spent
                    if i < 0:
                        break
            if i < 0:
                break

        moves.start[count + 1], has_integer = end, False
        for e in range(moves.start[count], end):
            i = moves.indices[e]
            moves.value[e] = walk.x[i] - walk.centre[i]
            has_integer |= table.unit[i] > 0
        restore(table, walk, moves, count)
        if has_integer and not broken:
            reach[count] = _reach(table, rules, walk, moves, count)
            count += 1
    return count


@routine
def _mender(
    table: Table, rules: Rules, walk: Walk, row: int, spread: float
) -> tuple[int, float, int]:
    """The change that mends a row and breaks few others, or variable -1; and the work done."""
    terms, x, activity = table.by_row, walk.x, walk.activity[row]
    need = min(max(activity, rules.floor[row]), rules.ceiling[row]) - activity
    first, length = terms.start[row], terms.start[row + 1] - terms.start[row]
    place, best, best_delta, least, tries, work = int(uniform(walk) * length), -1, 0.0, 1e300, 0, 0
    for _ in range(length):
        place = place + 1 if place + 1 < length else 0
        e = first + place
        i, work = terms.indices[e], work + 1
        if not x[table.row_partner[e]]:
            continue
        alone = table.row_partner[e] != i
        alone &= place == 0 or terms.indices[e - 1] != i
        alone &= place + 1 == length or terms.indices[e + 1] != i
        slope = terms.value[e] * x[table.row_partner[e]] if alone else _slope(table, x, i, row)
        # A variable never turns back, so a chain cannot run in a circle.
        if not slope or need * slope * (x[i] - walk.centre[i]) < 0:
            continue
        delta, unit = need / slope, table.unit[i]
        if unit:
            steps = math.ceil(min((abs(need) - rules.tolerance[row]) / abs(slope) / unit, 2.0**53))
            delta = math.copysign(unit * steps, delta)
        delta = min(max(x[i] + delta, table.lower[i]), table.upper[i]) - x[i]
        if not delta:
            continue
        score = _would_break(table, rules, walk, i, delta) + spread * uniform(walk)
        work += 4 + table.by_variable.start[i + 1] - table.by_variable.start[i]
        if score < least:
            best, best_delta, least = i, delta, score
        tries += 1
        if tries == _TRIES:
            break
    return best, best_delta, work


@inline
def _slope(table: Table, x: Array, i: int, row: int) -> float:
    terms, slope = table.by_variable, 0.0
    for e in range(terms.start[i], terms.start[i + 1]):
        if terms.indices[e] == row:
            partner = table.variable_partner[e]
            slope += terms.value[e] * x[partner] * (2 if partner == i else 1)
    return slope


@inline
def _would_break(table: Table, rules: Rules, walk: Walk, i: int, delta: float) -> int:
    """The change in the number of broken rows, without making it."""
    terms, x, broken, change = table.by_variable, walk.x, 0, 0.0
    for e in range(terms.start[i], terms.start[i + 1]):
        row, partner = terms.indices[e], table.variable_partner[e]
        change += terms.value[e] * delta * (2 * x[i] + delta if partner == i else x[partner])
        if e + 1 == terms.start[i + 1] or terms.indices[e + 1] != row:
            old = walk.activity[row]
            broken += int(excess(rules, row, old + change) > 0) - int(excess(rules, row, old) > 0)
            change = 0.0
    return broken


@inline
def _reach(table: Table, rules: Rules, walk: Walk, moves: Columns, k: int) -> float:
    """How many times a move can be made, by bisection."""
    low, high = 1.0, _MOST_REPEATS
    for e in range(moves.start[k], moves.start[k + 1]):
        i, value = moves.indices[e], moves.value[e]
        room = (table.upper[i] if value > 0 else table.lower[i]) - walk.centre[i]
        high = min(high, (room / value) // 1)
    times = high
    while low < high:
        if apply(table, rules, walk, moves, k, times)[0]:
            high = times - 1
        else:
            low = times
        restore(table, walk, moves, k)
        times = min(2 * low, (low + high + 1) // 2)
    return low
