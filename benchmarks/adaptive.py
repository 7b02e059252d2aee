"""AdaptivePenaltyComposite on the calibrated Dirac-3 emulator and on neal, with controls.

No figure here comes from real hardware.

    python benchmarks/adaptive.py FOLDER [--only knapsack others files encodings]
"""

import itertools
import math
import statistics
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import common
import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq
from dimod_qudit import generators
from dimod_qudit.convert import QUBO_ENCODINGS
from dimod_qudit.samplers.composites.time_limit import deadline_of, sample_until
from dimod_qudit.testing.device import NoisyDevice

CQM = dimod.ConstrainedQuadraticModel
JOBS, READS, SEEDS, SECONDS, BUDGET = 8, 20, range(3), 2.0, 600
SMALL = {
    "facility location": (generators.quadratic_facility_location, [(3, 2), (5, 3), (8, 4)]),
    "inventory": (generators.quadratic_inventory, [(3,), (6,), (10,)]),
    "vehicle routing": (generators.quadratic_vehicle_routing, [(4, 3), (6, 4), (10, 5)]),
}


def knapsack(_: Path) -> None:
    sizes = itertools.product((5, 10, 15, 20), repeat=2)
    _compare("knapsack", [generators.quadratic_knapsack(*n, seed=s) for n in sizes for s in SEEDS])


def others(_: Path) -> None:
    for name, (generate, sizes) in SMALL.items():
        _compare(name, [generate(*size, seed=seed) for size in sizes for seed in SEEDS])


def _compare(name: str, cqms: list[CQM]) -> None:
    shares, bills = defaultdict(list), defaultdict(list)
    for seed, cqm in enumerate(cqms):
        runs = dict(_methods(cqm, seed))
        optimum, _ = _optimum(cqm, min(map(common.best_energy, runs.values())))
        for method, found in runs.items():
            shares[method].append(dq.metrics.relative_objective(common.best_energy(found), optimum))
            bills[method].append(found.info.get("device_seconds", 0))
    columns = "Feasible", "Mean share of the best known value", "Worst", "Mean device seconds"
    common.header(f"{name}, emulated", *columns)
    for method, values in shares.items():
        found = list(filter(math.isfinite, values))
        summary = (f"{f(found):.2%}" if found else "" for f in (statistics.mean, min))
        common.row(method, f"{len(found)}/{len(values)}", *summary, statistics.mean(bills[method]))


class _RandomDevice(NoisyDevice):
    """A control: it is offered the same rounds, and ignores their energies."""

    def sample_dqim(self, dqim: dq.DQIM, num_reads: int = 1, seed: None = None) -> dimod.SampleSet:
        *_, lower, upper, labels = dqim.to_arrays()
        points = self._rng.integers(lower, upper, (num_reads, len(labels)), endpoint=True), labels
        return dimod.SampleSet.from_samples(points, "INTEGER", dqim.energies(points))


def _methods(cqm: CQM, seed: int) -> Iterator[tuple[str, dimod.SampleSet]]:
    rounds = {"max_rounds": JOBS, "num_reads": READS, "max_device_seconds": BUDGET}
    with dq.testing.Dirac3Emulator(
        seed=seed, calibration=dq.dirac.Calibration.recorded()
    ) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        adaptive = dq.AdaptivePenaltyComposite(device).sample_cqm(cqm, **rounds)
        yield "adaptive", adaptive
        yield "adaptive, polished", dq.PolishComposite.polish(cqm, adaptive)
        once = device.sample_cqm(cqm, time_limit=adaptive.info["device_seconds"])
        once.resolve()
        yield "one model at the default penalty, for the same seconds", once
    blind = dq.AdaptivePenaltyComposite(_RandomDevice(seed=seed))
    yield "control: adaptive, random child", blind.sample_cqm(cqm, **rounds)
    lower, upper = ([int(f(v)) for v in cqm.variables] for f in (cqm.lower_bound, cqm.upper_bound))
    shape = JOBS * READS, len(lower)
    points = np.random.default_rng(seed).integers(lower, upper, shape, endpoint=True)
    random = dimod.SampleSet.from_samples_cqm((points, cqm.variables), cqm)
    yield "control: random points, polished", dq.PolishComposite.polish(cqm, random)


def _optimum(cqm: CQM, known: float) -> tuple[float, bool]:
    """The least energy that anything found, and whether Gurobi proved it optimal."""
    solved = dq.GurobiSolver().sample_cqm(cqm, time_limit=SECONDS)
    annealed = dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=0)
    least = min(known, common.best_energy(solved), common.best_energy(annealed))
    return least, solved.info["status"] == "optimal"


def files(folder: Path) -> None:
    """neal for two seconds, after dimod's conversion (which is not timed) or adaptively."""
    common.header("File", "Reference", "dimod and neal", "Adaptive and neal")
    neal, wins, contests = SimulatedAnnealingSampler(), 0, 0
    for instance in common.instances(folder):
        try:
            bqm, invert = dimod.cqm_to_bqm(instance.cqm)
        except ValueError:
            continue
        # A read cannot be interrupted, and dimod's models of unbounded integers are huge.
        sweeps = 1000 if bqm.num_interactions < 2e6 else 100
        raw = sample_until(deadline_of(SECONDS), neal, bqm, {"seed": 0, "num_sweeps": sweeps})
        rows = raw.record.sample.tolist()  # dimod's inverter overflows on int8
        samples = [invert(dict(zip(raw.variables, row, strict=True))) for row in rows]
        theirs = common.best_energy(dimod.SampleSet.from_samples_cqm(samples, instance.cqm))
        if theirs <= instance.target:
            continue
        adaptive = dq.AdaptivePenaltyComposite(neal)
        ours = common.best_energy(adaptive.sample_cqm(instance.cqm, time_limit=SECONDS, seed=0))
        wins, contests = wins + (ours < theirs), contests + 1
        cells = (f"{e:.6g}" if e < math.inf else "infeasible" for e in (theirs, ours))
        common.row(instance.name, f"{instance.reference:.6g}", *cells)
    print(f"\nBetter on {wins} of the {contests} files that dimod converts and does not solve.")


def encodings(_: Path) -> None:
    """One conversion at the default penalty, with 20 reads of neal."""
    cqms = [generators.quadratic_knapsack(10, 10, seed=seed) for seed in range(5)]
    cqms += [generators.quadratic_vehicle_routing(10, 8, seed=seed) for seed in range(5)]
    optima = [_optimum(cqm, math.inf)[0] for cqm in cqms]
    common.header(
        "Encoding", "Bits", "Coefficient range", "Feasible reads", "Share of the optimum", "ms"
    )
    for encoding in QUBO_ENCODINGS:
        rows = []
        for cqm, optimum in zip(cqms, optima, strict=True):
            bqm, invert = dq.cqm_to_qubo(cqm, encoding=encoding)
            start = time.perf_counter()
            found = invert.sampleset(
                SimulatedAnnealingSampler().sample(bqm, num_reads=READS, seed=0)
            )
            seconds, size = time.perf_counter() - start, dq.metrics.formulation_metrics(bqm)
            share = max(dq.metrics.relative_objective(common.best_energy(found), optimum), 0)
            feasible = dq.metrics.feasible_share(found)
            rows.append(
                (size["variables"], size["coefficient_range"], feasible, share, 1e3 * seconds)
            )
        bits, spread, feasible, share, milliseconds = map(float, np.median(rows, axis=0))
        common.row(encoding, bits, spread, f"{feasible:.0%}", f"{share:.0%}", milliseconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the controls are past the device's resolution by design
    parts = {part.__name__: part for part in (knapsack, others, files, encodings)}
    arguments = common.parse(__doc__, parts)
    for part in arguments.only:
        parts[part](arguments.folder)
