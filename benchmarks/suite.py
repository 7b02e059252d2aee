"""Our samplers beside four free solvers, on whole public libraries at equal time. It needs Linux.

python benchmarks/suite.py FOLDER [--only hybrid rewritten SCIP ...] [--seconds 3] [--files REGEX]
    [--missed 0.001] [--results suite.csv] [--plot suite.png]

FOLDER has a reference.csv with the columns file, sense and reference. Each result goes to the
results file as it comes, and a second run does only what is missing there. "rewritten" is the
hybrid on each model in another form. --missed keeps the files where the hybrid's gap at the
shortest limit in the results is above that.
"""

import math
import multiprocessing
import os
import re
import statistics
import time
from collections.abc import Callable
from typing import Any

import common
import numba  # noqa: F401  (once, and not in each run)
import numpy as np
import peers
from rewriting import rewritten

import dimod_qudit as dq
from dimod_qudit._threads import usable_cores
from dimod_qudit.program import Program, read_cqm
from dimod_qudit.search.exact.reals import RealSolver
from dimod_qudit.study.scores import gap

OURS = dict.fromkeys(["hybrid", "rewritten"], dq.LocalHybridSampler)
OURS["annealer"] = dq.IntegerAnnealingSampler
HELD_OUT = "qoblib", "qplib"
PEERS = {
    "SCIP": peers.scip,
    "HiGHS": peers.highs,
    "CP-SAT": peers.cp_sat,
    "Local-MIP": peers.local_mip,
}
# The others search on one thread, so they run once on each core, with different seeds.
THREADED = "CP-SAT", *OURS
# A run that passes its limit by this share is ended, and has no answer.
OVERTIME = 0.5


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
            energy, took = _race(name, rewritten(cqm) if name == "rewritten" else cqm, seconds)
            reference = float(entry["reference"]) * (1 if entry["sense"] == "min" else -1)
            found = seconds, round(took, 2), energy, round(gap(energy, reference), 7)
            results.append({"file": file, "solver": name} | dict(zip(numbers, found, strict=True)))
            common.write_table(options.results, results)
    chosen = (r for r in results if r["limit"] == seconds and r["file"] in entries)
    return [result | {"family": result["file"].partition("/")[0]} for result in chosen]


def _race(name: str, cqm: Any, seconds: float) -> tuple[float, float]:
    """The best feasible energy and the seconds taken, from processes that can be ended."""
    context, pipes, children = multiprocessing.get_context("fork"), [], []
    for seed in range(1 if name in THREADED else usable_cores()):
        ours, theirs = context.Pipe(duplex=False)
        children.append(context.Process(target=_child, args=(name, cqm, seconds, seed, theirs)))
        children[-1].start()
        theirs.close()
        pipes.append(ours)
    deadlines, answers = [_receive(pipe, math.inf) for pipe in pipes], []
    for pipe, deadline in zip(pipes, deadlines, strict=True):
        if deadline is not None and (took := _receive(pipe, deadline)) is not None:
            answers.append((_receive(pipe, math.inf), took))
    for child in children:
        child.kill()
        child.join()
    return min(answers, default=(math.inf, seconds * (1 + OVERTIME)))


def _receive(pipe: Any, deadline: float) -> Any:
    try:
        return pipe.recv() if pipe.poll(min(max(deadline - time.monotonic(), 0), 600)) else None
    except EOFError:
        return None


def _ours(name: str, cqm: Any, program: Program) -> Callable[[float, int], Any]:
    """Only loading the compiled code is left out of the time; reading and presolve count."""
    OURS[name]().sample_cqm(cqm, 1e-3)
    return lambda seconds, seed: OURS[name]().sample_cqm(cqm, seconds, seed=seed)


def _child(name: str, cqm: Any, seconds: float, seed: int, pipe: Any) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    program = read_cqm(cqm)
    run = _ours(name, cqm, program) if name in OURS else PEERS[name](program, usable_cores())
    pipe.send(time.monotonic() + seconds * (1 + OVERTIME))
    answer, took = common.timed(run, seconds, seed)
    pipe.send(took)
    if name in OURS or answer is None:
        pipe.send(math.inf if answer is None else common.best_energy(answer))
        return
    # A peer's tolerance is looser than ours, so its continuous values are solved for again.
    point = answer[: len(program.variables)]
    point = np.clip(np.where(program.is_real, point, np.rint(point)), program.lower, program.upper)
    energies, _, feasible = program.score(point[None])
    if not feasible[0]:
        energies, _, feasible = program.score(RealSolver(program).improved(point[None]))
    pipe.send(float(energies[0]) if feasible[0] else math.inf)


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
    for name in OURS.keys() & table.keys():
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
    found = run_all(arguments)
    report(found)
    if arguments.plot:
        plot(found, arguments.plot)
