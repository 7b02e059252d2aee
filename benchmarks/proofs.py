"""Claims against exact oracles, on models whose numbers spread over up to 15 orders of magnitude.

python benchmarks/proofs.py [--only hybrid SCIP Gurobi] [--models 2000] [--first 0] [--seconds 2]
    [--family NAME] [--results FILE]

With --results, each outcome is appended to that file, and the same command goes on from it.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import common

import dimod_qudit as dq

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import spread_models

PROOFS = "optimal", "infeasible", "unbounded"
SAMPLERS = {"hybrid": dq.LocalHybridSampler, "SCIP": dq.SCIPSolver, "Gurobi": dq.GurobiSolver}


def outcome(name: str, seed: int, seconds: float) -> dict:
    family, cqm, unit, optimum = spread_models.case(seed)
    try:
        result = SAMPLERS[name]().sample_cqm(cqm, time_limit=seconds, seed=seed)
        status, fault = result.info["status"], spread_models.false_claim(result, cqm, unit, optimum)
    except dq.InfeasibleError:
        status, fault = "infeasible", None if optimum is None else "infeasible"
    return {"sampler": name, "seed": seed, "family": family, "status": status, "fault": fault}


def outcomes(names: list[str], seeds: list[int], seconds: float, path: str) -> Iterator[dict]:
    lines = Path(path).read_text().splitlines() if path and Path(path).exists() else []
    saved = {(row["sampler"], row["seed"]): row for row in map(json.loads, lines)}
    for seed in seeds:
        for name in names:
            if (row := saved.get((name, seed))) is None:
                row = outcome(name, seed, seconds)
                if path:
                    with open(path, "a") as file:
                        print(json.dumps(row), file=file)
            if row["fault"]:
                print("{sampler} on {family} {seed}: {fault}".format(**row), flush=True)
            yield row


def share_proved(rows: list[dict]) -> str:
    share = sum(row["status"] in PROOFS for row in rows) / len(rows)
    return f"{share:.1%} ({sum(bool(row['fault']) for row in rows)})"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    options = {"models": 2000, "first": 0, "seconds": 2.0, "family": "", "results": ""}
    given = common.parse(__doc__, SAMPLERS, folder=None, **options)
    families = [family.__name__ for family in spread_models.FAMILIES]
    seeds = range(given.first, given.first + given.models)
    chosen = [seed for seed in seeds if given.family in families[seed % len(families)]]
    # The small models would otherwise be enumerated, which tests no solver.
    with mock.patch("dimod_qudit.samplers.searches.hybrid.enumeration.MOST_WORK", 1e-9):
        found = list(outcomes(given.only, chosen, given.seconds, given.results))
    print("Share proved (false claims)")
    common.header("Models", *given.only)
    for part in *families, "all":
        if rows := [row for row in found if part in (row["family"], "all")]:
            cells = (share_proved([r for r in rows if r["sampler"] == name]) for name in given.only)
            common.row(f"{part.replace('_', ' ')} ({len(rows) // len(given.only)})", *cells)
    sys.exit(any(row["fault"] for row in found))
