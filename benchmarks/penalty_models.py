"""Constraints written as penalties: our samplers beside Ocean's, and beside the model as a CQM.

Every sampler gets the same time on all cores. With the defaults it takes about three minutes.
"""

import csv
import itertools
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import dimod
import networkx as nx
import numpy as np
from common import best_energy, header, parse, row
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import dimod_qudit as dq
from dimod_qudit._threads import usable_cores

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.search.penalty_models import model

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)
    import dwave_networkx as dnx


class Case(NamedTuple):
    """A penalty model, and a CQM whose energy plus ``shift`` is the BQM's where it is feasible."""

    bqm: dimod.BinaryQuadraticModel
    cqm: dimod.ConstrainedQuadraticModel
    shift: float = 0.0


def converted(cqm, weight=None) -> Case:
    return Case(dimod.cqm_to_bqm(cqm, weight)[0], cqm)


def lines(height, width, sense="==", side=1):
    """One bit in each row of a grid, and ``side`` in each column."""
    across = [([((i, j), 1) for j in range(width)], "==", 1) for i in range(height)]
    return across + [([((i, j), 1) for i in range(height)], sense, side) for j in range(width)]


def distances(rng, size):
    points = rng.uniform(0, 100, (size, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def tour_model(d):
    size = len(d)
    legs = itertools.product(itertools.permutations(range(size), 2), range(size))
    return model(
        {}, {((a, p), (b, (p + 1) % size)): d[a, b] for (a, b), p in legs}, lines(size, size)
    )


def tour(rng, size, weight=None):
    return converted(tour_model(distances(rng, size)), weight)


def networkx_tour(rng, size):
    d = distances(rng, size) + 1 - np.eye(size)
    graph = nx.from_numpy_array(d)
    weight = graph.size("weight") * size / graph.number_of_edges()
    bqm = dimod.BQM.from_qubo(dnx.traveling_salesperson_qubo(graph, weight))
    return Case(bqm, tour_model(d), -2 * size * weight)


def quadratic_assignment(rng, size):
    flows, d = np.triu(rng.integers(0, 10, (size, size)), 1), distances(rng, size)
    pairs = itertools.product(np.argwhere(flows).tolist(), itertools.permutations(range(size), 2))
    terms = {((i, j), (k, m)): flows[i, k] * d[j, m] for (i, k), (j, m) in pairs}
    return converted(model({}, terms, lines(size, size)), 1000 * size)


def grid_costs(rng, height, width):
    return {cell: float(rng.integers(1, 100)) for cell in np.ndindex(height, width)}


def assignment(rng, height, width):
    """Written directly: squares for the rows, and products for two bits in a column."""
    costs, rows = grid_costs(rng, height, width), lines(height, width, "<=")
    bqm = dimod.BQM(costs, {}, 0, "BINARY")
    for terms, _, _ in rows[:height]:
        bqm.add_linear_equality_constraint(terms, 200, -1)
    for terms, _, _ in rows[height:]:
        bqm.add_quadratic_from((u, v, 200) for (u, _), (v, _) in itertools.combinations(terms, 2))
    return Case(bqm, model(costs, {}, rows))


def generalized_assignment(rng, jobs, agents):
    sizes = rng.integers(5, 25, (jobs, agents))
    room = (0.8 * sizes.sum(axis=0) / agents).astype(int)
    loads = [([((i, j), sizes[i, j]) for i in range(jobs)], "<=", room[j]) for j in range(agents)]
    return converted(model(grid_costs(rng, jobs, agents), {}, lines(jobs, agents)[:jobs] + loads))


def random_graph(rng, size, degree):
    return nx.gnp_random_graph(size, degree / size, seed=int(rng.integers(2**31)))


def bisection(rng, size):
    graph = random_graph(rng, size, 8)
    balance = [(v, 1) for v in graph], "==", size // 2
    return converted(model(dict(graph.degree), dict.fromkeys(graph.edges, -2), [balance]), 80)


def partition(rng, size, parts):
    return converted(dnx.graph_partition_cqm(random_graph(rng, size, 8), parts))


def colouring(rng, size, degree, colours):
    graph = random_graph(rng, size, degree)
    clashes = {((u, c), (v, c)): 1 for u, v in graph.edges for c in range(colours)}
    bqm = dimod.BQM.from_qubo(dnx.vertex_color_qubo(graph, colours))
    return Case(bqm, model({}, clashes, lines(size, colours)[:size]), -size)


def knapsack(rng, size, dimensions=1, density=0.0, sense="<="):
    sizes = rng.integers(1, 50, (dimensions, size))
    values = dict(enumerate(-np.rint(sizes.mean(axis=0) + rng.integers(1, 30, size))))
    pairs = np.argwhere(np.triu(rng.random((size, size)) < density, 1)).tolist()
    rows = [(list(enumerate(line)), sense, line.sum() // 3) for line in sizes]
    return converted(model(values, {(u, v): -rng.integers(1, 20) for u, v in pairs}, rows))


def selection(rng, size, count):
    d = distances(rng, size)
    terms = {pair: -d[pair] for pair in itertools.combinations(range(size), 2)}
    return converted(model({}, terms, [([(v, 1) for v in range(size)], "==", count)]), 100 * count)


CASES: dict[str, Callable[[np.random.Generator], Case]] = {
    "tour-30": lambda rng: tour(rng, 30),
    "tour-30-weak": lambda rng: tour(rng, 30, 60),
    "networkx-tour-50": lambda rng: networkx_tour(rng, 50),
    "quadratic-assignment-20": lambda rng: quadratic_assignment(rng, 20),
    "assignment-30x36": lambda rng: assignment(rng, 30, 36),
    "generalized-assignment-40x5": lambda rng: generalized_assignment(rng, 40, 5),
    "bisection-300": lambda rng: bisection(rng, 300),
    "partition-120x4": lambda rng: partition(rng, 120, 4),
    "colouring-200x5": lambda rng: colouring(rng, 200, 14, 5),
    "knapsack-200": lambda rng: knapsack(rng, 200),
    "knapsack-100x5": lambda rng: knapsack(rng, 100, 5),
    "quadratic-knapsack-100": lambda rng: knapsack(rng, 100, density=0.5),
    "exact-knapsack-100": lambda rng: knapsack(rng, 100, density=0.5, sense="=="),
    "selection-150": lambda rng: selection(rng, 150, 20),
}


def on_all_cores(run: Callable[[int], float]) -> float:
    """Ocean's samplers release the GIL."""
    with ThreadPoolExecutor(usable_cores()) as pool:
        return min(pool.map(run, range(usable_cores())))


def tabu(bqm, seconds):
    limits = {"timeout": int(1000 * seconds)}
    return on_all_cores(lambda seed: TabuSampler().sample(bqm, seed=seed, **limits).first.energy)


def annealer(bqm, seconds):
    """Four reads on each core, as long as fit; the trial that measures this is not counted."""
    sample = SimulatedAnnealingSampler().sample
    timing = sample(bqm, num_sweeps=100).info["timing"]
    sweeps = max(int(100 * seconds / 4 / (timing["sampling_ns"] / 1e9)), 10)

    def run(seed):
        end = time.perf_counter() + 0.9 * seconds
        limits = {"num_reads": 100, "interrupt_function": lambda: time.perf_counter() > end}
        return sample(bqm, num_sweeps=sweeps, seed=seed, **limits).first.energy

    return on_all_cores(run)


def main() -> None:
    options = parse(__doc__, CASES, None, seconds=2.0, seed=0, csv="penalty_models.csv")
    hybrid, ours = dq.LocalHybridSampler(), dq.IntegerAnnealingSampler()
    limits = {"time_limit": options.seconds, "seed": options.seed}
    columns = ["hybrid", "annealer", "ocean_tabu", "ocean_annealer", "hybrid_on_cqm"]
    header(
        "Model", "Hybrid", "Our annealer", "Ocean's tabu", "Ocean's annealer", "Hybrid on the CQM"
    )
    behind = worse = 0
    with open(options.csv, "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["name", "variables", "seconds", *columns])
        for name in options.only:
            bqm, cqm, shift = CASES[name](np.random.default_rng(options.seed))
            energies = [
                hybrid.sample(bqm, **limits).first.energy - shift,
                ours.sample(bqm, **limits).first.energy - shift,
                tabu(bqm, options.seconds) - shift,
                annealer(bqm, options.seconds) - shift,
                best_energy(hybrid.sample_cqm(cqm, **limits)),
            ]
            table.writerow([name, bqm.num_variables, options.seconds, *energies])
            row(name, *(f"{energy:,.0f}" for energy in energies))
            peer, constrained = min(energies[2:4]), energies[4]
            behind += energies[0] > peer + 0.001 * abs(peer) + 1e-6
            worse += energies[0] > constrained + 0.01 * abs(constrained) + 1e-6
    print(f"\nOf {len(options.only)} models, the hybrid is over 0.1% behind Ocean on {behind},")
    print(f"and over 1% behind its own answer to the CQM on {worse}.")


if __name__ == "__main__":
    main()
