"""Annealing a disjunctive program by the order in which its times are placed.

Each time in turn takes the earliest value that those before it allow, and the bits follow from
the times. One change of the order thus carries through every row that it touches. Any other rows
are carried as violations, whose weight rises while they last and falls again.
"""

import math

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.randomness import below, exponential, uniform
from dimod_qudit.search.engine.tables import State
from dimod_qudit.search.workers.scheduling.side_constraints import (
    ACCEPTED,
    TRIAL,
    nudge,
    undo,
    weigh,
)
from dimod_qudit.search.workers.scheduling.structure import Lists, Sequencing

# The first and last temperature, and the price of passing a deadline, in the problem's own scale.
_HOT, _COLD, _LATENESS = 0.4, 0.025, 10.0
# The shares of the moves that are chains, and that change what the order cannot.
_CHAIN_SHARE, _NUDGE_SHARE = 0.3, 0.3
# A sum of fractions may pass a whole number by this much.
_ROUNDING = 1e-9


@entry_point
def anneal(problem: Sequencing, lists: Lists, state: State, budget: KernelLimits) -> None:
    """One anneal into ``state.best``. The caller checks the result."""
    totals, size, began = state.totals[0], len(problem.times), budget.clock[0]
    totals.work, totals.best_energy = 0, math.inf
    trial, accepted = lists.outcome[TRIAL], lists.outcome[ACCEPTED]
    _start(problem, lists, state, budget.is_given)
    energy, best, weight, first = math.inf, (math.inf, math.inf), problem.scale, 0
    trial.changed, accepted.violation = -1, 0.0
    has_ties = len(problem.side.ties) > 0
    trial.keeps_order = problem.is_permutation or (has_ties and not problem.is_regular)
    for step in range(budget.sweeps * size + 1):
        new = _place(problem, lists, state, first)
        done = progress(state, budget, step // size, began)
        temperature = problem.scale * _COLD * (_HOT / _COLD) ** (budget.heat * (1 - done))
        most = energy + weight * accepted.violation + temperature * exponential(state)
        if new < most or not problem.is_regular:  # Side constraints only ever add to the cost.
            new += weigh(problem, lists, state)
        if new < most and new + weight * trial.violation < most:
            energy, lists.outcome[ACCEPTED] = new, trial
            _copy(lists.trial, lists.order)
            _copy(lists.trial_causes, lists.causes)
            _copy(lists.trial_values, lists.values)
            if problem.is_chronological and not problem.is_permutation:
                _sort(problem, lists)
            if trial.violation < best[0] or (trial.violation == best[0] and energy < best[1]):
                best = trial.violation, energy
                _save(problem, lists, state)
        else:
            undo(problem, lists, state)
        if is_spent(state, budget) or (done >= 1 and step >= size):
            break
        weight *= 1 + (0.3 if accepted.violation else -0.05) / size
        weight = min(max(weight, 0.1 * problem.scale), 1e4 * problem.scale)
        # Filling holes rules out some orders, and a side constraint may want one of those.
        trial.keeps_order |= has_ties and weight > 3 * problem.scale
        _copy(lists.order, lists.trial)
        first = _change(problem, lists, state)


@routine
def _change(problem: Sequencing, lists: Lists, state: State) -> int:
    """Make the next trial, and return the first position that must be placed again."""
    side, trial = problem.side, lists.outcome[TRIAL]
    is_nudged = len(side.terms) > 0 and uniform(state) < _NUDGE_SHARE
    trial.changed = nudge(problem, lists, state) if is_nudged else -1
    if trial.changed >= 0:
        i = side.columns[trial.changed].time
        return len(lists.trial) if i < 0 else _position(lists, i)
    if problem.is_permutation:
        return _permute(problem, lists, state)
    return _propose(problem, lists, state, uniform(state) < _CHAIN_SHARE)


@entry_point
def try_orders(
    problem: Sequencing,
    lists: Lists,
    state: State,
    changes: Array,
    orders: Array,
    values: Array,
    costs: Array,
    points: Array,
) -> None:
    """Make so many random ``changes`` to each of the ``orders``, and place its times as ``values``.

    The changes follow the critical path of ``lists.order``. A cost is infinite if a side
    constraint is broken. ``points`` may have no rows.
    """
    _copy(lists.order, lists.trial)
    _place(problem, lists, state, 0)
    _copy(lists.trial_causes, lists.causes)
    for k in range(len(orders)):
        _copy(orders[k], lists.trial)
        for _ in range(changes[k]):
            if problem.is_permutation:
                _permute(problem, lists, state)
            else:
                _propose(problem, lists, state, uniform(state) < _CHAIN_SHARE)
        cost = _place(problem, lists, state, 0) + weigh(problem, lists, state)
        costs[k] = math.inf if lists.outcome[TRIAL].violation else cost
        _copy(lists.trial, orders[k])
        _copy(lists.trial_values, values[k])
        if len(points):
            _copy(lists.trial_values, lists.values)
            _save(problem, lists, state)
            _copy(state.best, points[k])


@routine
def _place(problem: Sequencing, lists: Lists, state: State, first: int) -> float:
    """Place the trial order's times from position ``first`` on, and return their cost."""
    values, size, cost = lists.trial_values, len(lists.trial), 0.0
    keeps_order = lists.outcome[TRIAL].keeps_order
    for position in range(size):
        i = lists.trial[position]
        values[i] = lists.values[i] if position < first else math.inf
        lists.trial_causes[i] = lists.causes[i]
    for position in range(first, size):
        i = lists.trial[position]
        value, cause = lists.releases[i], -1
        for k in range(problem.arc_starts[i], problem.arc_starts[i + 1]):
            arc = problem.arcs[k]
            if arc.is_before and values[arc.other] + arc.lag > value:
                value, cause = values[arc.other] + arc.lag, arc.other
        count = 0
        for k in range(problem.gap_starts[i], problem.gap_starts[i + 1]):
            gap, wall = problem.gaps[k], lists.walls[count]
            wall.early, wall.late = values[gap.other] + gap.early, values[gap.other] + gap.late
            wall.other = gap.other
            count += (wall.late > value) & (wall.late < math.inf)
        if problem.times[i].is_rounded:
            value = np.ceil(value - _ROUNDING)
            for k in range(count):
                lists.walls[k].late = np.ceil(lists.walls[k].late - _ROUNDING)
        has_moved = count > 0
        while has_moved:
            has_moved = False
            for k in range(count):
                wall = lists.walls[k]
                if value < wall.late and (wall.early < value or keeps_order):
                    value, cause, has_moved = wall.late, wall.other + size, True
        values[i], lists.trial_causes[i] = value, cause
        state.totals[0].work += 8 + problem.gap_starts[i + 1] - problem.gap_starts[i]
    for i in range(size):
        time = problem.times[i]
        cost += (
            time.cost * values[i]
            + _LATENESS * problem.scale * max(values[i] - time.upper, 0) / size
        )
    return cost


@routine
def _propose(problem: Sequencing, lists: Lists, state: State, moves_chain: bool) -> int:
    """Change the trial order, and return the first position that differs."""
    size = len(lists.order)
    mover = pivot = below(state, size)
    is_forward = uniform(state) < 0.5
    if not moves_chain and len(problem.priced):
        # Follow what holds up a priced time, and let one time on that path pass another.
        i, seen = problem.priced[below(state, len(problem.priced))], 0
        for _ in range(size):  # Times that were not placed again can close a cycle of causes.
            if lists.causes[i] < 0:
                break
            if lists.causes[i] >= size:
                seen += 1
                if below(state, seen) == 0:
                    mover, pivot = i, lists.causes[i] - size
            i = lists.causes[i] % size
        while lists.causes[pivot] >= size and uniform(state) < 0.4:
            pivot = lists.causes[pivot] - size
        if is_forward:
            mover, pivot = pivot, mover
    count = problem.gap_starts[mover + 1] - problem.gap_starts[mover]
    if mover == pivot and count:
        pivot = problem.gaps[problem.gap_starts[mover] + below(state, count)].other
    if not moves_chain:
        return _move(problem, lists, mover, pivot)
    # Every time of the mover's chain passes its rival in the pivot's chain.
    first, is_forward = size, _position(lists, mover) < _position(lists, pivot)
    for i in range(size):
        if problem.times[i].chain == problem.times[mover].chain:
            for k in range(problem.gap_starts[i], problem.gap_starts[i + 1]):
                j = problem.gaps[k].other
                is_rival = problem.times[j].chain == problem.times[pivot].chain
                if is_rival and (_position(lists, i) < _position(lists, j)) == is_forward:
                    first = min(first, _move(problem, lists, i, j))
    return first


@routine
def _move(problem: Sequencing, lists: Lists, mover: int, pivot: int) -> int:
    """Take a time just past another, with those that its precedences drag along."""
    start, end = _position(lists, mover), _position(lists, pivot)
    step, held, free = 1 if end > start else -1, 0, start
    for position in range(start, end + step, step):
        i = lists.trial[position]
        if i == mover or lists.marks[i]:
            lists.held[held] = i
            held += 1
            for k in range(problem.arc_starts[i], problem.arc_starts[i + 1]):
                lists.marks[problem.arcs[k].other] = 1
        else:
            lists.trial[free] = i
            free += step
    for k in range(held):
        i = lists.trial[free + k * step] = lists.held[k]
        for a in range(problem.arc_starts[i], problem.arc_starts[i + 1]):
            lists.marks[problem.arcs[a].other] = 0
    return min(start, end)


@routine
def _sort(problem: Sequencing, lists: Lists) -> None:
    """Put the order in step with the times, so that a short move in it is a small change."""
    for position in range(1, len(lists.order)):
        i, place = lists.order[position], position
        time = lists.values[i] + problem.times[i].origin
        while (
            place
            and lists.values[lists.order[place - 1]] + problem.times[lists.order[place - 1]].origin
            > time
        ):
            lists.order[place] = lists.order[place - 1]
            place -= 1
        lists.order[place] = i


@routine
def _permute(problem: Sequencing, lists: Lists, state: State) -> int:
    """Take a chain past a rival, or swap the two, in an order by chains."""
    gap = problem.gaps[below(state, len(problem.gaps))]
    first, count = problem.gap_starts[gap.other], problem.gap_starts[gap.other + 1]
    a, b = _block(problem, lists, gap.other)
    c, d = _block(problem, lists, problem.gaps[first + below(state, count - first)].other)
    if a == c:
        return len(lists.trial)
    is_forward = a < c
    if not is_forward:
        a, b, c, d = c, d, a, b
    if uniform(state) < 0.75:  # The chains in between stay beside the rival.
        b, c = (b, b) if is_forward else (c, c)
    for start, end in (a, b), (b, c), (c, d), (a, d):
        for k in range((end - start) // 2):
            left, right = start + k, end - 1 - k
            lists.trial[left], lists.trial[right] = lists.trial[right], lists.trial[left]
    return a


@routine
def _block(problem: Sequencing, lists: Lists, i: int) -> tuple[int, int]:
    """Where a time's chain begins and ends in an order by chains."""
    start = end = _position(lists, i)
    chain = problem.times[i].chain
    while start and problem.times[lists.trial[start - 1]].chain == chain:
        start -= 1
    while end < len(lists.trial) and problem.times[lists.trial[end]].chain == chain:
        end += 1
    return start, end


@routine
def _start(problem: Sequencing, lists: Lists, state: State, is_given: bool) -> None:
    """The trial order of ``state.x``, or else one with the chains in random order."""
    for v in range(len(state.x)):
        column = problem.side.columns[v]
        state.x[v] = min(max(state.x[v] if is_given else 0.0, column.lower), column.upper)
        state.best[v] = state.x[v]
    for i in range(len(lists.order)):
        time = problem.times[i]
        lists.order[i], lists.values[i] = problem.by_chains[i], state.x[time.variable]
        lists.releases[i] = time.lower
    if is_given and problem.is_chronological and not problem.is_permutation:
        _sort(problem, lists)
    _copy(lists.order, lists.trial)
    for _ in range(0 if is_given else min(len(lists.order), 300)):
        _permute(problem, lists, state)


@routine
def _save(problem: Sequencing, lists: Lists, state: State) -> None:
    for v in range(0 if problem.is_regular else len(state.x)):
        state.best[v] = state.x[v]
    for i in range(len(lists.values)):
        state.best[problem.times[i].variable] = min(lists.values[i], problem.times[i].upper)
        for k in range(problem.gap_starts[i], problem.gap_starts[i + 1]):
            gap = problem.gaps[k]
            is_early = lists.values[i] - lists.values[gap.other] < (gap.early + gap.late) / 2
            state.best[gap.bit] = is_early == gap.is_early_one


@inline
def _position(lists: Lists, i: int) -> int:
    position = 0
    while lists.trial[position] != i:
        position += 1
    return position


@inline
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]
