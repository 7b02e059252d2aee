"""Max-cut and large sparse BQMs, beside Ocean's annealer given the same time on every core.

    python benchmarks/gset.py FOLDER [--only gset large] [--match G55] [--csv FILE]

FOLDER has ``reference.csv`` and the graphs of Helmberg and Rendl as ``gset/NAME.txt.gz``. Each core
gives Ocean's annealer one read, as long as fits the limit, and the best read counts.
"""

import argparse
import csv
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import common
import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq
from dimod_qudit._threads import usable_cores

# No setting was chosen with these in view.
HELD_OUT = "G22", "G32", "G39", "G67"
SAMPLERS = {"hybrid": dq.LocalHybridSampler(), "annealer": dq.IntegerAnnealingSampler()}


def max_cut(path: Path) -> dimod.BQM:
    """A model of spins whose energy is minus the cut."""
    table = np.loadtxt(path, skiprows=1)
    (u, v), weights = table[:, :2].T.astype(int) - 1, table[:, 2]
    linear = np.zeros(max(u.max(), v.max()) + 1)
    return dimod.BQM.from_numpy_vectors(linear, (u, v, weights / 2), -weights.sum() / 2, "SPIN")


def spin_glass(size: int, is_lattice: bool) -> dimod.BQM:
    """Gaussian couplings and weak fields, on a shuffled torus or a random graph of degree 6."""
    rng, side = np.random.default_rng(0), round(size**0.5)
    if is_lattice:
        grid = rng.permutation(size := side**2).reshape(side, side)
        u, v = np.r_[grid, grid].ravel(), np.r_[np.roll(grid, 1, 0), np.roll(grid, 1, 1)].ravel()
    else:
        u = rng.integers(size, size=3 * size)
        v = (u + rng.integers(1, size, size=len(u))) % size
    couplings = u, v, rng.normal(size=len(u))
    return dimod.BQM.from_numpy_vectors(0.1 * rng.normal(size=size), couplings, 0, "SPIN")


def ours(name: str, bqm: dimod.BQM, seconds: float, seed: int) -> tuple[float, float]:
    """The energy as dimod gives it, and the seconds of the call."""
    sampleset, spent = common.timed(SAMPLERS[name].sample, bqm, time_limit=seconds, seed=seed)
    return float(bqm.energies(sampleset).min()), spent


def _read(bqm: dimod.BQM, sweeps: int, seed: int) -> tuple[float, float]:
    run = SimulatedAnnealingSampler().sample
    sampleset, spent = common.timed(run, bqm, num_reads=1, num_sweeps=sweeps, seed=seed)
    return float(sampleset.first.energy), spent


def ocean(bqm: dimod.BQM, seconds: float, seed: int) -> tuple[float, float]:
    """As :func:`ours`. Two short runs, which are not counted, find how many sweeps fit."""
    cores, trial = usable_cores(), max(4 * 10**7 // len(bqm), 20)
    with ProcessPoolExecutor(cores) as pool:

        def reads(sweeps: int) -> tuple[float, float]:
            seeds = range(cores * seed, cores * (seed + 1))
            energies, times = zip(
                *pool.map(_read, [bqm] * cores, [sweeps] * cores, seeds), strict=True
            )
            return min(energies), max(times)

        overhead, total = reads(2)[1], reads(trial)[1]
        return reads(max(int(trial * (seconds - overhead) / max(total - overhead, total / 10)), 2))


def gset(arguments: argparse.Namespace) -> None:
    with open(arguments.folder / "reference.csv", newline="") as file:
        known = {name: float(cut) for kind, name, cut in csv.reader(file) if kind == "gset"}
    common.header("Graph", "Held out", "Best known", "Short: hybrid", "Annealer", "Ocean's")
    rows = []
    for name in (name for name in known if arguments.match in name):
        bqm = max_cut(arguments.folder / "gset" / f"{name}.txt.gz")
        for seed in range(arguments.seeds):
            runs = {key: ours(key, bqm, arguments.seconds, seed) for key in SAMPLERS}
            runs["ocean"] = ocean(bqm, arguments.seconds, seed)
            row = {"name": name, "held_out": name in HELD_OUT, "seed": seed, "best": known[name]}
            for key, (energy, spent) in runs.items():
                row |= {key: -energy, f"{key}_seconds": round(spent, 2)}
            rows.append(row)
            shortfalls = (round(known[name] - row[key]) for key in runs)
            common.row(name, "yes" * row["held_out"], known[name], *shortfalls)
    print()
    for title, some in ("All", rows), ("Held out", [row for row in rows if row["held_out"]]):
        for key in SAMPLERS if some else ():
            own, peer = (
                statistics.mean(1 - r[k] / r["best"] for r in some) for k in (key, "ocean")
            )
            ratio = f", a ratio of {own / peer:.2f}" if peer else ""
            print(f"{title}: the {key} is {own:.3%} short and Ocean's annealer {peer:.3%}{ratio}.")
    if arguments.csv and rows:
        with open(arguments.csv, "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


def large(arguments: argparse.Namespace) -> None:
    common.header(
        "Model", "Annealer's energy", "Hybrid behind (%)", "Ocean's behind (%)", "Seconds"
    )
    for size, is_lattice in (20_000, False), (100_000, True), (500_000, False):
        if arguments.match in (name := f"{'torus' if is_lattice else 'random'} {size}"):
            bqm = spin_glass(size, is_lattice)
            runs = [ours(key, bqm, arguments.seconds, 0) for key in ("annealer", "hybrid")]
            (own, *others), times = zip(*runs, ocean(bqm, arguments.seconds, 0), strict=True)
            behind = (100 * (other - own) / abs(own) for other in others)
            common.row(name, own, *behind, " / ".join(f"{spent:.1f}" for spent in times))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gset, large)}
    arguments = common.parse(
        __doc__, parts, "with gset/ and reference.csv", seconds=5.0, seeds=1, match="", csv=""
    )
    for sampler in SAMPLERS.values():  # loads the kernels
        sampler.sample(spin_glass(400, True), time_limit=0.1)
    for part in arguments.only:
        parts[part](arguments)
