"""Annealing the machines' sequences, by moves of the operations on a critical path.

A node's head is its earliest time, and its tail the longest path from it to the sink. From these,
a move's makespan is estimated before any other node is looked at.
"""

import math

from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.randomness import below, bits, exponential
from dimod_qudit.search.workers.orders.machines import Shop
from dimod_qudit.search.workers.orders.states import Sequences
from dimod_qudit.search.workers.orders.walk import accepted, counted, emptied

_BEFORE, _AFTER = 0, 1


@entry_point
def anneal(shop: Shop, own: Sequences) -> None:
    """One stage. A new anneal begins with the modes and the order that it is given."""
    walk, size = own.walk[0], len(shop.nodes)
    if walk.is_new:
        _begin(shop, own)
    length = _critical_path(shop, own)
    while walk.work > 0:
        walk.work -= 12
        walk.tried += 1
        walk.feasible += walk.violation == 0
        if (shop.sink < 0 or walk.violation > 0) and walk.tried & 3 == 0:
            length = _critical_path(shop, own)
        v, mode, after, first, last = _proposal(shop, own, length)
        if v < 0:
            continue
        former, was_after = own.modes[v], own.neighbours[v, _BEFORE]
        most = walk.energy + walk.effort + walk.weight * walk.violation
        most += walk.temperature * exponential(own)
        _move(shop, own, v, mode, after)
        rest = walk.choices + walk.effort + walk.weight * walk.sides
        is_kept = shop.sink < 0 or _may_cost(shop, own, first, last, most - rest)
        start, end = _reorder(shop, own, v) if is_kept else (-1, -1)
        if start >= 0:
            start, end = (0, size - 1) if mode != former else (start, end)
            energy, violation = _heads(shop, own, start)
            if energy + walk.effort + walk.weight * violation <= most:
                _settle(shop, own, end, energy, violation)
                length = _critical_path(shop, own)
                continue
        _move(shop, own, v, former, was_after)
        if start >= 0:
            _heads(shop, own, min(start, _reorder(shop, own, v)[0]))


@routine
def _begin(shop: Shop, own: Sequences) -> None:
    walk = own.walk[0]
    walk.choices, walk.effort, walk.sides = 0.0, 0.0, emptied(shop.sides, own.activities)
    for arc in range(len(shop.base)):
        own.lags[arc] = shop.base[arc]
    for machine in range(len(own.firsts)):
        own.firsts[machine] = -1
    for position in range(len(own.order) - 1, -1, -1):
        v = own.order[position]
        own.positions[v] = position
        _choose(shop, own, own.modes[v], 1.0)
        _insert(shop, own, v, -1)
    energy, violation = _heads(shop, own, 0)
    _settle(shop, own, len(own.order) - 1, energy, violation)


@routine
def _settle(shop: Shop, own: Sequences, end: int, energy: float, violation: float) -> None:
    if accepted(own.walk, energy, violation):
        for v in range(len(own.heads)):
            own.best_heads[v], own.best_modes[v] = own.heads[v], own.modes[v]
    for position in range(end if shop.sink >= 0 else -1, -1, -1):
        v = own.order[position]
        tail, following = _tail(shop, own, v), own.neighbours[v, _AFTER]
        if following >= 0:
            tail = max(tail, own.gaps[following] + own.tails[following])
        own.tails[v] = tail


@routine
def _heads(shop: Shop, own: Sequences, start: int) -> tuple[float, float]:
    """Place the nodes from a position on, and return the energy and the violation."""
    walk, energy, lateness = own.walk[0], 0.0, 0.0
    for position in range(start, len(own.order)):
        v = own.order[position]
        head, before = _release(shop, own, v), own.neighbours[v, _BEFORE]
        own.heads[v] = head if before < 0 else max(head, own.heads[before] + own.gaps[v])
    for k in range(len(shop.watched)):
        v = shop.watched[k]
        energy += shop.nodes[v].cost * own.heads[v]
        lateness += max(own.heads[v] - shop.nodes[v].upper, 0.0)
    walk.work -= 2 * (len(own.order) - start) + len(shop.watched)
    return energy + walk.choices, walk.sides + lateness / shop.scale


@inline
def _release(shop: Shop, own: Sequences, v: int) -> float:
    head = shop.nodes[v].lower
    for k in range(shop.link_starts[v], shop.link_starts[v + 1]):
        head = max(head, own.heads[shop.links[k].other] + own.lags[shop.links[k].arc])
    return head


@inline
def _tail(shop: Shop, own: Sequences, v: int) -> float:
    tail, at = 0.0 if v == shop.sink else -math.inf, len(shop.nodes) + v
    for k in range(shop.link_starts[at], shop.link_starts[at + 1]):
        tail = max(tail, own.tails[shop.links[k].other] + own.lags[shop.links[k].arc])
    return tail


@inline
def _may_cost(shop: Shop, own: Sequences, v: int, last: int, most: float) -> bool:
    """Whether no path through a machine's nodes from ``v`` to ``last`` seems to cost more."""
    before, longest = own.neighbours[v, _BEFORE], most / shop.nodes[shop.sink].cost
    head = own.heads[before] if before >= 0 else -math.inf
    while before != last:
        head = max(head + own.gaps[v], _release(shop, own, v))
        if head + _tail(shop, own, v) > longest:
            return False
        before, v = v, own.neighbours[v, _AFTER]
        own.walk[0].work -= 2
    return v < 0 or head + own.gaps[v] + own.tails[v] <= longest


@routine
def _critical_path(shop: Shop, own: Sequences) -> int:
    """Follow what holds up a node that is priced or late, and return how many nodes that is."""
    v, length, seen, is_mended = 0, 0, 0, own.walk[0].violation > 0 and bits(own) & 1 == 0
    for i in shop.watched:
        node = shop.nodes[i]
        if own.heads[i] > (node.upper if is_mended or not node.cost else node.lower):
            seen += 1
            v = i if below(own, seen) == 0 else v
    while v >= 0:
        own.path[length], head, cause = v, own.heads[v], own.neighbours[v, _BEFORE]
        seen = int(cause >= 0 and own.heads[cause] + own.gaps[v] == head)
        cause, length = cause if seen else -1, length + 1
        for k in range(shop.link_starts[v], shop.link_starts[v + 1]):
            link = shop.links[k]
            if own.heads[link.other] + own.lags[link.arc] == head:
                seen += 1
                cause = link.other if seen == 1 or below(own, seen) == 0 else cause
        v = cause
    own.walk[0].work -= 3 * length + len(shop.watched)
    return length


@inline
def _proposal(shop: Shop, own: Sequences, length: int) -> tuple[int, int, int, int, int]:
    """A node or -1, its mode, the node to put it after, and the first and last that then differ."""
    chance, at = bits(own), below(own, length)
    v, near = own.path[at], own.neighbours
    if len(shop.modes) > len(shop.nodes) and chance & 1:
        v = below(own, len(shop.nodes)) if chance & 14 == 0 else v
        count = shop.mode_starts[v + 1] - shop.mode_starts[v]
        if count > 1:
            mode = shop.mode_starts[v] + below(own, count - 1)
            mode += mode >= own.modes[v]
            # It goes in at about the time from when it is released to when it has begun.
            release, share = _release(shop, own, v), ((chance >> 8) & 1023) / 1023
            time = release + share * (own.heads[v] - release + shop.scale) - shop.scale / 2
            after, following = -1, own.firsts[shop.modes[mode].machine]
            while following >= 0 and own.heads[following] <= time:
                after, following = following if following != v else after, near[following, _AFTER]
                own.walk[0].work -= 1
            return v, mode, after, v, v
        v = own.path[at]
    # The path runs backwards in time. A block is a part of it on one machine.
    end, step = at, 1 if chance & 16 else -1
    while 0 <= end + step < length and own.path[end + step] == near[own.path[end], int(step < 0)]:
        end += step
        if chance & 96 == 0:
            break
    w, is_early = own.path[end], step > 0
    if chance & 128:
        v, w, is_early = w, v, not is_early
    if is_early:
        return v if v != w else -1, own.modes[v], near[w, _BEFORE], v, near[v, _BEFORE]
    return v if v != w else -1, own.modes[v], w, near[v, _AFTER], v


@inline
def _move(shop: Shop, own: Sequences, v: int, mode: int, after: int) -> None:
    _join(shop, own, v, own.neighbours[v, _BEFORE], own.neighbours[v, _AFTER])
    if mode != own.modes[v]:
        _choose(shop, own, own.modes[v], -1.0)
        _choose(shop, own, mode, 1.0)
        own.modes[v] = mode
    _insert(shop, own, v, after)


@inline
def _insert(shop: Shop, own: Sequences, v: int, after: int) -> None:
    machine = shop.modes[own.modes[v]].machine
    following = own.firsts[machine] if after < 0 else own.neighbours[after, _AFTER]
    _join(shop, own, v, after, v)
    _join(shop, own, v, v, following)


@inline
def _join(shop: Shop, own: Sequences, v: int, a: int, b: int) -> None:
    """Let ``b`` follow ``a`` on the machine of ``v``. Either may be -1."""
    if a >= 0:
        own.neighbours[a, _AFTER] = b
    else:
        own.firsts[shop.modes[own.modes[v]].machine] = b
    if b >= 0:
        own.neighbours[b, _BEFORE], place = a, shop.modes[own.modes[b]].place
        own.gaps[b] = shop.lags[shop.modes[own.modes[a]].lags + place] if a >= 0 else 0.0


@routine
def _choose(shop: Shop, own: Sequences, mode: int, sign: float) -> None:
    walk = own.walk[0]
    walk.choices += sign * shop.modes[mode].cost
    walk.effort += sign * shop.modes[mode].effort
    walk.sides += counted(shop.sides, own.activities, mode, sign)
    for k in range(shop.change_starts[mode], shop.change_starts[mode + 1]):
        own.lags[shop.changed[k]] += sign * shop.changes[k]


@routine
def _reorder(shop: Shop, own: Sequences, v: int) -> tuple[int, int]:
    """Take ``v`` past its new neighbour in the order, with the nodes that depend on it.

    Returns the first and the last position that this changes, or -1 if there is a cycle.
    """
    start = end = own.positions[v]
    side = _BEFORE
    for each in range(2):
        other = own.neighbours[v, each]
        if other >= 0 and (own.positions[other] > start) != each:
            side, end = each, own.positions[other]
    step, held = 1 - 2 * side, 0
    for position in range(start, end + step, step):
        i = own.order[position]
        other, at = own.neighbours[i, side], side * len(shop.nodes) + i
        is_held = i == v or (other >= 0 and own.is_held[other])
        for k in range(shop.link_starts[at], shop.link_starts[at + 1]):
            is_held |= own.is_held[shop.links[k].other]
        own.is_held[i], own.held[held] = is_held, i
        held += is_held
    is_cycle, free = start != end and own.is_held[own.order[end]], start
    for position in range(start, start if is_cycle else end + step, step):
        i = own.order[position]
        if not own.is_held[i]:
            own.order[free], own.positions[i] = i, free
            free += step
    for k in range(held):
        i = own.held[k]
        own.is_held[i] = False
        if not is_cycle:
            own.order[free + k * step], own.positions[i] = i, free + k * step
    own.walk[0].work -= 2 * abs(end - start)
    return (-1, -1) if is_cycle else (min(start, end), max(start, end))
