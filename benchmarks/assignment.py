"""Quadratic assignment written as CQMs, beside what D-Wave recorded for Leap's CQM solver.

The folder holds qap/NAME.txt.gz in QAPLIB's format, reference.csv and leap.csv. With the defaults
it takes about three minutes.
"""

import csv
import gzip
from pathlib import Path

import dimod
import numpy as np
from common import best_energy, header, parse, row

import dimod_qudit as dq

NAMES = "12a 15b 17a 20b 25a 30b 35a 40b 50a 60b 64c 80a 100b"


def model(path: Path) -> dimod.ConstrainedQuadraticModel:
    """Bit ``i * n + j`` puts facility ``i`` at location ``j``."""
    with gzip.open(path, "rt") as file:
        numbers = np.array(file.read().split(), float)
    size = int(numbers[0])
    products = np.kron(*numbers[1:].reshape(2, size, size))
    cqm, grid = dimod.ConstrainedQuadraticModel(), np.arange(size**2).reshape(size, size)
    cqm.set_objective(dimod.BQM(products, "BINARY"))
    for line in *grid.tolist(), *grid.T.tolist():
        cqm.add_constraint_from_iterable([(v, 1) for v in line], "==", 1)
    return cqm


def records(path: Path) -> list[dict[str, str]]:
    with open(path, newline="") as file:
        return [record for record in csv.DictReader(file) if record["family"] == "qap"]


def main() -> None:
    names = [f"tai{name}" for name in NAMES.split()]
    holds = "qap/, reference.csv and leap.csv"
    options = parse(__doc__, names, holds, seconds=15.0, seed=0, csv="assignment.csv")
    known = {r["name"]: float(r["best_known"]) for r in records(options.folder / "reference.csv")}
    leap = sorted(records(options.folder / "leap.csv"), key=lambda r: float(r["time_limit"]))
    longest = {record["name"]: record for record in leap if record["solver"] == "cqm"}
    dq.LocalHybridSampler().sample_cqm(model(options.folder / "qap/tai12a.txt.gz"), 0.1)

    header("Instance", "Ours, % over the best known", "Leap's", "Leap's seconds", "As good")
    with open(options.csv, "w", newline="") as file:
        table, wins = csv.writer(file), 0
        table.writerow(["name", "seconds", "energy", "leap_seconds", "leap_energy", "best_known"])
        for name in options.only:
            cqm, best = model(options.folder / f"qap/{name}.txt.gz"), known[name]
            sampleset = dq.LocalHybridSampler().sample_cqm(
                cqm, options.seconds, seed=options.seed, target_energy=best
            )
            ours, theirs = best_energy(sampleset), float(longest[name]["energy"])
            seconds, wins = longest[name]["time_limit"], wins + (ours <= theirs)
            table.writerow([name, options.seconds, ours, seconds, theirs, best])
            gaps = (100 * (energy / best - 1) for energy in (ours, theirs))
            row(name, *gaps, seconds, "yes" if ours <= theirs else "no")
    print(f"\nAs good as Leap's CQM solver on {wins} of {len(options.only)}.")


if __name__ == "__main__":
    main()
