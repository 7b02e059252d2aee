"""What each worker earns: the libraries with all workers, and without each. It needs Linux.

python benchmarks/ablation.py FOLDER [--seconds 3] [--files REGEX] [--half tuned|held-out]
    [--without "CP-SAT,CP-SAT neighbourhoods"] [--suite SUITE] [--results ablation.csv]

FOLDER is as for libraries.py, and SUITE as for suite.py. A worker is only left out on the files
where it improved the best point, since elsewhere that could only free its time. --without
leaves some out of every run.
"""

import statistics
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import common
from libraries import cases, measured, read_results
from library_models import FAMILIES, model_file

import dimod_qudit as dq
from dimod_qudit.nonlinear.search.workers import WORKERS as GRAPH_WORKERS
from dimod_qudit.search.workers import WORKERS

# A smaller change of a gap is no change.
_NOISE = 0.002


def leave_out(names: list[str]) -> None:
    for workers in WORKERS, GRAPH_WORKERS:
        workers[:] = [worker for worker in workers if worker.name not in names]


def run_all(options: Any) -> list[dict]:
    """Each result's solver is the worker that it lacks, or "all"."""
    results, absent = read_results(options.results), options.without.split(",")
    known = {(result["file"], result["solver"]): result for result in results}

    def result(case: Any, name: str) -> dict:
        if (case.file, name) not in known:
            prepare = partial(leave_out, [name, *absent])
            results.append(measured(case, f"without {name}", options.seconds, prepare=prepare))
            results[-1]["solver"], known[case.file, name] = name, results[-1]
            common.write_table(options.results, results)
        return known[case.file, name]

    names = {worker.name for worker in (*WORKERS, *GRAPH_WORKERS)}
    suite = {"suite": (Path(options.suite).resolve(), model_file)} if options.suite else {}
    for case in cases(options.folder, options.files, options.half, FAMILIES | suite):
        if (case.file, "all") in known or case.model() is not None:
            for name in names.intersection(result(case, "all")["improved_by"].split("; ")):
                result(case, name)
    return results


def report(results: list[dict]) -> None:
    whole, changes = {r["file"]: r for r in results if r["solver"] == "all"}, defaultdict(list)
    for result in (r for r in results if r["solver"] != "all"):
        name = result["solver"] + " (graphs)" * result["file"].startswith(("tsp", "nonlinear"))
        changes[name].append((result["gap"] - whole[result["file"]]["gap"], result["file"]))
    mean = statistics.fmean(result["gap"] for result in whole.values())
    print(f"With all workers the mean gap is {mean:.4f} on {len(whole)} files.")
    columns = "Improves on", "Worse without", "Better without", "Mean gap without", "Earns most on"
    common.header("Worker", *columns)
    for name, own in sorted(changes.items(), key=lambda item: -sum(c for c, _ in item[1])):
        worse, better = (sum(sign * change > _NOISE for change, _ in own) for sign in (1, -1))
        rise, (most, file) = sum(change for change, _ in own) / len(whole), max(own)
        best = f"{file.partition('.')[0]}, {most:.3f}" * (most > _NOISE)
        common.row(name, len(own), worse, better, f"{rise:+.4f}", best)
    idle = {worker.name for worker in WORKERS} - changes.keys()
    print("\nThese improved nothing here:", ", ".join(sorted(idle)))


if __name__ == "__main__":
    defaults = {
        "seconds": 3.0,
        "files": "",
        "half": "",
        "without": "",
        "suite": "",
        "results": "ablation.csv",
    }
    arguments = common.parse(__doc__, [], **defaults)
    dq.precompile()
    report(run_all(arguments))
