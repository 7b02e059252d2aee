"""What a change of one variable costs, and how it is made. Both touch only its own terms."""

import numpy as np

from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.workers.polynomial.structure import PolynomialWalk, PowerTables, RowTables


@inline
def objective_change(terms: PowerTables, walk: PolynomialWalk, v: int, new: float) -> float:
    """What the objective gains if ``v`` takes the value ``new``."""
    change, base, value = (
        terms.linear[v] * (new - walk.x[v]),
        terms.origin[v] + terms.step[v] * new,
        1.0,
    )
    for power in range(terms.first_power[v], terms.first_power[v + 1]):
        value *= base
        change += walk.slope[power] * (value - walk.value[power])
    return change


@routine
def rows_change(rows: RowTables, walk: PolynomialWalk, v: int, new: float, is_made: bool) -> float:
    """What the penalties gain. ``totals.broken`` becomes a hard row that gets worse, if any."""
    totals, old, change, shift = walk.totals[0], walk.x[v], 0.0, 0.0
    end = rows.first_entry[v + 1]
    totals.work += end - rows.first_entry[v]
    for k in range(rows.first_entry[v], end):
        before, after, rest = old, new, rows.bias[k]
        for _ in range(1, rows.exponent[k]):
            before, after = before * old, after * new
        for place in range(rows.others.shape[1]):
            rest *= walk.x[rows.others[k, place]]
        shift += rest * (after - before)
        r = rows.row[k]
        if k + 1 < end and rows.row[k + 1] == r:
            continue
        before, after = miss(rows, r, walk.activity[r]), miss(rows, r, walk.activity[r] + shift)
        if rows.price[r] > 0:
            paid = rows.price[r] * (after - before) * (after + before if rows.squared[r] else 1.0)
            change += paid
            totals.energy += paid if is_made else 0.0
        else:
            change += walk.weight[r] * (after - before)
            if after > before:
                totals.broken = r
            if is_made:
                totals.violation += after - before
                totals.violated += (after > 0) - (before > 0)
        if is_made:
            walk.activity[r] += shift
        shift = 0.0
    return change


@inline
def miss(rows: RowTables, r: int, activity: float) -> float:
    """How far a left side is outside its row; 0 within the tolerance."""
    outside = max(rows.lower[r] - activity, activity - rows.upper[r])
    return outside if outside > rows.tolerance[r] else 0.0


@inline
def cost(terms: PowerTables, rows: RowTables, walk: PolynomialWalk, v: int, new: float) -> float:
    """What the objective and the penalties gain together."""
    change = objective_change(terms, walk, v, new)
    if rows.first_entry[v] < rows.first_entry[v + 1]:
        change += rows_change(rows, walk, v, new, False)
    return change


@routine
def assign(terms: PowerTables, rows: RowTables, walk: PolynomialWalk, v: int, new: float) -> None:
    """Give ``v`` the value ``new``."""
    rows_change(rows, walk, v, new, True)
    walk.totals[0].energy += terms.linear[v] * (new - walk.x[v])
    walk.x[v], base, value = new, terms.origin[v] + terms.step[v] * new, 1.0
    for power in range(terms.first_power[v], terms.first_power[v + 1]):
        value *= base
        _set_power(terms, walk, power, value)


@routine
def _set_power(terms: PowerTables, walk: PolynomialWalk, power: int, new: float) -> None:
    value, slope, change = walk.value, walk.slope, new - walk.value[power]
    if change == 0:
        return
    first, end, width = (
        terms.first_group[power],
        terms.first_group[power + 1],
        terms.shared.shape[1],
    )
    walk.totals[0].energy += slope[power] * change
    walk.totals[0].work += 1 + terms.first_leaf[end] - terms.first_leaf[first]
    value[power] = new
    for group in range(first, end):
        p, q, rest = terms.shared[group, 0], terms.shared[group, 1], change
        for place in range(2, width):
            rest *= value[terms.shared[group, place]]
        factor, total = rest * value[p] * value[q], 0.0
        for k in range(terms.first_leaf[group], terms.first_leaf[group + 1]):
            leaf, bias = terms.leaves[k], terms.biases[k]
            total += bias * value[leaf]
            slope[leaf] += bias * factor
        slope[p] += total * rest * value[q]
        slope[q] += total * rest * value[p]
        for place in range(2, width):
            rest = total * change
            for other in range(width):
                rest *= value[terms.shared[group, other]] if other != place else 1.0
            slope[terms.shared[group, place]] += rest


@routine
def load(terms: PowerTables, rows: RowTables, walk: PolynomialWalk) -> None:
    """Go to ``walk.best`` from 0, which leaves no rounding errors of earlier moves behind."""
    totals, size = walk.totals[0], len(walk.best)
    totals.energy, totals.violation, totals.violated = 0.0, 0.0, 0
    for power in range(len(walk.value)):
        walk.value[power], walk.slope[power] = power == len(walk.value) - 1, terms.base[power]
    for r in range(len(walk.activity)):
        walk.activity[r], outside = 0.0, miss(rows, r, 0.0)
        totals.energy += rows.price[r] * outside * (outside if rows.squared[r] else 1.0)
        if rows.price[r] == 0 and outside > 0:
            totals.violation += outside
            totals.violated += 1
    for v in range(size):
        walk.x[v] = 0.0
    for v in range(size):
        assign(terms, rows, walk, v, walk.best[v])
    totals.best_energy, totals.best_violation, totals.work = np.inf, np.inf, 0
    record(walk)


@routine
def record(walk: PolynomialWalk) -> None:
    """Keep the point if it is the best feasible one or, while there is none, the nearest miss."""
    totals = walk.totals[0]
    if totals.violated == 0 and totals.energy < totals.best_energy:
        totals.best_energy, totals.best_violation = totals.energy, 0.0
    elif totals.violated and max(totals.violation, 1e-300) < totals.best_violation:
        totals.best_violation = max(totals.violation, 1e-300)
    else:
        return
    for v in range(len(walk.best)):
        walk.best[v] = walk.x[v]
