"""Models with many rows: conversion, the cost of a sweep, time limits and memory. It needs Linux.

python benchmarks/rows.py FOLDER [--only conversion sweeps limits]

FOLDER is the suite, of which this reads qoblib/hamming10-4.lp.xz.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import common
import dimod
import numpy as np

import dimod_qudit as dq
from dimod_qudit.program import read_cqm

LIMIT = 3.0


def random_rows(count: int, members: int) -> dimod.ConstrainedQuadraticModel:
    """As many bits as rows. Two members make conflicts, and more make small knapsacks."""
    rng, cqm = np.random.default_rng(0), dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(-rng.integers(1, 10, count), {}, 0, "BINARY"))
    steps = rng.integers(1, count // members, (count, members))
    columns = (rng.integers(count, size=(count, 1)) + steps.cumsum(axis=1)) % count
    weights = rng.integers(1, 10 if members > 2 else 2, (count, members))
    for r, terms in enumerate(zip(columns.tolist(), weights.tolist(), strict=True)):
        cqm.add_constraint_from_iterable(
            zip(*terms, strict=True), "<=", sum(terms[1]) // 2, label=r
        )
    return cqm


def conflicts(count: int) -> dimod.ConstrainedQuadraticModel:
    """An independent set in a graph of 5,000 nodes."""
    rng, cqm = np.random.default_rng(0), dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(-np.ones(5000), {}, 0, "BINARY"))
    u, v = np.triu_indices(5000, 1)
    for r, k in enumerate(rng.choice(len(u), count, replace=False).tolist()):
        cqm.add_constraint_from_iterable([(int(u[k]), 1), (int(v[k]), 1)], "<=", 1, label=r)
    return cqm


def conversion(folder: Path) -> None:
    def bare_loop(cqm: dimod.ConstrainedQuadraticModel) -> None:
        for _ in cqm.constraints.values():
            pass

    common.header(
        "Model", "Bare loop (µs a row)", "`read_cqm`", "`cqm_to_qubo`", "Ratio to the loop"
    )
    models = {
        "hamming10-4, 89,600 rows": lambda: dq.read_model(folder / "qoblib/hamming10-4.lp.xz")
    }
    models |= {f"{n:,} conflicts": lambda n=n: conflicts(n) for n in (100_000, 1_000_000)}
    for name, build in models.items():
        cqm = build()
        runs = [
            [common.timed(work, cqm)[1] for work in (bare_loop, read_cqm, dq.cqm_to_qubo)]
            for _ in range(3)
        ]
        loop, reading, whole = 1e6 * np.min(runs, axis=0) / len(cqm.constraints)
        common.row(name, loop, reading, whole, whole / loop)


def sweeps(_: Path) -> None:
    common.header("Rows of five members", "ms a sweep", "Ratio")
    first = 0.0
    for count in 5000, 50_000:
        cqm, sampler = random_rows(count, 5), dq.IntegerAnnealingSampler()
        runs = [
            sampler.sample_cqm(cqm, num_reads=1, num_sweeps=100, seed=seed) for seed in range(3)
        ]
        cost = 10 * min(run.info["timing"]["sampling"] for run in runs)
        first = first or cost
        common.row(f"{count:,}", cost, cost / first)


def limits(_: Path) -> None:
    columns = "Reading (s)", f"Annealer, limit {LIMIT:g} s", "Hybrid", "Peak of the process (MB)"
    common.header("Rows of three members", *columns)
    for count in 100_000, 500_000, 1_000_000:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            common.row(f"{count:,}", *fresh.submit(_calls, count).result())


def _calls(count: int) -> list[float]:
    cqm, seconds = random_rows(count, 3), []
    for sampler in dq.IntegerAnnealingSampler(), dq.LocalHybridSampler():
        sampler.sample_cqm(random_rows(100, 3), 0.1)
        seconds.append(common.timed(sampler.sample_cqm, cqm, LIMIT)[1])
    peak = common.resident() / 2**20
    return [common.timed(read_cqm, cqm)[1], *seconds, peak]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (conversion, sweeps, limits)}
    arguments = common.parse(__doc__, parts)
    for part in arguments.only:
        parts[part](arguments.folder)
