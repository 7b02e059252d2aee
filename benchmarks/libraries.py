"""The local samplers beside CP-SAT, HiGHS and SCIP on harder public libraries. It needs Linux.

python benchmarks/libraries.py FOLDER [--only hybrid CP-SAT ...] [--seconds 10] [--files REGEX]
    [--half tuned|held-out] [--release NAME] [--results libraries.csv]

FOLDER has a subfolder with a reference.csv for each library. Each result goes to the results file
as it comes, and a second run does only what is missing there. A run stops at the best known value.
Every second file of a library is held out of tuning. To time an earlier release, put it on
PYTHONPATH and name it with --release.
"""

import math
import re
import statistics
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import common
import dimod
from library_models import FAMILIES
from races import PEERS, race

import dimod_qudit as dq
from dimod_qudit.study.scores import gap

# Larger models are left out.
MOST_CONSTRAINTS, MOST_CITIES = 100_000, 2000
# The free solvers are run on these. The other libraries come with commercial solvers' results.
RACED = "miplib2017", "qoblib", "jobshop", "flexible-jobshop", "gap"


class Case(NamedTuple):
    """``model()`` is None if it is too large."""

    file: str
    half: str
    reference: float
    model: Callable[[], Any]
    entry: dict[str, str]

    @property
    def target(self) -> float:
        return self.reference + 1e-6 * max(abs(self.reference), 1)


def cases(
    folder: Path, files: str = "", half: str = "", families: dict = FAMILIES
) -> Iterator[Case]:
    for family, (subfolder, build) in families.items():
        for number, entry in enumerate(common.read_table(folder / subfolder / "reference.csv")):
            file, own = f"{family}/{entry['file']}", "held-out" if number % 2 else "tuned"
            file += f" at {entry['capacity']}" if "capacity" in entry else ""
            is_chosen = re.search(files, file) and half in ("", own)
            if is_chosen and int(entry.get("cities", 0)) <= MOST_CITIES:
                reference = float(entry["reference"]) * (1 if entry["sense"] == "min" else -1)
                make = partial(_built, build, folder / subfolder / entry["file"], entry)
                yield Case(file, own, reference, cache(make), entry)


def _built(build: Callable[[Path, dict], Any], path: Path, entry: dict) -> Any:
    model = build(path, entry)
    is_generated = isinstance(model, dimod.CQM) and path.parent.name.endswith("jobshop")
    return None if is_generated and model.num_constraints() > MOST_CONSTRAINTS else model


def measured(case: Case, name: str, seconds: float, **more: Any) -> dict[str, Any]:
    """One line of the results."""
    energy, took, workers = race(name, case.model(), seconds, case.target, **more)
    finders = (worker for worker, own in (workers or {}).items() if own["improvements"])
    return {
        "file": case.file,
        "half": case.half,
        "solver": name,
        "limit": seconds,
        "seconds": round(took, 2),
        "energy": energy,
        "gap": round(gap(energy, case.reference), 7),
        "improved_by": "; ".join(finders),
    }


def read_results(path: str) -> list[dict]:
    numbers = "limit", "seconds", "energy", "gap"
    return [each | {k: float(each[k]) for k in numbers} for each in common.read_table(path)]


def run_all(options: Any) -> list[dict]:
    """The results for the chosen files at the chosen limit, old and new."""
    results, chosen = read_results(options.results), set()
    done = {(r["file"], r["solver"]) for r in results if r["limit"] == options.seconds}
    for case in cases(options.folder, options.files, options.half):
        chosen.add(case.file)
        for name in options.only:
            name = options.release if name == "hybrid" and options.release else name
            is_due = name not in PEERS or case.file.startswith(RACED)
            if is_due and (case.file, name) not in done and case.model() is not None:
                results.append(measured(case, name, options.seconds))
                common.write_table(options.results, results)
    return [r for r in results if r["limit"] == options.seconds and r["file"] in chosen]


def report(results: list[dict]) -> None:
    solvers = sorted(dict.fromkeys(r["solver"] for r in results), key="hybrid".__ne__)
    print("Mean gap (files answered, files at the reference)")
    common.header("Files", *solvers)
    for family in FAMILIES:
        for half in "", "held-out":
            own = [r for r in results if r["file"].startswith(f"{family}/") and half in r["half"]]
            if count := len({r["file"] for r in own}):
                cells = (_cell([r for r in own if r["solver"] == s], count) for s in solvers)
                common.row(f"{family} {half} ({count})", *cells)
    print("\nWhere another solver's gap is lower than the hybrid's by more than 0.01")
    common.header("File", "Hybrid", "The best other")
    for ours in (r for r in results if r["solver"] == "hybrid"):
        best = min((r for r in results if r["file"] == ours["file"]), key=lambda r: r["gap"])
        if best["gap"] < ours["gap"] - 0.01:
            common.row(ours["file"], ours["gap"], f"{best['gap']:.3f} ({best['solver']})")


def recorded_gap(case: Case, solver: str) -> float:
    """What others published: a value at 10 s, or at 120 s a gap as a share of that value."""
    entry = case.entry
    if percent := entry.get(f"{solver}_gap_percent"):
        value = float(entry["table_best"]) / (1 + float(percent) / 100)
    else:
        value = float(entry[f"{solver}_10s"])
    return gap(value * (1 if entry["sense"] == "min" else -1), case.reference)


def report_records(results: list[dict], folder: Path) -> None:
    ours = {r["file"]: r["gap"] for r in results if r["solver"] == "hybrid"}
    print("\nMean gap (files where ours is lower, and higher). The peers ran on others' hardware.")
    common.header("Files", "Hybrid", "Gurobi", "Hexaly")
    for family in "iqp", "qkp":
        if own := [case for case in cases(folder, f"^{family}/") if case.file in ours]:
            cells = [f"{statistics.fmean(ours[case.file] for case in own):.4f}"]
            for solver in "gurobi", "hexaly":
                gaps = [(recorded_gap(case, solver), ours[case.file]) for case in own]
                # The records are rounded.
                wins, losses = (sum(s * (a - b) > 1e-4 for a, b in gaps) for s in (1, -1))
                cells.append(f"{statistics.fmean(a for a, _ in gaps):.4f} ({wins}, {losses})")
            common.row(f"{family} ({len(own)})", *cells)


def _cell(own: list[dict], count: int) -> str:
    if len(own) < count:
        return ""
    answered, reached = sum(r["energy"] < math.inf for r in own), sum(not r["gap"] for r in own)
    return f"{statistics.fmean(r['gap'] for r in own):.4f} ({answered}, {reached})"


if __name__ == "__main__":
    defaults = {"seconds": 10.0, "files": "", "half": "", "release": "", "results": "libraries.csv"}
    arguments = common.parse(__doc__, ["hybrid", "CP-SAT", "HiGHS", "SCIP"], **defaults)
    dq.precompile()
    report(lines := run_all(arguments))
    report_records(lines, arguments.folder)
