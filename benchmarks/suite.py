"""Our samplers beside four free solvers, on whole public libraries at equal time. It needs Linux.

python benchmarks/suite.py FOLDER [--only hybrid rewritten SCIP ...] [--seconds 3] [--files REGEX]
    [--missed 0.001] [--results suite.csv] [--plot suite.png]

FOLDER has a reference.csv with the columns file, sense and reference. Each result goes to the
results file as it comes, and a second run does only what is missing there. A run stops at the
reference. "rewritten" is the hybrid on each model in another form. --missed keeps the files where
the hybrid's gap at the shortest limit in the results is above that.
"""

import math
import re
import statistics
from collections.abc import Callable
from typing import Any

import common
import numpy as np
from races import PEERS, race
from rewriting import rewritten

import dimod_qudit as dq
from dimod_qudit.study.scores import gap

OURS = "hybrid", "rewritten", "annealer"
HELD_OUT = "qoblib", "qplib"


def run_all(options: Any) -> list[dict]:
    """The results for the chosen files at the chosen limit, old and new."""
    numbers, seconds = ("limit", "seconds", "energy", "gap"), options.seconds
    results = [r | {k: float(r[k]) for k in numbers} for r in common.read_table(options.results)]
    entries = common.read_table(options.folder / "reference.csv")
    entries = {entry["file"]: entry for entry in entries if re.search(options.files, entry["file"])}
    if options.missed:
        own = sorted((r for r in results if r["solver"] == "hybrid"), key=lambda r: -r["limit"])
        gaps = {result["file"]: result["gap"] for result in own}
        entries = {file: entries[file] for file in entries if gaps.get(file, 0) > options.missed}
    done = {(r["file"], r["solver"]) for r in results if r["limit"] == seconds}
    for file, entry in entries.items():
        missing = [name for name in options.only if (file, name) not in done]
        cqm = dq.read_model(options.folder / file) if missing else None
        for name in missing:
            reference = float(entry["reference"]) * (1 if entry["sense"] == "min" else -1)
            model = rewritten(cqm) if name == "rewritten" else cqm
            energy, took, _ = race(name, model, seconds, reference + 1e-6 * max(abs(reference), 1))
            found = seconds, round(took, 2), energy, round(gap(energy, reference), 7)
            results.append({"file": file, "solver": name} | dict(zip(numbers, found, strict=True)))
            common.write_table(options.results, results)
    chosen = (r for r in results if r["limit"] == seconds and r["file"] in entries)
    return [result | {"family": result["file"].partition("/")[0]} for result in chosen]


def by_solver(results: list[dict]) -> dict[str, list[dict]]:
    table = {name: [r for r in results if r["solver"] == name] for name in (*OURS, *PEERS)}
    best: dict[str, dict] = {}
    for result in sorted(results, key=lambda r: (r["gap"], r["energy"])):
        if result["solver"] in PEERS:
            best.setdefault(result["file"], result)
    return {
        name: own
        for name, own in (table | {"best peer on each file": list(best.values())}).items()
        if own
    }


def report(results: list[dict]) -> None:
    parts: dict[str, Callable[[dict], bool]] = {
        family: lambda r, family=family: r["family"] == family
        for family in dict.fromkeys(r["family"] for r in results)
    }
    parts |= {
        "all": bool,
        "tuned on": lambda r: r["family"] not in HELD_OUT,
        "held out": lambda r: r["family"] in HELD_OUT,
    }
    table = by_solver(results)
    print("Mean gap (files answered, files at the reference)")
    common.header("Files", *table)
    for part, holds in parts.items():
        cells = []
        for own in (list(filter(holds, own)) for own in table.values()):
            answered, reached = (
                sum(r["energy"] < math.inf for r in own),
                sum(not r["gap"] for r in own),
            )
            mean = statistics.fmean([r["gap"] for r in own] or [math.nan])
            cells.append(f"{mean:.3f} ({answered}, {reached})")
        common.row(f"{part} ({len({r['file'] for r in results if holds(r)})})", *cells)
    peer = {r["file"]: r for r in table.get("best peer on each file", [])}
    print("\nWhere the hybrid's gap is above 0.01")
    common.header("File", "Hybrid", "Best peer")
    for r in sorted(table.get("hybrid", []), key=lambda r: -r["gap"]):
        if r["gap"] > 0.01 and (other := peer.get(r["file"])):
            common.row(r["file"], r["gap"], f"{other['gap']:.3f} ({other['solver']})")
    plain = {r["file"]: r["gap"] for r in table.get("hybrid", [])}
    for r in table.get("rewritten", []):
        if abs(r["gap"] - (before := plain.get(r["file"], r["gap"]))) > 0.01:
            print(f"Rewritten, {r['file']} goes from {before:.3f} to {r['gap']:.3f}.")
    for name in table.keys() & OURS:
        print(f"\nThe {name}'s longest call took {max(r['seconds'] for r in table[name]):.2f} s.")


def plot(results: list[dict], path: str) -> None:
    from matplotlib.figure import Figure

    figure, gaps = Figure(figsize=(7, 4), layout="constrained"), np.geomspace(1e-5, 0.999, 300)
    axes = figure.subplots()
    for name, own in by_solver([r for r in results if r["solver"] != "rewritten"]).items():
        counts = (np.array([r["gap"] for r in own]) <= gaps[:, None]).sum(axis=1)
        style = {"linewidth": 2.6} if name in OURS else {"linestyle": "-" if name in PEERS else ":"}
        axes.plot(gaps, counts, label=name, **style)
    total, seconds = len({r["file"] for r in results}), results[0]["limit"]
    axes.set(xscale="log", xlabel="Gap to the best known value", ylim=(0, total), xlim=(1e-5, 1))
    axes.set_ylabel(f"Files within that gap after {seconds:g} s, of {total}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    defaults = {"seconds": 3.0, "files": "", "missed": 0.0, "results": "suite.csv", "plot": ""}
    arguments = common.parse(__doc__, [*OURS, *PEERS], **defaults)
    dq.precompile()
    found = run_all(arguments)
    report(found)
    if arguments.plot:
        plot(found, arguments.plot)
