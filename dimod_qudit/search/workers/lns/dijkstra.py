"""A ball in a graph with random edge lengths, in time that depends on the ball alone."""

import math

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline


@entry_point
def grow(
    starts: Array,
    neighbours: Array,
    lengths: Array,
    heap: Array,
    distances: Array,
    seen: Array,
    is_seen: Array,
    seeds: Array,
    is_wanted: Array,
    ball: Array,
    random: Array,
) -> None:
    """Fill ``ball`` with the wanted nodes nearest to the seeds, of which there must be enough.

    This is Dijkstra's search, but a node keeps the distance at which it is first seen.
    """
    waiting = touched = found = planted = 0
    node = int(_uniform(random) * len(is_wanted))
    while found < len(ball):
        if planted < len(seeds) or not waiting:
            # Once its component is used up, the ball goes on in another.
            node = seeds[planted] if planted < len(seeds) else (node + 1) % len(is_wanted)
            planted += 1
            if not is_seen[node]:
                is_seen[node], seen[touched], distances[node] = True, node, 0.0
                _push(heap, distances, waiting, node)
                waiting, touched = waiting + 1, touched + 1
            continue
        near, waiting = _pop(heap, distances, waiting), waiting - 1
        if near < len(is_wanted) and is_wanted[near]:
            ball[found], found = near, found + 1
        for k in range(starts[near], starts[near + 1]):
            other = neighbours[k]
            if not is_seen[other]:
                is_seen[other], seen[touched] = True, other
                distances[other] = distances[near] + lengths[k] * (
                    0.05 - math.log(_uniform(random))
                )
                _push(heap, distances, waiting, other)
                waiting, touched = waiting + 1, touched + 1
    for k in range(touched):
        is_seen[seen[k]] = False


@inline
def _uniform(random: Array) -> float:
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return ((random[0] >> np.uint64(12)) + 0.5) / 2.0**52


@inline
def _push(heap: Array, distances: Array, place: int, node: int) -> None:
    while place and distances[heap[(place - 1) // 2]] > distances[node]:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = node


@inline
def _pop(heap: Array, distances: Array, size: int) -> int:
    first, last, place, child = heap[0], heap[size - 1], 0, 1
    while child < size - 1:
        child += distances[heap[child + 1]] < distances[heap[child]]
        if distances[heap[child]] >= distances[last]:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = last
    return first
