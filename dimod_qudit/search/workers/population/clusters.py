"""Contraction of the clusters of bits that several points flip together."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point
from dimod_qudit.search.workers.bits.graph import WeightedGraph


@entry_point
def label(graph: WeightedGraph, patterns: Array, clusters: Array, members: Array) -> int:
    """Number the connected sets of equal pattern, list their members in turn, and count them."""
    count = head = tail = 0
    for i in range(len(clusters)):
        clusters[i] = -1
    for root in range(len(clusters)):
        if clusters[root] >= 0:
            continue
        clusters[root], members[tail] = count, root
        tail += 1
        while head < tail:
            i = members[head]
            head += 1
            for k in range(graph.starts[i], graph.starts[i + 1]):
                j = graph.neighbours[k]
                if (patterns[j] == patterns[i]) & (clusters[j] < 0):
                    clusters[j], members[tail] = count, j
                    tail += 1
        count += 1
    return count


@entry_point
def contract(
    graph: WeightedGraph,
    base: Array,
    clusters: Array,
    members: Array,
    slots: Array,
    coarse: WeightedGraph,
) -> None:
    """Write into a zeroed ``coarse`` what flipping clusters adds to the energy of ``base``.

    ``slots`` starts at -1, and holds where each cluster was last listed as a neighbour.
    """
    end = 0
    for i in members:
        own, sign, slope = clusters[i], 1.0 - 2 * base[i], graph.linear[i]
        for k in range(graph.starts[i], graph.starts[i + 1]):
            j, weight = graph.neighbours[k], graph.weights[k]
            other, turn = clusters[j], weight * (1.0 - 2 * base[j])
            slope += weight * base[j]
            if other == own:
                slope += turn / 2
                continue
            if slots[other] < np.int64(coarse.starts[own]):
                slots[other], coarse.neighbours[end] = end, other
                end += 1
            coarse.weights[slots[other]] += sign * turn
        coarse.linear[own] += sign * slope
        coarse.starts[own + 1] = end
