"""The annealer's start-up, vector instructions, threads and scaling. Memory needs Linux.

python benchmarks/kernel.py FOLDER [--only startup vectors threads scaling]
"""

import multiprocessing
import re
import statistics
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import common
import dimod
import numpy as np
import scipy.sparse as sp

import dimod_qudit as dq

OURS = dq.IntegerAnnealingSampler()


def startup(_: Path) -> None:
    def seconds(*arguments: str) -> float:
        return common.timed(subprocess.run, [sys.executable, *arguments], check=True)[1]

    common.header("Command", "Seconds")
    for module in "dimod", "dimod_qudit":
        common.row(f"`import {module}`", min(seconds("-c", f"import {module}") for _ in range(5)))


def vectors(_: Path) -> None:
    import numba

    from dimod_qudit.program import read_bqm
    from dimod_qudit.search.engine import tables
    from dimod_qudit.search.engine.objective import shift

    update = numba.njit(lambda model, state, amount: shift(model, state, 0, amount))
    update(*tables.build(read_bqm(dimod.generators.ran_r(1, 64))), 1.0)
    assembly = update.inspect_asm(update.signatures[0])
    packed = re.findall(r"(v?(?:fmadd\d+|mul)pd\s.*%[xyz]mm|fmla\s+v\d+\.2d)", assembly)
    kinds = sorted({f"{line.split()[0]} on {line[-3:]}" for line in packed})
    print(f"\nPacked instructions in the gradient update: {', '.join(kinds) or 'none'}")


def threads(_: Path) -> None:
    common.header("Model", "One thread (s)", "Two threads (s)", "Ratio")
    models = {
        "dense BQM, 400": (OURS.sample, dimod.generators.ran_r(1, 400, seed=0), 200),
        "knapsack 100 x 20": (
            OURS.sample_cqm,
            dq.generators.quadratic_knapsack(100, 20, seed=0),
            60,
        ),
    }
    for name, (sample, model, reads) in models.items():
        sample(model, num_sweeps=1)
        # The two take turns, so that a slow spell of the machine hits both.
        runs = [
            [common.timed(sample, model, num_reads=reads, seed=0, num_threads=n)[1] for n in (1, 2)]
            for _ in range(9)
        ]
        one, two = map(statistics.median, zip(*runs, strict=True))
        common.row(name, one, two, one / two)


def scaling(_: Path) -> None:
    common.header("Variables", "Terms", "Rows", "ns a term and sweep", "Peak of the process (MB)")
    for is_constrained in False, True:
        for size in 1000, 10_000, 100_000:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                common.row(f"{size:,}", *fresh.submit(_sweep_cost, size, is_constrained).result())


def _sweep_cost(size: int, is_constrained: bool) -> tuple[str, str, float, float]:
    rng, terms = np.random.default_rng(0), 10 * size
    matrix = sp.coo_array(
        (rng.normal(size=terms), rng.integers(size, size=(2, terms))), (size, size)
    )
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dq.DQIM.from_arrays(rng.normal(size=size), matrix, 0, 0, 10).to_qm())
    for start in range(0, size, 20) if is_constrained else ():
        cqm.add_constraint([(v, 1) for v in range(start, start + 20)], "<=", 60)
    sweeps = 5_000_000 // size
    timing = OURS.sample_cqm(cqm, num_reads=1, num_sweeps=sweeps, seed=0).info["timing"]
    peak = common.resident() / 2**20
    return (
        f"{terms:,}",
        f"{len(cqm.constraints):,}",
        1e9 * timing["sampling"] / sweeps / terms,
        peak,
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (startup, vectors, threads, scaling)}
    arguments = common.parse(__doc__, parts)
    for part in arguments.only:
        parts[part](arguments.folder)
