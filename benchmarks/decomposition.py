"""DecompositionComposite on a noisy stand-in for Dirac-3, with controls.

No figure here comes from real hardware. Each run is saved as it ends, so the same command resumes.

    python benchmarks/decomposition.py SUITE [--only files paper levels scaling] [--saved FILE]
"""

import csv
import dataclasses
import json
import statistics
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import common
import dimod
import numpy as np

import dimod_qudit as dq
from dimod_qudit import generators
from dimod_qudit.study.controls import GreedyChild, RandomChild
from dimod_qudit.study.scores import best_by_job, gap
from dimod_qudit.testing.device import NoisyDevice

CQM = dimod.ConstrainedQuadraticModel
JOBS, READS, SEEDS, ANNEALER_SECONDS = 32, 20, range(3), 3
BITS = dataclasses.replace(dq.DIRAC3, levels_per_variable=2)
CHILDREN: dict[str, Callable[[], Any]] = {
    "Noise": NoisyDevice,
    "Time bins": partial(NoisyDevice, time_bins=True),
    "Greedy": GreedyChild,
    "Random": RandomChild,
}
FREE_BITS = dataclasses.replace(dq.DIRAC3_FREE_TIER, levels_per_variable=2)
LEVELS: dict[str, Callable[[], Any]] = {
    "Noise": NoisyDevice,
    "Noise, bits": partial(NoisyDevice, device=BITS),
    "Time bins": CHILDREN["Time bins"],
    "Time bins, bits": partial(NoisyDevice, time_bins=True, device=BITS),
    "Free tier": partial(NoisyDevice, device=dq.DIRAC3_FREE_TIER),
    "Free tier, bits": partial(NoisyDevice, device=FREE_BITS),
}


def least_squares(size: int, seed: int) -> CQM:
    """A convex fit in wide integers, whose optimum lies inside the bounds."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(2 * size, size))
    target = matrix @ rng.uniform(0, 100, size) + rng.normal(0, 10, 2 * size)
    fit = dq.DQIM.from_arrays(-2 * target @ matrix, matrix.T @ matrix, target @ target, 0, 100)
    return CQM.from_quadratic_model(fit.to_qm())


PAPER: dict[str, Callable[..., CQM]] = {
    "facility location 50 x 10": partial(generators.quadratic_facility_location, 50, 10),
    "inventory 200": partial(generators.quadratic_inventory, 200),
    "vehicle routing 200 x 50": partial(generators.quadratic_vehicle_routing, 200, 50),
    "knapsack 20 x 20": partial(generators.quadratic_knapsack, 20, 20),
    "knapsack 600 x 20": partial(generators.quadratic_knapsack, 600, 20),
}


class Saved:
    """Results by name, in a file with a line of JSON for each."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._results = dict(map(json.loads, lines))

    def get(self, name: str, work: Callable[[], Any]) -> Any:
        if name not in self._results:
            self._results[name] = work()
            with open(self._path, "a") as file:
                print(json.dumps([name, self._results[name]]), file=file)
        return self._results[name]


class Reached(Exception):
    """Ends a run whose gap is 0. The composite attaches its samples."""

    sampleset: dimod.SampleSet


def decompose(
    model: Callable[[], CQM], child: Callable[[], Any], seed: int, reference: float
) -> list[float]:
    """The best feasible energy at the start and after each job."""

    def watch(_: float, energy: float) -> None:
        if not gap(energy, reference):
            raise Reached

    sample = dq.DecompositionComposite(child()).sample_cqm
    try:
        found = sample(model(), max_rounds=JOBS, num_reads=READS, seed=seed, progress=watch)
    except Reached as stop:
        found = stop.sampleset
    return best_by_job(found, JOBS)


def run_file(model: Callable[[], CQM], reference: float, name: str, runs: list[Any]) -> list[float]:
    if name == "Time bins" and all(model().vartype(v) is dimod.BINARY for v in model().variables):
        return runs[0]  # a bit has one time bin, so this would repeat the first run
    return decompose(model, CHILDREN[name], 0, reference)


def files(folder: Path, saved: Saved) -> None:
    """The qplib and ocean families. Every third file was left out of all tuning."""
    with open(folder / "reference.csv", newline="") as file:
        rows = [r for r in csv.DictReader(file) if r["file"].startswith(("qplib/", "ocean/"))]
    common.header("Gap, %", *CHILDREN, "Start")
    table, feasible = [], []
    for row in rows:
        model = cache(partial(dq.read_model, folder / row["file"]))
        reference = float(row["reference"]) * (1 if row["sense"] == "min" else -1)
        runs: list[list[float]] = []
        for name in CHILDREN:
            work = partial(run_file, model, reference, name, runs)
            runs.append(saved.get(f"{row['file']}, {name}", work))
        energies = [*(run[-1] for run in runs), runs[0][0]]
        table.append([gap(energy, reference) for energy in energies])
        feasible.append(np.isfinite(energies))
        common.row(row["file"], *(f"{100 * value:.2f}" for value in table[-1]))
    gaps = np.array(table)
    common.header(f"Of {len(rows)} files", *CHILDREN, "Start")
    common.row("Feasible", *np.sum(feasible, axis=0))
    common.row("Within 1%", *(gaps <= 0.01).sum(axis=0))
    common.row(f"Within 1%, of the {len(gaps[2::3])} left out", *(gaps[2::3] <= 0.01).sum(axis=0))
    common.row("At the reference", *(gaps == 0).sum(axis=0))
    common.row("Mean gap", *(f"{value:.1%}" for value in gaps.mean(axis=0)))
    lead = gaps - gaps[:, :1]
    common.row("Behind Noise by over 0.1%", *(lead > 1e-3).sum(axis=0))
    common.row("Ahead of Noise by over 0.1%", *(lead < -1e-3).sum(axis=0))


def paper(_: Path, saved: Saved) -> None:
    """The gap to the annealer's best: the mean of three instances, and the worst."""
    common.header("Gap, % (worst)", *CHILDREN, "Start")
    for problem, generate in PAPER.items():
        curves = _gaps(problem, generate, CHILDREN, saved)
        ends = [*curves[:, :, -1], curves[0, :, 0]]
        common.row(problem, *(f"{gaps.mean():.2f} ({gaps.max():.2f})" for gaps in ends))


def levels(_: Path, saved: Saved) -> None:
    """Qudits against bits, with the same total of levels."""
    common.header("Mean gap after 8 / 32 jobs, %", *LEVELS)
    problems = {name: PAPER[name] for name in PAPER if name != "knapsack 20 x 20"}
    for problem, generate in {**problems, "least squares 100": partial(least_squares, 100)}.items():
        means = _gaps(problem, generate, LEVELS, saved).mean(axis=1)
        common.row(problem, *(f"{curve[8]:.2f} / {curve[-1]:.2f}" for curve in means))


def _gaps(problem: str, generate: Callable[..., CQM], children: Any, saved: Saved) -> np.ndarray:
    """Percentages by child, seed and number of jobs."""
    gaps = np.empty((len(children), len(SEEDS), JOBS + 1))
    for seed in SEEDS:
        model, name = cache(partial(generate, seed=seed)), f"{problem}, seed {seed}"
        reference = saved.get(f"{name}, annealer", partial(_anneal, model))
        for k, (label, child) in enumerate(children.items()):
            run = saved.get(f"{name}, {label}", partial(decompose, model, child, seed, reference))
            gaps[k, seed] = [100 * gap(energy, reference) for energy in run]
    return gaps


def _anneal(model: Callable[[], CQM]) -> float:
    sampler = dq.IntegerAnnealingSampler()
    found = sampler.sample_cqm(model(), time_limit=ANNEALER_SECONDS, num_threads=1, seed=0)
    return common.best_energy(found)


def scaling(_: Path, __: Saved) -> None:
    """CPU seconds of a round outside the child, on sparse models with a budget and one-hot rows."""
    common.header("Variables", "Median round, s", "Slowest round, s", "Set-up and start, s")
    _time_rounds(_sparse_model(100))  # compiles
    for size in 1000, 10_000, 100_000:
        first, *rounds = _time_rounds(_sparse_model(size))
        common.row(f"{size:,}", statistics.median(rounds), max(rounds), first)


def _time_rounds(cqm: CQM) -> list[float]:
    seconds, clock = [], time.process_time()

    class Timed(NoisyDevice):
        def sample_dqim(self, *arguments: Any, **parameters: Any) -> dimod.SampleSet:
            nonlocal clock
            seconds.append(time.process_time() - clock)
            found = super().sample_dqim(*arguments, **parameters)
            clock = time.process_time()
            return found

    dq.DecompositionComposite(Timed()).sample_cqm(cqm, max_rounds=9, num_reads=READS, seed=0)
    return seconds


def _sparse_model(size: int) -> CQM:
    rng, cqm = np.random.default_rng(0), CQM()
    u = rng.integers(size, size=5 * size)
    couplings = u, (u + rng.integers(1, size, len(u))) % size, rng.normal(size=len(u))
    cqm.set_objective(dimod.BQM.from_numpy_vectors(rng.normal(size=size), couplings, 0, "BINARY"))
    for first in range(0, size // 2, 5):
        cqm.add_constraint_from_iterable([(first + k, 1) for k in range(5)], "==", 1)
    cqm.add_constraint_from_iterable(enumerate(rng.integers(1, 10, size).tolist()), "<=", size)
    return cqm


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # a run without a feasible point shows in the tables
    parts = {part.__name__: part for part in (files, paper, levels, scaling)}
    arguments = common.parse(__doc__, parts, saved=Path("decomposition.jsonl"))
    for part in arguments.only:
        parts[part](arguments.folder, Saved(arguments.saved))
