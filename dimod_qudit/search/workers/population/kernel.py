"""Annealing sixteen replicas of a sparse function of bits at once, one in each vector lane.

A sweep sums each bit's slope afresh, so it has no branch that depends on the replicas. Each bit
counts its slope in 16-bit multiples of its own unit. Energies are computed exactly afterwards.
"""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, sum_by
from dimod_qudit.search.compile.jit import entry_point
from dimod_qudit.search.engine.limits import KernelLimits
from dimod_qudit.search.engine.tables import record
from dimod_qudit.search.workers.bits.graph import WeightedGraph
from dimod_qudit.search.workers.population.lanes import LANES, add_where, broadcast, draw, flips

# Metropolis accepts a cost below an exponential variate times the temperature. Lanes read
# consecutive variates, in fixed point, from a random place in this table.
_TABLE_BITS, _ONE = 13, 3300
_QUANTILES = (np.random.default_rng(0).permutation(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS
_EXPONENTIALS = np.resize(-_ONE * np.log(_QUANTILES), 2**_TABLE_BITS + LANES).astype(np.uint16)
_BLOCK_BITS = 12
_VISIT = record("", indices="place end slope", singles="scale")


class Sweep(NamedTuple):
    """A graph in fixed point, in the order in which its bits are visited.

    Attributes:
        visits: Each bit's place, the end of its terms, the scale of its variates
            at a temperature of 1, and its slope while its neighbours are 0.
        places, terms: Of its neighbours.
    """

    visits: Array
    places: Array
    terms: Array
    exponentials: Array


def plan_sweep(graph: WeightedGraph, rng: np.random.Generator, warms_hubs: bool = True) -> Sweep:
    """Round a graph as a function of spins, which keeps its symmetry if it has no fields.

    Bits with many or heavy couplings would freeze long before the others have taken shape, so
    ``warms_hubs`` raises their temperature. Sixteen bits cap a bit's temperature at 0.2 to 0.4 of
    the largest slope that it can have.
    """
    size, degrees = len(graph.linear), np.diff(graph.starts).astype(np.intp)
    owners, halves = np.repeat(np.arange(size), degrees), graph.weights / 2
    fields = graph.linear + sum_by(owners, halves, size)
    strengths = sum_by(owners, np.abs(halves), size)
    reach, warmth = np.abs(fields) + strengths, np.ones(size)
    if warms_hubs and strengths.any():
        warmth = np.sqrt(strengths) / np.sqrt(strengths).mean()
    scales = np.ldexp(1.0, 14 - np.maximum(np.frexp(reach)[1], -64))
    couplings = np.rint(halves * scales[owners])
    slopes = np.rint(fields * scales) - sum_by(owners, couplings, size)

    # Runs of equal degree are predictable, neighbours in a row would wait for each other, and
    # blocks keep what locality the labelling has.
    keys = np.arange(size) >> _BLOCK_BITS << 40 | np.minimum(degrees, 255) << 32
    order = np.argsort(keys | rng.integers(2**32, size=size))
    visits, ends = np.empty(size, _VISIT), np.cumsum(degrees[order])
    visits["place"], visits["end"] = order, ends
    visits["slope"] = slopes[order].astype(np.int32)
    visits["scale"] = (scales * warmth)[order] * (2**16 / _ONE)
    entries = np.repeat(graph.starts[1:][order] - ends, degrees[order]) + np.arange(len(owners))
    terms = (2 * couplings[entries]).astype(np.int32).astype(np.int16)
    return Sweep(visits, graph.neighbours[entries], terms, _EXPONENTIALS)


@entry_point
def anneal(sweep: Sweep, bits: Array, temperatures: Array, seed: int, budget: KernelLimits) -> None:
    """Spend ``budget.sweeps`` evenly on the temperatures, or fewer to end by the deadline.

    There is always a sweep at the last one.
    """
    began, random, done, count = budget.clock[0], np.uint64(seed), 0.0, 0
    while done < 1:
        count += 1
        hurried = (budget.clock[0] - began) / max(budget.deadline - began, 1e-9)
        done = 1.0 if budget.halt[0] else min(max(count / budget.sweeps, hurried), 1.0)
        temperature, k = np.float32(temperatures[int(done * (len(temperatures) - 1))]), np.uint32(0)
        for visit in sweep.visits:
            slopes = broadcast(np.int16(visit["slope"]))
            for j in range(k, visit["end"]):
                slopes = add_where(slopes, sweep.terms[j], bits[sweep.places[j]])
            random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            scale = np.uint16(min(temperature * visit["scale"], np.float32(2**16 - 1)))
            limits = draw(sweep.exponentials, np.intp(random >> np.uint64(64 - _TABLE_BITS)), scale)
            bits[visit["place"]] ^= flips(slopes, limits, bits[visit["place"]])
            k = visit["end"]


@entry_point
def measure(graph: WeightedGraph, bits: Array, sums: Array, costs: Array) -> None:
    """Write what each flip costs the first replica, and add up the terms of all replicas.

    ``sums[half, byte]`` gets the terms that count in just these lanes of that half of a word.
    """
    for i in range(len(graph.linear)):
        slope, word = graph.linear[i], bits[i]
        sums[0, word & 255] += slope
        sums[1, word >> 8] += slope
        for k in range(graph.starts[i], graph.starts[i + 1]):
            other, weight = bits[graph.neighbours[k]], graph.weights[k]
            slope += weight * (other & 1)
            sums[0, word & other & 255] += weight / 2
            sums[1, (word & other) >> 8] += weight / 2
        costs[i] = slope * (1 - 2 * (word & 1))
