"""Annealing a tour by reversing segments (2-opt) and moving them (Or-opt)."""

from dimod_qudit.search.compile.jit import entry_point, inline
from dimod_qudit.search.engine.limits import KernelLimits, is_spent, progress
from dimod_qudit.search.engine.randomness import below, bits, exponential
from dimod_qudit.search.engine.record import begin_run
from dimod_qudit.search.engine.tables import State
from dimod_qudit.search.workers.tours.structure import Legs, Route

# Temperatures, as shares of what it costs to pass over a city's nearest neighbours.
_HOT, _COLD = 0.6, 0.04
# A move is so cheap that a sweep needs this many to outweigh its look at the clock.
_MOVES_FOR_A_CITY = 16


@entry_point
def anneal(legs: Legs, route: Route, state: State, budget: KernelLimits) -> None:
    """One anneal from ``route.order`` into ``route.best``. Each move joins two near cities."""
    begin_run(state)
    d, size, began = legs.lengths, len(route.order), budget.clock[0]
    for k in range(size):
        route.position[route.order[k]], route.best[k] = k, route.order[k]
    excess = 0.0  # over the best tour
    for sweep in range(budget.sweeps):
        done = progress(state, budget, sweep, began)
        temperature = legs.scale * _HOT * (_COLD / _HOT) ** done * (done < 1)
        for _ in range(_MOVES_FOR_A_CITY * size):
            # The tour is a, b ... c, e ... f, g; and ``end`` and ``last`` count from a to c and f.
            start, choice = below(state, size), bits(state)
            a, b = route.order[start], _ahead(route, start, 1)
            end = last = _distance_to_neighbour(legs, route, state, start, a)
            if choice & 1:
                c, e = _ahead(route, start, end), _ahead(route, start, end + 1)
                cost = d[a, c] + d[b, e] - d[a, b] - d[c, e]
                for k in range(1, 1 if legs.is_symmetric else end):
                    u, v = _ahead(route, start, k), _ahead(route, start, k + 1)
                    cost += d[v, u] - d[u, v]
            else:
                end -= 1
                c, e = _ahead(route, start, end), _ahead(route, start, end + 1)
                if choice & 2:
                    last += below(state, 3)
                else:
                    last = (_distance_to_neighbour(legs, route, state, start, c) or size) - 1
                if not 0 < end < last < size:
                    continue
                f, g = _ahead(route, start, last), _ahead(route, start, last + 1)
                cost = d[a, e] + d[f, b] + d[c, g] - d[a, b] - d[c, e] - d[f, g]
            if last > 1 and cost < temperature * exponential(state):
                _rearrange(route, start, end, last)
                state.totals[0].work += last
                excess += cost
                if excess < 0:
                    excess = 0.0
                    for k in range(size):
                        route.best[k] = route.order[k]
        state.totals[0].work += 8 * _MOVES_FOR_A_CITY * size
        if done >= 1 or is_spent(state, budget):
            break


@inline
def _ahead(route: Route, start: int, steps: int) -> int:
    k = start + steps
    return route.order[k - len(route.order) if k >= len(route.order) else k]


@inline
def _distance_to_neighbour(legs: Legs, route: Route, state: State, start: int, city: int) -> int:
    """How many steps after ``start`` one of a city's near ones comes, mostly a very near one."""
    count = legs.nearest.shape[1]
    rank = below(state, 1 + below(state, count if bits(state) & 7 == 0 else min(count, 12)))
    steps = route.position[legs.nearest[city, rank]] - start
    return steps + len(route.order) if steps < 0 else steps


@inline
def _rearrange(route: Route, start: int, end: int, last: int) -> None:
    """Exchange the steps 1 to ``end`` with those up to ``last``; reverse them if there are none."""
    for k in range(last):
        source = last - k if end == last else k + end + 1 - (last if k + end >= last else 0)
        route.spare[k] = _ahead(route, start, source)
    for k in range(last):
        place = start + 1 + k
        place -= len(route.order) if place >= len(route.order) else 0
        route.order[place], route.position[route.spare[k]] = route.spare[k], place
