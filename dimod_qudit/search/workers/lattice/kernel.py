"""Lattice points near a target: BKZ reduction, then Schnorr and Euchner's pruned enumeration."""

import math

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.limits import KernelLimits, is_late
from dimod_qudit.search.workers.lattice.structure import Lattice

# The usual parameters of LLL and BKZ. A larger block costs more than the enumeration saves.
_LOVASZ, _BLOCK = 0.99, 20


@entry_point
def search(lattice: Lattice, radius: float, budget: KernelLimits) -> int:
    """Fill ``found`` with points of the box within this squared distance, and count them.

    ``budget.sweeps`` are the tours of BKZ. The pruning is eased until the work is spent.
    """
    size, lattice.counts[0] = len(lattice.lengths), 0
    lattice.counts[1] = 0
    _reduce(lattice, 0, size, budget)
    for _ in range(budget.sweeps):
        for first in range(size - 1):
            _improve(lattice, first, min(first + _BLOCK, size), budget)
    if is_late(budget):
        return 0
    _reduce(lattice, 0, size, budget)
    radius -= _project(lattice, size, size)  # What no lattice point can make up.
    power, lattice.counts[1] = 3.0, 0
    while power > 0.3 and lattice.counts[1] < budget.work / 3 and not is_late(budget):
        for k in range(size):
            lattice.limits[k] = radius * min(((size - k) / size) ** power + 0.04, 1.0)
        _enumerate(lattice, 0, size, False, budget)
        power *= 0.9
    return lattice.counts[0]


@routine
def _project(lattice: Lattice, k: int, count: int) -> float:
    """Gram-Schmidt of vector ``k`` against the first ``count``; its squared length."""
    rest = lattice.orthogonal[k]
    for c in range(len(rest)):
        rest[c] = lattice.basis[k, c] * lattice.weights[c]
    for j in range(count):
        other = lattice.orthogonal[j]
        lattice.mu[j, k] = share = _dot(rest, other) / lattice.lengths[j]
        for c in range(len(rest)):
            rest[c] -= share * other[c]
    return _dot(rest, rest)


@routine
def _reduce(lattice: Lattice, first: int, end: int, budget: KernelLimits) -> None:
    """LLL on the vectors before ``end``, of which those before ``first`` are reduced."""
    k, mu, lengths = first, lattice.mu, lattice.lengths
    for _ in range(10**6):  # Rounding can make it go in circles.
        if k >= end or is_late(budget):
            return
        for _ in range(8):  # A long step leaves the coefficients inexact, so they are redone.
            lengths[k], longest = _project(lattice, k, k), 0.0
            for j in range(k - 1, -1, -1):
                if abs(mu[j, k]) > 0.51:
                    step = np.floor(mu[j, k] + 0.5)
                    longest = max(longest, abs(step))
                    _add(lattice, k, j, -step)
                    for i in range(j):
                        mu[i, k] -= step * mu[i, j]
                    mu[j, k] -= step
            if longest < 2**10:
                break
        place, length = k, lengths[k]
        while place:
            length += mu[place - 1, k] ** 2 * lengths[place - 1]
            if length >= _LOVASZ * lengths[place - 1]:
                break
            place -= 1
        _insert(lattice, k, place)
        k = place if place < k else k + 1


@routine
def _improve(lattice: Lattice, first: int, end: int, budget: KernelLimits) -> None:
    """Put the shortest vector of a block at its front."""
    _reduce(lattice, 0 if first == 0 else end - 1, end, budget)
    for k in range(first, end):
        lattice.limits[k] = _LOVASZ * lattice.lengths[first]
        lattice.shortest[k] = 0
    if not is_late(budget):
        _enumerate(lattice, first, end, True, budget)
    for k in range(end - 1, first, -1):
        if abs(lattice.shortest[k]) == 1:  # It can stand in for this vector.
            for j in range(first, end):
                if j != k:
                    _add(lattice, k, j, lattice.shortest[j] * lattice.shortest[k])
            _insert(lattice, k, first)
            _reduce(lattice, first, end, budget)
            return


@routine
def _enumerate(
    lattice: Lattice, first: int, end: int, is_block: bool, budget: KernelLimits
) -> None:
    """Visit the combinations of these vectors within the limits: near 0, or near the target."""
    x, steps, partial, sums = lattice.x, lattice.steps, lattice.partial, lattice.sums
    mu, stale, target = lattice.mu, lattice.stale, len(lattice.lengths)
    for k in range(first, end):
        sums[k, end], stale[k] = 0.0 if is_block else mu[k, target], end - 1
    k, partial[end], nodes, is_new = end - 1, 0.0, 0, True
    while k < end:
        if is_new:
            for j in range(stale[k], k, -1):
                sums[k, j] = sums[k, j + 1] - x[j] * mu[k, j]
            if k > first:
                stale[k - 1] = max(stale[k - 1], stale[k])
            x[k], stale[k] = np.floor(sums[k, k + 1] + 0.5), k
            steps[k] = 1.0 if sums[k, k + 1] >= x[k] else -1.0
        else:  # Zigzag away from the centre.
            x[k] += steps[k]
            steps[k] = -steps[k] - math.copysign(1.0, steps[k])
        partial[k] = partial[k + 1] + (x[k] - sums[k, k + 1]) ** 2 * lattice.lengths[k]
        is_new, nodes = False, nodes + 1
        if not partial[k] <= lattice.limits[k]:
            k += 1
        elif k > first:
            stale[k - 1] = max(stale[k - 1], k)
            k, is_new = k - 1, True
        elif is_block and partial[k] > 0:
            for j in range(first, end):
                lattice.shortest[j], lattice.limits[j] = x[j], _LOVASZ * partial[k]
        elif not is_block:
            nodes += 20
            if _keep(lattice):
                nodes = budget.work
                break
        if nodes > budget.work or (nodes % 4096 < 21 and is_late(budget)):
            break
    lattice.counts[1] += nodes


@routine
def _keep(lattice: Lattice) -> bool:
    """Note the current point if it is in the box, and say whether there is no more room."""
    point = lattice.found[lattice.counts[0]]
    for c in range(len(point)):
        value = 0.0
        for k in range(len(point)):
            value += lattice.x[k] * lattice.basis[k, c]
        if not 0 <= value <= lattice.spans[c]:
            return False
        point[c] = value
    lattice.counts[0] = min(lattice.counts[0] + 1, len(lattice.found) - 1)
    return lattice.counts[0] == len(lattice.found) - 1


@inline
def _add(lattice: Lattice, k: int, j: int, factor: float) -> None:
    vector, other = lattice.basis[k], lattice.basis[j]
    for c in range(len(vector)):
        vector[c] += factor * other[c]


@routine
def _insert(lattice: Lattice, k: int, place: int) -> None:
    for j in range(k, place, -1):
        upper, lower = lattice.basis[j - 1], lattice.basis[j]
        for c in range(len(upper)):
            upper[c], lower[c] = lower[c], upper[c]


@inline
def _dot(a: Array, b: Array) -> float:
    """Of a length that 4 divides. Four sums run side by side."""
    p = q = r = s = 0.0
    for c in range(0, len(a), 4):
        p, q = p + a[c] * b[c], q + a[c + 1] * b[c + 1]
        r, s = r + a[c + 2] * b[c + 2], s + a[c + 3] * b[c + 3]
    return p + q + r + s
