"""Qudits against bits in one job, at equal billed seconds, on the calibrated emulator.

No figure here comes from real hardware. None depends on the machine.

    python benchmarks/qudits.py [--seconds 60] [--seeds 5] [--penalty range] [--only TEXT]

A cell has the mean gap of the best feasible read, where a run without one counts as 100%, its
standard error over the instances, and in brackets the mean number of reads. The reference is the
best that the annealer or any run found. The penalty is the paper's, unless it is "default".
"""

import argparse
import itertools
import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import common
import dimod
import numpy as np

import dimod_qudit as dq
from dimod_qudit import generators
from dimod_qudit.dirac.jobs import cost
from dimod_qudit.study.scores import gap
from dimod_qudit.testing.device import NoisyDevice

CQM = dimod.ConstrainedQuadraticModel
RUNS = 4  # of each instance and encoding
ENCODINGS = {
    "Bits": {"encoding": "binary"},
    "Whole qudits": {"encoding": "native"},
    "Fewest digits that fit": {"device": replace(dq.DIRAC3, sweeps=None)},
    "Planned": {"device": dq.DIRAC3},
}


def box(size: int, levels: int, is_convex: bool, seed: int) -> CQM:
    """A dense quadratic without constraints, shifted so that a random point has energy 0."""
    rng = np.random.default_rng(seed)
    root, middle = rng.normal(size=(size, size)), np.full(size, (levels - 1) / 2)
    matrix = root @ root.T / size + np.eye(size) if is_convex else (root + root.T) / 2
    linear = -2 * matrix @ (rng.integers(levels, size=size) if is_convex else middle)
    mean = linear @ middle + middle @ matrix @ middle + matrix.trace() * (levels**2 - 1) / 12
    cqm = CQM()
    cqm.add_variables("INTEGER", size, upper_bound=levels - 1)
    products = ((i, j, bias) for (i, j), bias in np.ndenumerate(matrix))
    cqm.set_objective([*enumerate(linear), *products, (-mean,)])
    return cqm


def families() -> dict[str, list[Callable[..., CQM]]]:
    """The paper's knapsacks, its other problems at sizes that fit, and two without penalties."""
    bounds = 5, 10, 15, 20
    sizes = {
        f"Knapsack, {n} items": (generators.quadratic_knapsack, [(n, m) for m in bounds])
        for n in bounds
    }
    sizes["Facility location"] = generators.quadratic_facility_location, [(3, 2), (5, 3)]
    sizes["Inventory"] = generators.quadratic_inventory, [(3,), (6,)]
    sizes["Vehicle routing"] = generators.quadratic_vehicle_routing, [(6, 4), (10, 10)]
    for is_convex, size in itertools.product((True, False), [(12, 16), (50, 16), (100, 7)]):
        name = f"{'Convex' if is_convex else 'Indefinite'}, {size[0]} × {size[1]} levels"  # noqa: RUF001
        sizes[name] = box, [(*size, is_convex)]
    return {name: [partial(f, *size) for size in each] for name, (f, each) in sizes.items()}


def best_energies(
    cqm: CQM, seconds: float, penalty: str | None, seed: int
) -> dict[str, list[tuple[float, int]]]:
    """For each encoding that fits, the best feasible energy and the reads of each run."""
    device = NoisyDevice(calibration=dq.dirac.Calibration.recorded(), seed=seed)
    runs = defaultdict(list)
    for name, options in ENCODINGS.items():
        dqim, invert = dq.cqm_to_quio(cqm, lagrange_multiplier=penalty, **options)
        price = dq.DIRAC3.seconds_per_read(dqim.num_variables, dqim.total_levels)
        if dqim.total_levels > dq.DIRAC3.total_levels or price > seconds:
            continue
        reads = cost.reads_within(seconds, price)
        for _ in range(RUNS):
            found = invert.sampleset(device.sample_dqim(dqim, reads))
            runs[name].append((dq.metrics.best_feasible_energy(found), reads))
    lower, upper = ([int(f(v)) for v in cqm.variables] for f in (cqm.lower_bound, cqm.upper_bound))
    rng = np.random.default_rng(seed)
    for _, reads in runs["Planned"]:
        points = rng.integers(lower, upper, (reads, len(lower)), endpoint=True), cqm.variables
        found = dimod.SampleSet.from_samples_cqm(points, cqm)
        runs["Random points"].append((dq.metrics.best_feasible_energy(found), reads))
    return runs


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", default="", help="a part of a row's name")
    parser.add_argument("--penalty", choices=["range", "default"], default="range")
    arguments = parser.parse_args()
    penalty = None if arguments.penalty == "default" else arguments.penalty
    warnings.simplefilter("ignore", dq.PrecisionWarning)  # its effect is what is measured
    columns = [*ENCODINGS, "Random points"]
    common.header("Gap, % (reads)", *columns)
    for family, models in families().items():
        if arguments.only.lower() not in family.lower():
            continue
        results, count = defaultdict(list), len(models) * arguments.seeds * RUNS
        for generate, seed in itertools.product(models, range(arguments.seeds)):
            cqm = generate(seed=seed)
            runs = best_energies(cqm, arguments.seconds, penalty, seed)
            annealed = dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=0, num_threads=1)
            energies = [e for each in runs.values() for e, _ in each if math.isfinite(e)]
            reference = min(dq.metrics.best_feasible_energy(annealed), *energies, math.inf)
            for name, each in runs.items():
                results[name] += [(100 * gap(energy, reference), reads) for energy, reads in each]
        common.row(family, *(_cell(results[name], count) for name in columns))


def _cell(runs: list[tuple[float, int]], count: int) -> str:
    if not runs:
        return "does not fit"
    gaps, reads = np.transpose(runs)
    error = gaps.reshape(-1, RUNS).mean(axis=1).std(ddof=1) / math.sqrt(len(runs) / RUNS)
    share = f", {len(runs) / count:.0%} fit" if len(runs) < count else ""
    return f"{gaps.mean():.1f} ± {error:.1f} ({reads.mean():.0f}{share})"


if __name__ == "__main__":
    main()
