"""The hybrid beside SCIP at equal time, on products of continuous variables and general integers.

python benchmarks/real_products.py FOLDER [--only qplib-real-products integer-quadratic]
    [--seconds 10] [--seed 0] [--threads 1] [--match TEXT]

FOLDER holds a folder for each family, with its reference.csv. SCIP has one thread.
"""

import math
import statistics
import sys
from functools import partial
from typing import NamedTuple

import common
import dimod

import dimod_qudit as dq

FAMILIES = "qplib-real-products", "integer-quadratic"


class Outcome(NamedTuple):
    gap: float
    is_feasible: bool
    is_proven: bool
    is_contradicted: bool
    seconds: float

    def __str__(self) -> str:
        if not self.is_feasible:
            return "none feasible"
        return f"{self.gap:.2g}" + f", proven in {self.seconds:.1f} s" * self.is_proven


def gap(energy: float, reference: float) -> float:
    """0 if the reference is reached, 1 without a feasible point, and else relative, at most 1."""
    if energy <= reference + 1e-6 * max(abs(reference), 1):
        return 0.0
    if energy == math.inf:
        return 1.0
    return min((energy - reference) / max(abs(energy), abs(reference)), 1.0)


def judged(result: dimod.SampleSet, reference: float, seconds: float) -> Outcome:
    energy, status = common.best_energy(result), result.info["status"]
    bound = math.inf if status == "infeasible" else result.info.get("bound", -math.inf)
    is_contradicted = gap(bound, reference) > 0
    is_feasible, is_proven = energy < math.inf, status == "optimal"
    return Outcome(gap(energy, reference), is_feasible, is_proven, is_contradicted, seconds)


if __name__ == "__main__":
    options = {"seconds": 10.0, "seed": 0, "threads": 1, "match": ""}
    given = common.parse(__doc__, FAMILIES, "a folder for each family", **options)
    samplers = {
        "Hybrid": partial(dq.LocalHybridSampler().sample_cqm, num_threads=given.threads),
        "SCIP": dq.SCIPSolver().sample_cqm,
    }
    found: dict[tuple[str, str], list[Outcome]] = {}
    contradictions = []
    common.header("Gap", *samplers)
    for family in given.only:
        for entry in common.read_table(given.folder / family / "reference.csv"):
            if given.match not in entry["file"]:
                continue
            cqm = dq.read_model(given.folder / family / entry["file"])
            reference = float(entry["reference"]) * (1 if entry["sense"] == "min" else -1)
            for name, sample in samplers.items():
                result, seconds = common.timed(
                    sample, cqm, time_limit=given.seconds, seed=given.seed
                )
                outcome = judged(result, reference, seconds)
                found.setdefault((family, name), []).append(outcome)
                if outcome.is_contradicted:
                    claim = f"{result.info['status']}, bound {result.info.get('bound')}"
                    contradictions.append(f"{name} on {entry['file']}: {claim}, not {reference}")
            common.row(entry["file"].split(".")[0], *(found[family, name][-1] for name in samplers))

    common.header("Family", "Sampler", "Files", "Mean gap", "Feasible", "Proofs", "False bounds")
    for (family, name), outcomes in found.items():
        gaps, *counts, _ = zip(*outcomes, strict=True)
        common.row(family, name, len(outcomes), statistics.mean(gaps), *map(sum, counts))
    print("", *contradictions, sep="\n")
    sys.exit(bool(contradictions))
