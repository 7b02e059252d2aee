"""The instances of nonlinear.py, each as a dwave.optimization model and as a peer's call."""

import gzip
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dwave.optimization import generators


class Case(NamedTuple):
    """``peer(seconds, threads)`` is the objective that the peer reaches, or infinity."""

    name: str
    build: Callable[[], Any]
    peer: Callable[[float, int], float] | None = None


def flow_shop(name: str) -> Case:
    """Taillard's instance ``seed_jobs_machines``."""
    seed, jobs, machines = map(int, name.split("_"))
    times = np.empty((machines, jobs), int)
    for at in np.ndindex(times.shape):
        seed = seed * 16807 % (2**31 - 1)
        times[at] = 1 + 99 * seed // (2**31 - 1)
    return Case(name, partial(generators.flow_shop_scheduling, times))


def assignment(folder: Path, name: str) -> Case:
    numbers = np.array(gzip.decompress((folder / f"qap/{name}.txt.gz").read_bytes()).split(), float)
    flows, distances = numbers[1:].reshape(2, int(numbers[0]), -1)
    return Case(name, partial(generators.quadratic_assignment, distances, flows))


def routing(folder: Path, name: str) -> Case:
    text = gzip.decompress((folder / f"cvrp/{name}.vrp.gz").read_bytes()).decode()

    def section(begin: str, end: str) -> np.ndarray:
        return np.array(text.partition(begin)[2].partition(end)[0].replace(":", "").split(), float)

    distances = _distances(section("NODE_COORD_SECTION", "DEMAND").reshape(-1, 3)[:, 1:])
    demand = section("DEMAND_SECTION", "DEPOT")[1::2].astype(int)
    fleet = int(name.rpartition("k")[2]) + 2, int(section("CAPACITY", "NODE")[0])
    build = partial(generators.capacitated_vehicle_routing, demand, *fleet, distances)
    return Case(name, build, partial(_pyvrp, distances, demand, *fleet, None))


def tours() -> Iterator[Case]:
    for size in (100, 300, 1000):
        distances = _distances(np.random.default_rng(size).random((size, 2)) * 10_000)
        peer = partial(_pyvrp, distances, np.zeros(size, int), 1, 1, None)
        yield Case(f"tour-{size}", partial(generators.traveling_salesperson, distances), peer)


def time_windows() -> Iterator[Case]:
    """Like Solomon's random class."""
    for size, vehicles in ((25, 8), (50, 12), (100, 20)):
        rng = np.random.default_rng(size)
        distances = _distances(np.vstack(([350, 350], rng.random((size, 2)) * 700)))
        demand, service = np.append(0, rng.integers(1, 40, size)), np.append(0, np.full(size, 100))
        opens = rng.integers(distances[0], 2400 - distances[0] - 600)
        closes = opens + 600
        opens[0], closes[0] = 0, 2400
        fleet = demand, vehicles, 200
        build = partial(
            generators.capacitated_vehicle_routing_with_time_windows,
            *(*fleet, distances, opens, closes, service),
        )
        # The generator's window holds the end of a service, and PyVRP's the start.
        peer = partial(_pyvrp, distances, *fleet, (opens, closes - service, service))
        yield Case(f"windows-{size}", build, peer)


def job_shops() -> Iterator[Case]:
    for jobs, count in ((10, 10), (15, 15), (20, 15)):
        rng = np.random.default_rng(jobs)
        times = rng.integers(1, 100, (jobs, count))
        machines = np.array([rng.permutation(count) for _ in range(jobs)])
        build = partial(generators.job_shop_scheduling, times, machines)
        yield Case(f"jobshop-{jobs}x{count}", build, partial(_cp_sat, _job_shop, times, machines))


def bin_packings() -> Iterator[Case]:
    """Like Falkenauer's uniform class."""
    for size in (60, 120, 250):
        weights = np.random.default_rng(size).integers(20, 101, size)
        build = partial(generators.bin_packing, weights, 150)
        yield Case(f"bins-{size}", build, partial(_cp_sat, _bin_packing, weights, 150))


def knapsacks() -> Iterator[Case]:
    """Weakly correlated."""
    for size in (100, 1000, 10_000):
        rng = np.random.default_rng(size)
        weights = rng.integers(1, 1000, size)
        data = np.maximum(weights + rng.integers(-100, 101, size), 1), weights, weights.sum() // 2
        build = partial(generators.knapsack, *data)
        yield Case(f"knapsack-{size}", build, partial(_cp_sat, _knapsack, *data))


def _distances(points: np.ndarray) -> np.ndarray:
    return np.rint(np.linalg.norm(points[:, None] - points, axis=-1)).astype(int)


def _pyvrp(distances, demand, vehicles, capacity, windows, seconds: float, _: int) -> float:
    """It uses one thread."""
    import pyvrp

    model = pyvrp.Model()
    places = [model.add_location(0, 0) for _ in demand]
    model.add_depot(places[0])
    times = [{} for _ in demand]
    if windows:
        names = "tw_early", "tw_late", "service_duration"
        times = [dict(zip(names, each, strict=True)) for each in np.transpose(windows).tolist()]
        del times[0]["service_duration"]
    model.add_vehicle_type(vehicles, capacity, **times[0])
    for place, load, window in list(zip(places, demand.tolist(), times, strict=True))[1:]:
        model.add_client(place, load, **window)
    data = model.data().replace(distance_matrices=[distances], duration_matrices=[distances])
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), collect_stats=False, display=False)
    return float(result.cost())


def _cp_sat(formulate: Callable[..., None], *arguments: Any) -> float:
    from ortools.sat.python import cp_model

    *data, seconds, threads = arguments
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    formulate(model, *data)
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
    is_solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if is_solved else math.inf


def _job_shop(model: Any, times: np.ndarray, machines: np.ndarray) -> None:
    horizon = int(times.sum())
    makespan, queues = model.new_int_var(0, horizon, ""), [[] for _ in times.T]
    for durations, order in zip(times.tolist(), machines.tolist(), strict=True):
        end = 0
        for machine in order:
            start = model.new_int_var(0, horizon, "")
            model.add(start >= end)
            queues[machine].append(model.new_fixed_size_interval_var(start, durations[machine], ""))
            end = start + durations[machine]
        model.add(makespan >= end)
    for queue in queues:
        model.add_no_overlap(queue)
    model.minimize(makespan)


def _bin_packing(model: Any, weights: np.ndarray, capacity: int) -> None:
    used = [model.new_bool_var("") for _ in range(int(1.2 * weights.sum() / capacity) + 2)]
    holds = np.array([[model.new_bool_var("") for _ in used] for _ in weights])
    for choices in holds:
        model.add_exactly_one(list(choices))
    for is_used, items in zip(used, holds.T, strict=True):
        model.add(weights @ items <= capacity * is_used)
    for earlier, later in itertools.pairwise(used):
        model.add_implication(later, earlier)
    model.minimize(sum(used))


def _knapsack(model: Any, values: np.ndarray, weights: np.ndarray, capacity: int) -> None:
    from ortools.sat.python.cp_model import LinearExpr

    taken = [model.new_bool_var("") for _ in values]
    model.add(LinearExpr.weighted_sum(taken, weights.tolist()) <= int(capacity))
    model.minimize(LinearExpr.weighted_sum(taken, (-values).tolist()))
