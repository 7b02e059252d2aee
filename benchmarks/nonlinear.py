"""Nonlinear models: against Stride's recorded results, beside specialists, and at scale.

    python benchmarks/nonlinear.py CLASSICS --only flowshop qap --seconds 15 --csv out.csv

Each instance takes ``--seconds``, lowering included, and as long again for its peer. ``--match``
is a regular expression for the names, and ``--every 2`` takes each second instance. With
``--stop 1`` a search ends once it has reached Stride's 300 s. Stride's figures are D-Wave's
medians, from D-Wave's hardware. Every figure of ours is what the model says of the best state.
"""

import csv
import math
import multiprocessing
import re
import statistics
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import nonlinear_models as models
from common import header, parse, resident, row, timed

import dimod_qudit as dq
from dimod_qudit.nonlinear.graph import read_graph
from dimod_qudit.nonlinear.lowering import lower
from dimod_qudit.nonlinear.search import prepare

GENERATED = {
    "tour": ("PyVRP", models.tours),
    "windows": ("PyVRP", models.time_windows),
    "jobshop": ("CP-SAT", models.job_shops),
    "bins": ("CP-SAT", models.bin_packings),
    "knapsack": ("CP-SAT", models.knapsacks),
}
COLUMNS = ["family", "name", "seconds", "ours", "stride_50", "stride_300", "best_known"]
COLUMNS += ["peer", "peer_value"]


def solve(case: models.Case, options: Namespace, target: float | None = None) -> float:
    """The objective of the best state, or infinity if that is not feasible."""
    model = case.build()
    settings = {"seed": options.seed, "num_threads": options.threads, "target_energy": target}
    with dq.LocalNLSampler() as sampler:
        sampler.sample(model, options.seconds, **settings).result()
    return float(model.objective.state(0)) if model.feasible(0) else math.inf


def chosen(cases: Iterator[models.Case], options: Namespace) -> list[models.Case]:
    return [case for case in cases if re.search(options.match, case.name)][:: options.every]


def table(options: Namespace, name: str, family: str) -> list[dict[str, str]]:
    with open(options.folder / name, newline="") as file:
        return [each for each in csv.DictReader(file) if each["family"] == family]


def against_stride(family: str, options: Namespace) -> Iterator[dict[str, Any]]:
    recorded = {
        (each["name"], each["time_limit"]): float(each["energy"])
        for each in table(options, "leap.csv", family)
        if each["solver"] == "stride"
    }
    cases = (
        models.assignment(options.folder, name) if family == "qap" else models.flow_shop(name)
        for name in dict.fromkeys(name for name, _ in recorded)
    )
    header(family, "Ours", "Stride, 50 s", "Stride, 300 s")
    reached = []
    for case in chosen(cases, options):
        short, long = recorded[case.name, "50"], recorded[case.name, "300"]
        ours = solve(case, options, min(short, long) if options.stop else None)
        reached.append((ours <= short, ours <= long))
        row(case.name, *(f"{value:,.0f}" for value in (ours, short, long)))
        yield {"name": case.name, "ours": ours, "stride_50": short, "stride_300": long}
    counts = (f"{sum(column)} of {len(reached)}" for column in zip(*reached, strict=True))
    row("As good or better", "", *counts)


def routing(family: str, options: Namespace) -> Iterator[dict[str, Any]]:
    known = {e["name"]: float(e["best_known"]) for e in table(options, "reference.csv", family)}
    header(family, "Ours, % above the best known", "PyVRP, on one thread")
    gaps = []
    for case in chosen((models.routing(options.folder, name) for name in known), options):
        ours, theirs, best = solve(case, options), by_peer(case, options), known[case.name]
        gaps.append([100 * (value / best - 1) for value in (ours, theirs)])
        row(case.name, *gaps[-1])
        beside = {"peer": "PyVRP", "peer_value": theirs}
        yield {"name": case.name, "ours": ours, "best_known": best, **beside}
    row("Mean", *map(statistics.fmean, zip(*gaps, strict=True)))


def generated(family: str, options: Namespace) -> Iterator[dict[str, Any]]:
    peer, cases = GENERATED[family]
    header(family, "Ours", peer)
    for case in chosen(cases(), options):
        ours, theirs = solve(case, options), by_peer(case, options)
        row(case.name, f"{ours:,.0f}", f"{theirs:,.0f}")
        yield {"name": case.name, "ours": ours, "peer": peer, "peer_value": theirs}


def by_peer(case: models.Case, options: Namespace) -> float:
    """In a process of its own, as OR-Tools and highspy cannot share one."""
    return apart(case.peer, options.seconds, options.threads) if options.peers else math.nan


def apart(work: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def lowered(jobs: int) -> tuple[int, float, int]:
    """A flow shop's nodes, and the CPU seconds and the added peak bytes of its lowering."""
    prepare()
    model = models.flow_shop(f"1_{jobs}_20").build()
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")  # forgets the peak so far
    before, began = resident("VmRSS"), time.process_time()
    lower(read_graph(model))
    return model.num_nodes(), time.process_time() - began, resident() - before


def growth(_: str, options: Namespace) -> Iterator[dict[str, Any]]:
    header("Nodes", "Lowering, s", "Memory, MB", "µs a node", "Bytes a node")
    for jobs in (100, 1000):
        nodes, seconds, size = apart(lowered, jobs)
        row(f"{nodes:,}", seconds, size / 1e6, 1e6 * seconds / nodes, size / nodes)
        yield {"name": f"seconds at {nodes} nodes", "ours": seconds}
        yield {"name": f"bytes at {nodes} nodes", "ours": size}


def main() -> None:
    parts = {"flowshop": against_stride, "qap": against_stride, "cvrp": routing}
    parts |= {**dict.fromkeys(GENERATED, generated), "growth": growth}
    defaults = {"seconds": 15.0, "threads": 2, "seed": 0, "match": "", "every": 1}
    defaults |= {"stop": 0, "peers": 1, "csv": "nonlinear.csv"}
    options = parse(__doc__, parts, "the classics, with leap.csv and reference.csv", **defaults)
    print(f"Loading the kernels took {timed(dq.precompile)[1]:.0f} s.")
    with open(options.csv, "w", newline="", buffering=1) as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        for family in options.only:
            for result in parts[family](family, options):
                writer.writerow({"family": family, "seconds": options.seconds, **result})


if __name__ == "__main__":
    main()
