"""Annealing a disjunctive program by the order in which its times are placed.

Each time in turn takes the earliest value that those before it allow, and the bits follow from
the times. One change of the order thus carries through every row that it touches.
"""

import math

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.searches.anneal.kernel.budget import Budget, is_spent, progress
from dimod_qudit.samplers.searches.anneal.kernel.chance import below, exponential, uniform
from dimod_qudit.samplers.searches.anneal.kernel.jit import entry_point, inline, routine
from dimod_qudit.samplers.searches.anneal.sequencing import Lists, Sequencing
from dimod_qudit.samplers.searches.anneal.tables import State

_HOT, _COLD, _LATENESS = 0.4, 0.025, 10.0


@entry_point
def anneal(problem: Sequencing, lists: Lists, state: State, budget: Budget) -> None:
    """One anneal from a random order, into ``state.best``. The caller checks the result."""
    totals, size, began = state.totals[0], len(problem.times), budget.clock[0]
    totals.work, totals.best_energy = 0, math.inf
    _shuffle(problem, lists, state)
    energy, best, first, chain_share = math.inf, math.inf, 0, 0.3
    for step in range(budget.sweeps * size + 1):
        new = _place(problem, lists, state, first)
        done = progress(state, budget, step // size, began)
        temperature = problem.scale * _HOT * (_COLD / _HOT) ** done
        if new - energy < temperature * exponential(state):
            energy = new
            _copy(lists.trial, lists.order)
            _copy(lists.trial_causes, lists.causes)
            _copy(lists.trial_values, lists.values)
            if problem.is_chronological:
                _sort(problem, lists)
            if energy < best:
                best = energy
                _save(problem, lists, state)
        if is_spent(state, budget) or (done >= 1 and step >= size):
            break
        _copy(lists.order, lists.trial)
        first = _propose(problem, lists, state, uniform(state) < chain_share)


@routine
def _place(problem: Sequencing, lists: Lists, state: State, first: int) -> float:
    """Place the trial order's times from position ``first`` on, and return their cost."""
    values, size, cost = lists.trial_values, len(lists.trial), 0.0
    for position in range(size):
        i = lists.trial[position]
        values[i] = lists.values[i] if position < first else math.inf
        lists.trial_causes[i] = lists.causes[i]
    for position in range(first, size):
        i = lists.trial[position]
        value, cause = problem.times[i].lower, -1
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
        has_moved = count > 0
        while has_moved:
            has_moved = False
            for k in range(count):
                wall = lists.walls[k]
                if wall.early < value < wall.late:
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
        while lists.causes[i] >= 0:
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
def _shuffle(problem: Sequencing, lists: Lists, state: State) -> None:
    """A random trial order that the precedences allow."""
    ready = 0
    for i in range(len(lists.trial)):
        lists.marks[i] = 0
        for k in range(problem.arc_starts[i], problem.arc_starts[i + 1]):
            lists.marks[i] += problem.arcs[k].is_before
        if not lists.marks[i]:
            lists.held[ready] = i
            ready += 1
    for position in range(len(lists.trial)):
        pick, ready = below(state, ready), ready - 1
        i = lists.trial[position] = lists.held[pick]
        lists.held[pick] = lists.held[ready]
        for k in range(problem.arc_starts[i], problem.arc_starts[i + 1]):
            arc = problem.arcs[k]
            if not arc.is_before:
                lists.marks[arc.other] -= 1
                if not lists.marks[arc.other]:
                    lists.held[ready] = arc.other
                    ready += 1


@routine
def _save(problem: Sequencing, lists: Lists, state: State) -> None:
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
