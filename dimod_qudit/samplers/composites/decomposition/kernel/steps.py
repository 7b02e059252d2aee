"""Changing one variable or applying one move, and what that does to the rows."""

import numpy as np

from dimod_qudit.samplers.composites.decomposition.tables import Columns, Rules, Table, Walk
from dimod_qudit.samplers.searches.anneal.kernel.jit import inline, routine


@inline
def uniform(walk: Walk) -> float:
    """From 0 up to 1, by SplitMix64."""
    walk.random[0] += np.uint64(0x9E3779B97F4A7C15)
    z = walk.random[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def excess(rules: Rules, row: int, activity: float) -> float:
    """How far a row is broken, or 0."""
    miss = max(rules.floor[row] - activity, activity - rules.ceiling[row])
    return miss if miss > rules.tolerance[row] else 0.0


@inline
def overshoot(table: Table, i: int, value: float) -> float:
    """How far a value lies past its variable's bounds, or 0."""
    miss = max(table.lower[i] - value, value - table.upper[i])
    return miss if miss > 1e-9 else 0.0


@inline
def _price(rules: Rules, row: int, activity: float) -> float:
    miss = max(rules.lower[row] - activity, activity - rules.upper[row])
    if miss <= rules.tolerance[row]:
        return 0.0
    return rules.weight[row] * (miss * miss if rules.squared[row] else miss)


@inline
def shift(table: Table, rules: Rules, walk: Walk, i: int, delta: float) -> tuple[int, float, float]:
    """Add to ``x[i]``. Returns the changes in the count and depth of breaks, and in price."""
    x, terms = walk.x, table.by_variable
    before, after = overshoot(table, i, x[i]), overshoot(table, i, x[i] + delta)
    broken, depth, price = int(after > 0) - int(before > 0), after - before, 0.0
    for e in range(terms.start[i], terms.start[i + 1]):
        row, partner = terms.indices[e], table.variable_partner[e]
        old = walk.activity[row]
        new = old + terms.value[e] * delta * (2 * x[i] + delta if partner == i else x[partner])
        walk.activity[row] = new
        before, after = excess(rules, row, old), excess(rules, row, new)
        if before != after:
            broken += int(after > 0) - int(before > 0)
            depth += (after - before) / table.norm[row]
        if rules.weight[row]:
            price += _price(rules, row, new) - _price(rules, row, old)
    x[i] += delta
    return broken, depth, price


@routine
def apply(
    table: Table, rules: Rules, walk: Walk, moves: Columns, k: int, times: float
) -> tuple[int, float, float]:
    """:func:`shift` for all the variables of move ``k``."""
    broken, depth, price = 0, 0.0, 0.0
    for e in range(moves.start[k], moves.start[k + 1]):
        change = shift(table, rules, walk, moves.indices[e], times * moves.value[e])
        broken, depth, price = broken + change[0], depth + change[1], price + change[2]
    return broken, depth, price


@inline
def restore(table: Table, walk: Walk, moves: Columns, k: int) -> None:
    """Go back to the centre from move ``k``, by copying, so that no rounding error is left."""
    terms = table.by_variable
    for i in moves.indices[moves.start[k] : moves.start[k + 1]]:
        walk.x[i] = walk.centre[i]
        for row in terms.indices[terms.start[i] : terms.start[i + 1]]:
            walk.activity[row] = walk.centre_activity[row]


@inline
def reset(walk: Walk) -> None:
    """Go back to the centre from anywhere."""
    for i in range(len(walk.x)):
        walk.x[i] = walk.centre[i]
    for row in range(len(walk.activity)):
        walk.activity[row] = walk.centre_activity[row]
