"""Population annealing on a sparse function of bits, and crossover by contraction.

Good points of a sparse function differ in clusters of bits. With each cluster as one bit, a few
parents span a much smaller function that holds them all and their crossovers, and that is searched
in the same way. This is the genetic renormalization of Houdayer and Martin (1999).

Importing this file imports Numba.
"""

import time
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.search.compile import jit
from dimod_qudit.search.engine.limits import KernelLimits
from dimod_qudit.search.workers.bits.graph import WeightedGraph
from dimod_qudit.search.workers.population import clusters, kernel
from dimod_qudit.search.workers.population.lanes import LANES, MASKS

# Parents are dropped from a crossover until it has at most this share of the bits.
_COARSENING, _FEWEST_BITS = 0.5, 24
# Enough sweeps to reach the floor of a valley. Replacing more replicas would cost their diversity.
_QUENCH_SWEEPS, _REPLACED = 24, 2
_LANES_OF_BYTE = 1.0 * (np.arange(256)[:, None] >> np.arange(8) & 1)


class Population(NamedTuple):
    """Points as rows of booleans, best first."""

    energies: Array
    points: Array

    def joined(self, energy: float, point: Array) -> "Population":
        """With one more member, which comes after its equals."""
        place = np.searchsorted(self.energies, energy, side="right")
        parts = zip(self, (energy, point), strict=True)
        return Population(*(np.concatenate([a[:place], [new], a[place:]]) for a, new in parts))


class Replicas:
    """Anneals of one graph. Any thread may run them.

    ``budget`` gives the clock, and its ``sweeps`` the length of a run.
    """

    def __init__(
        self, graph: WeightedGraph, budget: KernelLimits, rng: np.random.Generator
    ) -> None:
        self.graph, self._sweep = graph, kernel.plan_sweep(graph, rng)
        bits = self._scattered(rng)
        kernel.anneal(self._sweep, bits, np.zeros(1), 0, budget._replace(sweeps=3))
        costs = self._measured(bits)[1]
        costs = costs[costs > 1e-12 * np.abs(costs).max()]
        costs = costs if len(costs) else np.ones(1)
        # Of the costs of leaving a local minimum, the mean follows the large and the power mean
        # the small. Under heavy penalties, only the least few say anything of the objective.
        least = np.partition(costs, len(costs) // 20)[len(costs) // 20]
        hot, cold = 0.31 * costs.mean(), min(0.05 * np.mean(costs**-0.5) ** -2, least / 4)
        knee = min(0.8 * cold + 0.2 * hot, 2 * least)
        self._schedules = (hot, knee, cold), (0.85 * least, 0.22 * least, 0.06 * least)

    def anneal(
        self,
        budget: KernelLimits,
        rng: np.random.Generator,
        start: Array | None = None,
        stages: int = 1,
        schedule: int = 0,
    ) -> Population:
        """From ``budget.heat`` to cold. Between stages, the best replicas replace the worst.

        Schedule 0 suits spin glasses, and the colder schedule 1 models with penalties.
        """
        bits = self._scattered(rng) if start is None else start * np.uint16(2**LANES - 1)
        shares = np.linspace(1 - budget.heat, 1, 64 * stages)
        ramp = np.interp(shares, (0, 0.8, 1), self._schedules[schedule])
        began, sweeps = budget.clock[0], -(-budget.sweeps // stages)
        for stage, temperatures in enumerate(np.split(ramp, stages), 1):
            deadline = began + (budget.deadline - began) * stage / stages
            own = budget._replace(sweeps=sweeps, deadline=deadline)
            kernel.anneal(self._sweep, bits, temperatures, rng.integers(2**63), own)
            # Thermal noise would hide which replica lies in the deepest valley.
            quenched, own = bits.copy(), budget._replace(deadline=np.inf)
            own = own._replace(sweeps=min(_QUENCH_SWEEPS, 3 + budget.sweeps // 30))
            cooling = temperatures[-1] * np.maximum(np.linspace(1, -0.5, 16), 0)
            kernel.anneal(self._sweep, quenched, cooling, rng.integers(2**63), own)
            energies = self._measured(quenched)[0]
            order = np.argsort(energies)
            if stage == stages or budget.halt[0]:
                break
            for good, bad in zip(MASKS[order[:_REPLACED]], MASKS[order[-_REPLACED:]], strict=True):
                bits = bits & ~bad | (bits & good > 0) * bad
        return Population(energies[order], quenched & MASKS[order, None] > 0)

    def _scattered(self, rng: np.random.Generator) -> Array:
        return rng.integers(2**LANES, size=len(self.graph.linear), dtype=np.uint16)

    def _measured(self, bits: Array) -> tuple[Array, Array]:
        sums, costs = np.zeros((2, 256)), np.empty(len(self.graph.linear))
        kernel.measure(self.graph, bits, sums, costs)
        return (sums @ _LANES_OF_BYTE).ravel(), costs


def crossover(
    graph: WeightedGraph,
    population: Population,
    budget: KernelLimits,
    rng: np.random.Generator,
    rounds: int = 8,
) -> tuple[float, Array]:
    """A point that is at least as good as all members, with its energy.

    Each round crosses the best point with the next few members.
    """
    energy, point, rest = population.energies[0], population.points[0], population.points[1:]
    for done in range(rounds):
        # Most of the gain comes from the coarsest levels, which are quick, so a round is finished.
        if not len(rest) or budget.halt[0] or (done and time.perf_counter() >= budget.deadline):
            break
        coarse, cluster_of, used = contracted(graph, point, rest)
        rest = rest[used:]
        if len(coarse.linear) > 0.8 * len(point):
            continue
        children = Replicas(coarse, budget, rng).anneal(budget, rng)
        children = children.joined(0.0, np.zeros(len(coarse.linear), bool))
        change, flips = crossover(coarse, children, budget, rng, len(coarse.linear) > _FEWEST_BITS)
        energy, point = energy + change, point ^ flips[cluster_of]
    return energy, point


def contracted(
    graph: WeightedGraph, base: Array, others: Array
) -> tuple[WeightedGraph, Array, int]:
    """What flipping clusters adds to the energy of ``base``.

    A cluster is a connected set of bits that each of the first few ``others`` flips whole or not at
    all. Also returns each bit's cluster, and the number of points used.
    """
    patterns, used = np.zeros(len(base), np.uint32), min(len(others), 31)
    for other in others[used - 1 :: -1]:
        patterns += patterns + (other != base)
    cluster_of, members = np.empty((2, len(base)), np.int32)
    while True:
        count = clusters.label(graph, patterns & np.uint32(2**used - 1), cluster_of, members)
        if count <= _COARSENING * len(base) or used == 1:
            break
        used = 2 * used // 3
    starts, slots = np.zeros(count + 1, np.uint32), np.full(count, -1, np.int64)
    neighbours, weights = np.empty_like(graph.neighbours), np.zeros(len(graph.weights))
    coarse = WeightedGraph(np.zeros(count), starts, neighbours, weights)
    clusters.contract(graph, base, cluster_of, members, slots, coarse)
    end = starts[-1]
    return WeightedGraph(coarse.linear, starts, neighbours[:end], weights[:end]), cluster_of, used


def prepare(budget: KernelLimits) -> None:
    """Load or compile the kernels."""
    if jit.is_ready(clusters.contract):
        return
    graph, bits, reals = WeightedGraph.of(Quadratic.zero(1)), np.zeros(1, np.uint16), np.zeros(1)
    places, slots = np.zeros(1, np.int32), np.zeros(1, np.int64)
    sweep = kernel.plan_sweep(graph, np.random.default_rng(0))
    jit.prepare(kernel.anneal, sweep, bits, reals, 0, budget)
    jit.prepare(kernel.measure, graph, bits, np.zeros((2, 256)), reals)
    jit.prepare(clusters.label, graph, np.zeros(1, np.uint32), places, places)
    jit.prepare(clusters.contract, graph, np.zeros(1, bool), places, places, slots, graph)
