"""Domain propagation on linear rows, from the least and the greatest value of each left side."""

import math
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline, routine

_TOLERANCE = 1e-6
# Two rows can push a continuous bound on in ever smaller steps, so a step must be this share.
_LEAST_STEP = 0.05
# Bounds that push each other up in a ring would never stop.
_LARGEST = 2.0**53


class Inequalities(NamedTuple):
    """``matrix @ x <= sides``, by rows and by columns. No term varies by more than ``reach``."""

    row_starts: Array
    columns: Array
    row_data: Array
    column_starts: Array
    rows: Array
    column_data: Array
    sides: Array
    reach: Array
    is_integer: Array


class Narrowing(NamedTuple):
    """What one run changes.

    Attributes:
        box: The lower and the upper bounds.
        slack, unbounded: Each side less its row's least finite terms, and how many are not finite.
        is_broken: The rows that were given up.
        trail: Which bound of which variable was what before, since the last choice.
        counts: The lengths of the queue and of the trail, and the terms that may still be visited.
    """

    box: Array
    slack: Array
    unbounded: Array
    is_broken: Array
    is_queued: Array
    queue: Array
    trail: Array
    counts: Array


_QUEUED, _LOGGED, _WORK = range(3)


@entry_point
def fix_and_propagate(problem: Inequalities, own: Narrowing, order: Array, values: Array) -> None:
    """Fix each variable in turn at the nearest value that is left, or else at the next one.

    If neither holds, the rows in the way are given up, for a search to mend.
    """
    for r in range(len(problem.sides)):
        own.slack[r], own.unbounded[r] = problem.sides[r], 0
        for k in range(problem.row_starts[r], problem.row_starts[r + 1]):
            a = problem.row_data[k]
            _count(own, r, a, own.box[np.int64(a < 0), problem.columns[k]], 1)
        own.is_queued[r], own.queue[r] = True, r
    own.counts[_QUEUED] = len(problem.sides)
    _propagate(problem, own, True)
    for j in order:
        lower, upper = own.box[0, j], own.box[1, j]
        wanted = min(max(values[j], lower), upper)
        first = values[j] = np.floor(wanted + 0.5) if problem.is_integer[j] else wanted
        second = first + 1 if first == lower or first < wanted else first - 1
        for attempt in range(0 if problem.is_integer[j] else 2, 3 * (lower < upper)):
            values[j], own.counts[_LOGGED] = second if attempt == 1 else first, 0
            for end in range(2):
                _narrow(problem, own, end, j, values[j])
            if _propagate(problem, own, attempt == 2):
                break
            for k in range(own.counts[_LOGGED] - 1, -1, -1):
                end, i, before = (
                    int(own.trail[k, 0]),
                    int(own.trail[k, 1]),
                    own.trail[k, 2],
                )
                _set(problem, own, end, i, before, False)


@routine
def _propagate(problem: Inequalities, own: Narrowing, gives_up: bool) -> bool:
    """Empty the queue, and say whether all rows can still hold."""
    holds = True
    while own.counts[_QUEUED]:
        own.counts[_QUEUED] -= 1
        r = own.queue[own.counts[_QUEUED]]
        own.is_queued[r], slack, unbounded = False, own.slack[r], own.unbounded[r]
        if not holds or own.is_broken[r] or unbounded > 1:
            continue
        if not unbounded and slack < -_TOLERANCE * (1 + abs(problem.sides[r])):
            own.is_broken[r] = holds = gives_up
        elif (unbounded or slack < problem.reach[r]) and own.counts[_WORK] > 0:
            own.counts[_WORK] -= problem.row_starts[r + 1] - problem.row_starts[r]
            for k in range(problem.row_starts[r], problem.row_starts[r + 1]):
                a, j = problem.row_data[k], problem.columns[k]
                near, far = own.box[np.int64(a < 0), j], own.box[np.int64(a > 0), j]
                if near == far or math.isinf(near) != (unbounded > 0):
                    continue
                bound, way = slack / a if unbounded else near + max(slack, 0) / a, np.sign(a)
                least = _LEAST_STEP * min(abs(far - near), abs(bound) + 1) + _TOLERANCE
                if problem.is_integer[j]:
                    bound, least = way * np.floor(way * bound + _TOLERANCE), 0.5
                is_news = way * (far - bound) > least and abs(bound) < _LARGEST
                if is_news and own.counts[_LOGGED] < len(own.trail):
                    _narrow(problem, own, np.int64(a > 0), j, bound)
    return holds


@inline
def _narrow(problem: Inequalities, own: Narrowing, end: int, j: int, bound: float) -> None:
    k = own.counts[_LOGGED]
    own.trail[k, 0], own.trail[k, 1], own.trail[k, 2] = end, j, own.box[end, j]
    own.counts[_LOGGED] += 1
    _set(problem, own, end, j, bound, True)


@routine
def _set(
    problem: Inequalities, own: Narrowing, end: int, j: int, bound: float, wakes: bool
) -> None:
    before, own.box[end, j] = own.box[end, j], bound
    for k in range(problem.column_starts[j], problem.column_starts[j + 1] * (bound != before)):
        a, r = problem.column_data[k], problem.rows[k]
        if (a < 0) == end:
            own.counts[_WORK] -= 1
            _count(own, r, a, before, -1)
            _count(own, r, a, bound, 1)
            if wakes and not own.is_queued[r]:
                own.is_queued[r], own.queue[own.counts[_QUEUED]] = True, r
                own.counts[_QUEUED] += 1


@inline
def _count(own: Narrowing, r: int, a: float, bound: float, sign: int) -> None:
    if math.isinf(bound):
        own.unbounded[r] += sign
    else:
        own.slack[r] -= sign * a * bound
