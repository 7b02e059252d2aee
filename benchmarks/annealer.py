"""IntegerAnnealingSampler beside Gurobi, SCIP, neal and OpenJij, at default settings.

Times are medians over the seeds, of the whole call without compilation.

    python benchmarks/annealer.py FOLDER [--only files unconstrained] [--plot FILE]
"""

import argparse
import math
import statistics
from collections.abc import Iterator
from typing import Any

import common
import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq
from dimod_qudit._threads import usable_cores

OURS = dq.IntegerAnnealingSampler()
OUR_LIMIT, PEER_LIMIT = 2.0, 10.0


def files(arguments: argparse.Namespace) -> None:
    instances = common.instances(arguments.folder)
    for instance in instances:  # loads the kernels
        OURS.sample_cqm(instance.cqm, num_reads=1, num_sweeps=1)
    common.header("File", "Variables", "Seeds at the reference", "Ours (ms)", "Gurobi", "SCIP")
    times: dict[str, dict[str, float]] = {"ours": {}, "Gurobi": {}, "SCIP": {}}
    feasible = 0
    for instance in instances:
        name, size = instance.name, len(instance.cqm.variables)
        runs = [_race(OURS, instance, seed, OUR_LIMIT) for seed in range(arguments.seeds)]
        feasible += math.isfinite(statistics.median(energy for energy, _ in runs))
        times["ours"][name] = statistics.median(seconds for _, seconds in runs)
        if instance.is_linear and 30 <= size <= 200:
            times["Gurobi"][name] = _peer_seconds(dq.GurobiSolver(), instance, arguments.seeds)
        if size >= 30:
            times["SCIP"][name] = _peer_seconds(dq.SCIPSolver(), instance, arguments.seeds)
        reached = sum(math.isfinite(seconds) for _, seconds in runs)
        cells = [_milliseconds(column.get(name)) for column in times.values()]
        common.row(name, size, f"{reached}/{len(runs)}", *cells)

    solved = sum(map(math.isfinite, times["ours"].values()))
    print(f"\nOf {len(instances)} files, feasible on {feasible} and at the reference on {solved}.")
    for peer in "Gurobi", "SCIP":
        # A miss of ours counts as the peer's whole limit, though we stopped earlier.
        pairs = [(times[peer][name], times["ours"][name]) for name in times[peer]]
        ratios = [min(theirs, PEER_LIMIT) / min(ours, PEER_LIMIT) for theirs, ours in pairs]
        print(
            f"{peer}: {common.geometric_mean(ratios):.1f} times sooner in geometric mean over "
            f"{len(ratios)} files, from {min(ratios):.2g} to {max(ratios):.0f}."
        )
    if arguments.plot:
        _plot(times, arguments.plot)


def _race(sampler: Any, instance: common.Instance, seed: int, limit: float) -> tuple[float, float]:
    """The best energy, and the seconds to the reference or infinity."""
    sampleset, seconds = common.timed(
        sampler.sample_cqm,
        instance.cqm,
        time_limit=limit,
        target_energy=instance.target,
        seed=seed,
        num_threads=usable_cores(),
    )
    energy = common.best_energy(sampleset)
    return energy, seconds if energy <= instance.target else math.inf


def _peer_seconds(solver: Any, instance: common.Instance, seeds: int) -> float:
    runs: list[float] = []
    # Once most seeds have missed, the rest cannot change the median.
    while len(runs) < seeds and runs.count(math.inf) <= seeds // 2:
        runs.append(_race(solver, instance, len(runs), PEER_LIMIT)[1])
    return statistics.median(runs)


def _milliseconds(seconds: float | None) -> float | str:
    return "" if seconds is None else "missed" if seconds == math.inf else 1e3 * seconds


def _plot(times: dict[str, dict[str, float]], path: str) -> None:
    figure = dq.plots.new_figure(7, 4)
    axes, names = figure.subplots(), list(times["Gurobi"])
    labels = "IntegerAnnealingSampler", "Gurobi", "SCIP"
    styles = zip(times.values(), labels, dq.plots.COLOURS, ("-", "--", ":"), strict=False)
    for column, label, colour, line in styles:
        reached = sorted(column[name] for name in names if math.isfinite(column[name]))
        counts = [0, *range(1, len(reached) + 1), len(reached)]
        axes.step(
            [1e-3, *reached, PEER_LIMIT], counts, line, where="post", label=label, color=colour
        )
    axes.set(xscale="log", xlabel="Seconds", ylabel="Files at the best known value")
    axes.set(title=f"{len(names)} linearly constrained files of 30 to 200 variables")
    figure.legend(loc="outside lower center", ncols=3)
    axes.grid(color="0.92")
    figure.savefig(path, dpi=110)


def unconstrained(arguments: argparse.Namespace) -> None:
    """The peer runs at its default sweeps; we then run until we match its best energy."""
    common.header("Model", "Peer", "Its reads", "Its time (ms)", "Ours (ms)", "Ratio")
    for name, model, peer, run in _contests():
        sample = OURS.sample if isinstance(model, dimod.BQM) else OURS.sample_dqim
        sample(model, num_sweeps=1)
        for reads in 1, 10:
            theirs, ours = [], []
            for seed in range(1, arguments.seeds + 1):
                energy, seconds = common.timed(run, reads, seed)
                target = energy + 1e-9 * abs(energy)
                found, spent = common.timed(
                    sample, model, time_limit=10, target_energy=target, seed=seed
                )
                theirs.append(seconds)
                ours.append(spent if common.best_energy(found) <= target else math.inf)
            them, us = statistics.median(theirs), statistics.median(ours)
            common.row(name, peer, reads, 1e3 * them, _milliseconds(us), them / us)


def _contests() -> Iterator[tuple[str, Any, str, Any]]:
    import openjij

    rng, neal = np.random.default_rng(0), SimulatedAnnealingSampler()
    bqms = {
        f"dense BQM, {n}": dimod.BQM(
            rng.normal(size=n), np.triu(rng.normal(size=(n, n)), 1), 0, "SPIN"
        )
        for n in (200, 900)
    }
    bqms["sparse BQM, 10,000"] = sparse_bqm(10_000, 30_000)
    for name, bqm in bqms.items():

        def run_neal(reads: int, seed: int, bqm: dimod.BQM = bqm) -> float:
            return neal.sample(bqm, num_reads=reads, seed=seed).record.energy.min()

        yield name, bqm, "neal", run_neal

    for n in 200, 900:
        # Each variable's range is symmetric, or the linear pull of the others would decide it.
        dqim = dq.DQIM.from_arrays(rng.normal(size=n), np.triu(rng.normal(size=(n, n))), 0, -8, 8)
        terms = {(v,): bias for v, bias in dqim.linear.items()} | dict(dqim.quadratic)
        bounds = dict.fromkeys(dqim.variables, (-8, 8))

        def run_openjij(reads: int, seed: int, terms: dict = terms, bounds: dict = bounds) -> float:
            # With a seed, all of OpenJij's reads would be equal.
            keywords = {"seed": seed} if reads == 1 else {"num_threads": usable_cores()}
            response = openjij.SASampler().sample_quio(terms, bounds, num_reads=reads, **keywords)
            return response.record.energy.min()

        yield f"dense QUIO, {n} x 17 levels", dqim, "OpenJij", run_openjij


def sparse_bqm(size: int, terms: int) -> dimod.BQM:
    """A spin glass on a random graph."""
    rng = np.random.default_rng(0)
    u = rng.integers(size, size=terms)
    couplings = u, (u + rng.integers(1, size, size=terms)) % size, rng.normal(size=terms)
    return dimod.BQM.from_numpy_vectors(np.zeros(size), couplings, 0, "SPIN")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (files, unconstrained)}
    arguments = common.parse(__doc__, parts, seeds=5, plot="")
    for part in arguments.only:
        parts[part](arguments)
