"""DecompositionComposite on the calibrated emulator with a trial account, beside its controls.

No figure here comes from real hardware. Each result goes to the CSV file as it ends, and a cell
that is filled is not run again; to measure afresh, name another file. Only `hybrid` depends
on the clock. A run ends once it is at a published reference. In place of SUITE, any folder with
such a reference.csv will do.

    python benchmarks/decomposition.py SUITE [--only device greedy ...] [--match TEXT]
"""

import csv
import math
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import common
import dimod
import numpy as np

import dimod_qudit as dq
from dimod_qudit import generators
from dimod_qudit.study.controls import GreedyChild, RandomChild
from dimod_qudit.study.scores import gap
from dimod_qudit.testing.device import NoisyDevice

Model = Callable[[], dimod.ConstrainedQuadraticModel]
Row = dict[str, Any]
BUDGET, SEEDS, HYBRID_SECONDS = 600, range(3), 3
ANNEALER = {"num_reads": 10, "num_sweeps": 2000, "num_threads": 1, "seed": 0}
PAPER = {
    "facility location 50 x 10": partial(generators.quadratic_facility_location, 50, 10),
    "inventory 200": partial(generators.quadratic_inventory, 200),
    "vehicle routing 200 x 50": partial(generators.quadratic_vehicle_routing, 200, 50),
    "knapsack 600 x 20": partial(generators.quadratic_knapsack, 600, 20),
}
FAMILIES = "qplib/", "ocean/"
# The files of qplib on which the kicks and the walks were tuned.
TUNED = 2055, 2077, 2315, 2880, 3584, 3703, 3738, 3757, 3803, 3841, 3865, 5971, 6799
# Energies, so a maximum is negated.
ENERGIES = "device", "greedy", "random", "start", "hybrid"
COLUMNS = "instance", "reference", *ENERGIES, "annealer", "jobs", "billed", "estimated"


class Reached(Exception):
    """Ends a run at the reference. The composite attaches its samples."""

    sampleset: dimod.SampleSet


def decompose(child: Any, model: Model, row: Row) -> dimod.SampleSet:
    def watch(_: float, energy: float) -> None:
        if "reference" in row and not gap(energy, row["reference"]):
            raise Reached

    child.device = dq.DIRAC3_FREE_TIER
    sample = dq.DecompositionComposite(child).sample_cqm
    try:
        return sample(model(), max_device_seconds=BUDGET, seed=0, progress=watch)
    except Reached as stop:
        return stop.sampleset


def device(model: Model, row: Row) -> Row:
    found = decompose(NoisyDevice(calibration=dq.dirac.Calibration.recorded()), model, row)
    info = found.info
    cells = {"device": common.best_energy(found)}
    cells["start"] = info["start_energy"] if info["start_is_feasible"] else math.inf
    if "stopped_by" in info:  # it went to its own end
        cells |= {"jobs": len(info["rounds"]), "billed": info["device_seconds"]}
        cells["estimated"] = info.get("estimated_device_seconds", 0)
    return cells


def control(name: str, child: Callable[[], Any], model: Model, row: Row) -> Row:
    """It is charged the device's price, so it gets as many rounds and reads."""
    return {name: common.best_energy(decompose(child(), model, row))}


def hybrid(model: Model, _: Row) -> Row:
    found = dq.LocalHybridSampler().sample_cqm(model(), time_limit=HYBRID_SECONDS, seed=0)
    return {"hybrid": common.best_energy(found)}


def annealer(model: Model, row: Row) -> Row:
    """The reference of a model that has no published one."""
    if "reference" in row:
        return {}
    found = dq.IntegerAnnealingSampler().sample_cqm(model(), **ANNEALER)
    return {"annealer": common.best_energy(found)}


PARTS: dict[str, Callable[[Model, Row], Row]] = {
    "annealer": annealer,
    "device": device,
    "greedy": partial(control, "greedy", GreedyChild),
    "random": partial(control, "random", RandomChild),
    "hybrid": hybrid,
}


def models(folder: Path) -> Iterator[tuple[Row, Model]]:
    for name, generate in PAPER.items():
        for seed in SEEDS:
            yield {"instance": f"{name}/{seed}"}, partial(generate, seed=seed)
    with open(folder / "reference.csv", newline="") as file:
        for row in csv.DictReader(file):
            if row["file"].startswith(FAMILIES) or "/" not in row["file"]:
                reference = float(row["reference"]) * (1 if row["sense"] == "min" else -1)
                name = row["file"] if "/" in row["file"] else f"{folder.name}/{row['file']}"
                known = {"instance": name, "reference": reference}
                yield known, partial(dq.read_model, folder / row["file"])


def load(path: Path) -> dict[str, Row]:
    if not path.exists():
        return {}
    with open(path, newline="") as file:
        rows = {row.pop("instance"): row for row in csv.DictReader(file)}
    return {name: {k: float(v) for k, v in row.items() if v} for name, row in rows.items()}


def save(path: Path, results: dict[str, Row]) -> None:
    lines = [",".join(COLUMNS)]
    for name, row in results.items():
        lines.append(",".join([name, *(f"{row[k]:.12g}" if k in row else "" for k in COLUMNS[1:])]))
    path.with_suffix(".part").write_text("\n".join(lines) + "\n")
    path.with_suffix(".part").replace(path)


def standing(rows: list[Row], one: str, other: str) -> str:
    """On how many files one child has the smaller gap, and on how many the other."""
    if not all(one in row and other in row for row in rows):
        return ""
    leads = [gap(row[other], row["reference"]) - gap(row[one], row["reference"]) for row in rows]
    return f"{sum(lead > 1e-9 for lead in leads)} : {sum(lead < -1e-9 for lead in leads)}"


def report(results: dict[str, Row]) -> None:
    def line(title: str, prefixes: Any, figure: Callable[[np.ndarray, np.ndarray], Any]) -> None:
        rows, cells = [row for name, row in results.items() if name.startswith(prefixes)], []
        for column in ENERGIES:
            references = [row.get("reference", row.get("annealer")) for row in rows]
            energies = [row.get(column) for row in rows]
            if not rows or None in references + energies:
                cells.append("")
            else:
                gaps = np.array(list(map(gap, energies, references)))
                cells.append(figure(gaps, np.array(energies)))
        common.row(title.format(len(rows)), *cells)

    files = FAMILIES
    families = dict.fromkeys(
        n.partition("/")[0] + "/" for n in results if "reference" in results[n]
    )
    common.header("", *(column.capitalize() for column in ENERGIES))
    line("Feasible, of {}", files, lambda _, energies: np.isfinite(energies).sum())
    line("Within 1%", files, lambda gaps, _: (gaps <= 0.01).sum())
    line("At the reference", files, lambda gaps, _: (gaps == 0).sum())
    for family in families:
        line(f"Mean gap, {{}} of {family[:-1]}", family, lambda gaps, _: f"{gaps.mean():.1%}")
    for name in PAPER:
        line(name.capitalize(), name, lambda gaps, _: f"{gaps.mean():.2%} ({gaps.max():.2%})")

    groups = {family[:-1]: [n for n in results if n.startswith(family)] for family in families}
    tuned = [f"qplib/QPLIB_{number}.lp.gz" for number in TUNED]
    groups["qplib, not tuned on"] = [n for n in groups.get("qplib", []) if n not in tuned]
    pairs = ("device", "random"), ("greedy", "random"), ("device", "greedy")
    common.header("Ahead : behind", *(f"{a.capitalize()} against {b}" for a, b in pairs))
    for title, names in sorted(groups.items()):
        if rows := [results[name] for name in names]:
            common.row(f"{len(rows)} of {title}", *(standing(rows, *pair) for pair in pairs))

    if paid := [row for row in results.values() if row.get("billed")]:
        jobs, billed, estimated = np.array([[row[k] for k in COLUMNS[-3:]] for row in paid]).T
        print(
            f"\nOf {len(paid)} paid runs that went to their end: at most {jobs.max():.0f} jobs "
            f"and {billed.max():.0f} s, {billed.mean():.0f} s on average. "
            "The estimate is within 30% of the bill in "
            f"{(abs(estimated - billed) <= 0.3 * billed).sum()}, and more than that below it in "
            f"{(estimated < 0.7 * billed).sum()}."
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # a run without a feasible point shows in the table
    path = Path(__file__).parent / "results" / "decomposition.csv"
    arguments = common.parse(__doc__, PARTS, saved=path, match="")
    results = load(arguments.saved)
    for known, make in models(arguments.folder):
        name, model = known.pop("instance"), cache(make)
        for part in arguments.only if arguments.match in name else ():
            if part not in (row := results.setdefault(name, known)):
                row |= PARTS[part](model, row)
                save(arguments.saved, results)
    report({name: row for name, row in results.items() if arguments.match in name})
