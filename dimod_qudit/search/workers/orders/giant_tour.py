"""Annealing routes as one giant tour, by reversals and exchanges of its segments."""

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.randomness import below, bits, exponential
from dimod_qudit.search.workers.orders.routes import Fleet
from dimod_qudit.search.workers.orders.states import GiantTour
from dimod_qudit.search.workers.orders.walk import accepted, counted, emptied


@entry_point
def anneal(fleet: Fleet, own: GiantTour) -> None:
    """One stage. A new anneal begins with the order that it is given."""
    walk, size = own.walk[0], len(own.order)
    walk.sides, is_new, floor = emptied(fleet.sides, own.activities), walk.is_new, 0.0
    for time in fleet.times:
        floor += time.cost * (time.lower if time.cost >= 0 else min(time.upper, 1e9))
    while walk.work > 0:
        walk.work -= 10 + size // 2
        walk.tried += 1
        walk.feasible += walk.violation == 0
        for position in range(size):
            own.trial[position] = own.order[position]
        if not is_new and not _change(fleet, own):
            continue
        most = walk.energy + walk.weight * walk.violation + walk.temperature * exponential(own)
        count, energy, violation = _legs(fleet, own)
        if is_new or energy + floor + walk.weight * violation <= most:
            cost, lateness = _times(fleet, own, count)
            energy, violation = energy + cost, violation + lateness
            if is_new or energy + walk.weight * violation <= most:
                violation += _sides(fleet, own, count)
                if is_new or energy + walk.weight * violation <= most:
                    is_new, is_best = False, accepted(own.walk, energy, violation)
                    for position in range(size):
                        stop = own.order[position] = own.trial[position]
                        own.positions[stop] = position
                        own.best[position] = stop if is_best else own.best[position]


@inline
def _legs(fleet: Fleet, own: GiantTour) -> tuple[int, float, float]:
    """List the trial's legs, and return their number, their cost and how many more are missing."""
    depot, size = len(fleet.near), len(own.trial)
    count, cost, missing, kind, tail = 0, 0.0, 0.0, fleet.kinds[0], depot
    for position in range(1, size + 1):
        stop = own.trial[position] if position < size else depot
        head = min(stop, depot)
        if kind >= 0:
            leg = own.legs[count] = fleet.legs[kind, tail, head]
            if leg >= 0:
                count, cost = count + 1, cost + fleet.costs[leg]
            else:
                missing += tail != head
        kind, tail = kind if stop < depot else fleet.kinds[stop - depot], head
    return count, cost, missing


@routine
def _times(fleet: Fleet, own: GiantTour, count: int) -> tuple[float, float]:
    """The cost of the earliest times, and by how much they are late. A late one goes back."""
    cost, lateness = 0.0, 0.0
    for i in range(len(own.times)):
        own.times[i] = fleet.times[i].lower
    for k in range(count + 1):
        leg = own.legs[k] if k < count else len(fleet.costs)
        for at in range(fleet.step_starts[leg], fleet.step_starts[leg + 1]):
            step = fleet.steps[at]
            time, due = fleet.times[step.second], own.times[step.first] + step.lag
            latest = own.times[step.second] if k == count and time.is_on_route else time.upper
            if due > latest:
                lateness += (due - latest) / step.unit
            own.times[step.second] = max(own.times[step.second], min(due, latest))
    for i in range(len(own.times)):
        cost += fleet.times[i].cost * own.times[i]
    own.walk[0].work -= 2 * count
    return cost, lateness


@routine
def _sides(fleet: Fleet, own: GiantTour, count: int) -> float:
    violation, sides = own.walk[0].sides, fleet.sides
    for k in range(count):
        violation += counted(sides, own.activities, own.legs[k], 1.0)
    for k in range(count):
        for at in range(sides.starts[own.legs[k]], sides.starts[own.legs[k] + 1]):
            own.activities[sides.rows[at]] = 0
            own.walk[0].work -= 2
    return violation


@routine
def _change(fleet: Fleet, own: GiantTour) -> bool:
    """Bring a customer next to another stop, mostly a near one, and say whether that was done."""
    chance, trial, depot = bits(own), own.trial, len(fleet.near)
    a = below(own, depot)
    b = fleet.near[a, below(own, fleet.near.shape[1])] if chance & 3 else below(own, len(trial))
    i, j, kind, is_after = own.positions[a], own.positions[b], (chance >> 2) & 7, chance & 32 == 32
    j += is_after
    if kind < 2:  # 2-opt
        i += is_after
        _reverse(trial, max(min(i, j), 1), max(i, j))
        return abs(i - j) > 1
    m, n = 1 + max(((chance >> 6) & 3) - 1, 0), (kind >= 5) * (1 + max(((chance >> 8) & 3) - 1, 0))
    if kind == 7:  # The two routes exchange their ends.
        m, n = _rest(trial, i, depot), _rest(trial, j, depot)
    elif not is_after:
        i, j = i + 1 - m, j - n
    flips = kind == 4
    if j < i:
        i, m, j, n = j, n, i, m
    if i < 1 or i + m > j or j + n > len(trial):
        return False
    _reverse(trial, i + m, j)
    if not flips:
        _reverse(trial, i, i + m)
        _reverse(trial, j, j + n)
    _reverse(trial, i, j + n)
    return True


@inline
def _rest(order: Array, position: int, depot: int) -> int:
    end = position
    while end < len(order) and order[end] < depot:
        end += 1
    return end - position


@inline
def _reverse(order: Array, start: int, end: int) -> None:
    for k in range((end - start) // 2):
        order[start + k], order[end - 1 - k] = order[end - 1 - k], order[start + k]
