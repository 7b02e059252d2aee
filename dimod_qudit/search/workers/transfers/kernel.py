"""Descents by transfers, with kicks between them. The point stays feasible throughout.

A transfer adds an amount to one member's term of a sum and takes it from another's. In place of
either stands -1 where the sum itself has room.
"""

import math
from typing import Any

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_late
from dimod_qudit.search.engine.randomness import below, uniform
from dimod_qudit.search.workers.polynomial.moves import assign, load, record
from dimod_qudit.search.workers.polynomial.structure import PowerTables, RowTables
from dimod_qudit.search.workers.transfers.structure import Sums

# A descent ends when a pass gains less than this share of the energy: between kicks, and at last.
_ROUGH, _EXACT = 1e-7, 1e-15
# It also ends when a pass closes less than this share of its distance from the best energy.
_HOPELESS = 1e-3
# The share of the kicks that pour a whole sum into one member, and of those from the best point.
_RESTARTS, _RETURNS = 0.3, 0.5


@entry_point
def search(
    terms: PowerTables, rows: RowTables, walk: Any, limits: KernelLimits, sums: Sums
) -> None:
    """From ``walk.best``, which becomes the best point. Each sweep but the first has a kick."""
    load(terms, rows, walk)
    for sweep in range(limits.sweeps + 1):
        is_last = sweep == limits.sweeps or is_late(limits)
        if is_last:
            load(terms, rows, walk)
        elif sweep:
            _kick(terms, rows, walk, sums)
        idle = 0
        for _ in range((100 if is_last else 10) * (len(sums.members) + 100) // len(sums.row) + 10):
            before = walk.totals[0].energy
            for k in range(len(sums.row)):
                _improve(terms, rows, walk, sums, k)
            gain, behind = before - walk.totals[0].energy, before - walk.totals[0].best_energy
            enough = max((_EXACT if is_last else _ROUGH) * abs(before), _HOPELESS * behind)
            idle = 0 if gain > enough else idle + 1
            if idle > 2 or (is_late(limits) and limits.clock[0] > limits.deadline + 0.02):
                break
            if limits.halt[0] and not is_last:
                break
        record(walk)
        if is_last or walk.totals[0].best_energy <= limits.target:
            return


@inline
def _kick(terms: PowerTables, rows: RowTables, walk: Any, sums: Sums) -> None:
    """Move much or all that fits into one member, from a few of the others or from all."""
    if uniform(walk) < _RETURNS:
        for v in sums.members:
            if walk.x[v] != walk.best[v]:
                assign(terms, rows, walk, v, walk.best[v])
    for _ in range(1 + below(walk, 3)):
        k = below(walk, len(sums.row))
        first, count = sums.first[k], sums.first[k + 1] - sums.first[k]
        up, offset = first + below(walk, count), below(walk, count + 1)
        is_restart = uniform(walk) < _RESTARTS / 2
        left = count if is_restart else 1
        for j in range(count + 1):
            down = (offset + j) % (count + 1)
            down = first + down if down < count else -1
            ends = (down, up) if count == 1 and offset else (up, down)
            room = _room(terms, rows, walk, sums, ends[0], ends[1]) if down != up else 0.0
            if room > 0:
                share = 1.0 if is_restart else min(2 * uniform(walk), 1.0)
                _move(terms, rows, walk, sums, ends[0], ends[1], share * room)
                left -= 1
            if left == 0:
                break
        # The corners are cheap to compare, and a deep minimum often lies near a low one.
        for _ in range(int(count ** uniform(walk)) * is_restart):
            other, before = first + below(walk, count), walk.totals[0].energy
            room = _room(terms, rows, walk, sums, other, up) if other != up else 0.0
            _move(terms, rows, walk, sums, other, up, room)
            if walk.totals[0].energy < before:
                up = other
            else:
                _move(terms, rows, walk, sums, other, up, -room)
        if is_restart:
            break


@routine
def _improve(terms: PowerTables, rows: RowTables, walk: Any, sums: Sums, k: int) -> None:
    """The steepest transfer of a sum or, if another row blocks that, one that is drawn."""
    r, up, down, least, most = sums.row[k], -1, -1, math.inf, -math.inf
    first, count = sums.first[k], sums.first[k + 1] - sums.first[k]
    if r < 0 or walk.activity[r] > rows.lower[r] + rows.tolerance[r]:
        least = 0.0
    if r < 0 or walk.activity[r] < rows.upper[r] - rows.tolerance[r]:
        most = 0.0
    for m in range(first, first + count):
        v, slope = sums.members[m], _slope(terms, walk, sums, m)
        can_rise, can_fall = walk.x[v] < terms.upper[v], walk.x[v] > terms.lower[v]
        if slope < least and (can_rise if sums.weights[m] > 0 else can_fall):
            up, least = m, slope
        if slope > most and (can_fall if sums.weights[m] > 0 else can_rise):
            down, most = m, slope
    for _ in range(4 * count * (least < most)):
        slope = _slope(terms, walk, sums, up) - _slope(terms, walk, sums, down)
        room = _room(terms, rows, walk, sums, up, down) if slope < 0 else 0.0
        if room > 0:
            _search_line(terms, rows, walk, sums, up, down, room, slope)
            return
        up, down = first + below(walk, count), first + below(walk, count)


@inline
def _search_line(
    terms: PowerTables,
    rows: RowTables,
    walk: Any,
    sums: Sums,
    up: int,
    down: int,
    room: float,
    slope: float,
) -> None:
    """Try the far end, and then the secant's root, which is the minimum of a quadratic."""
    before, made, amount = walk.totals[0].energy, 0.0, room
    near, near_slope, far, far_slope = 0.0, slope, room, 0.0
    for attempt in range(8):
        _move(terms, rows, walk, sums, up, down, amount - made)
        made, now = amount, _slope(terms, walk, sums, up) - _slope(terms, walk, sums, down)
        has_gained = walk.totals[0].energy < before
        if (has_gained and attempt == 0 and now <= 0) or (
            abs(now) <= -0.2 * slope and (has_gained or attempt)
        ):
            break
        if now < 0 and has_gained:
            near, near_slope = made, now
        else:
            far, far_slope = made, now
        share = near_slope / (near_slope - far_slope) if far_slope > 0 else 0.5
        amount = near + (far - near) * (min(max(share, 0.1), 0.9) if attempt else share)
    if walk.totals[0].energy > before + 1e-14 * abs(before):
        _move(terms, rows, walk, sums, up, down, -made)


@inline
def _slope(terms: PowerTables, walk: Any, sums: Sums, m: int) -> float:
    """What the objective gains for each unit of a member's term."""
    if m < 0:
        return 0.0
    v, slope, lower_power = sums.members[m], 0.0, 1.0
    first = terms.first_power[v]
    for power in range(first, terms.first_power[v + 1]):
        slope += (power - first + 1) * lower_power * walk.slope[power]
        lower_power = walk.value[power]
    return (terms.linear[v] + terms.step[v] * slope) / sums.weights[m]


@routine
def _room(terms: PowerTables, rows: RowTables, walk: Any, sums: Sums, up: int, down: int) -> float:
    """The largest amount that keeps the bounds and the rows. Without any, it is a moderate one."""
    room = math.inf
    for is_summed in (False, True):
        for m, sign in ((up, 1.0), (down, -1.0)):
            if m < 0:
                continue
            v, rate = sums.members[m], sign / sums.weights[m]
            end = terms.upper[v] if rate > 0 else terms.lower[v]
            room = min(room, (end - walk.x[v]) / rate, 1e4 * (1 + abs(walk.x[v])) / abs(rate))
            for k in range(rows.first_entry[v], rows.first_entry[v + 1]):
                r, part = rows.row[k], rate * rows.bias[k]
                shift, sums.shifts[r] = sums.shifts[r], 0.0 if is_summed else sums.shifts[r] + part
                if is_summed and abs(shift) > 1e-12 * abs(part):
                    gap = (rows.upper[r] if shift > 0 else rows.lower[r]) - walk.activity[r]
                    room = min(room, gap / shift if abs(gap) > rows.tolerance[r] else 0.0)
    return room


@routine
def _move(
    terms: PowerTables, rows: RowTables, walk: Any, sums: Sums, up: int, down: int, amount: float
) -> None:
    for m, sign in ((up, 1.0), (down, -1.0)):
        if m >= 0:
            v, step = sums.members[m], sign * amount / sums.weights[m]
            new, noise = walk.x[v] + step, 1e-14 * abs(step)
            new = terms.lower[v] if new < terms.lower[v] + noise else new
            assign(terms, rows, walk, v, terms.upper[v] if new > terms.upper[v] - noise else new)
