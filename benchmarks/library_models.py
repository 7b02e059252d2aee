"""The instances of libraries.py, each written as people usually write its kind."""

import gzip
import itertools
import json
import lzma
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dimod
import numpy as np

import dimod_qudit as dq

#: For each job and each of its operations in turn, the duration on each machine that can do it.
Jobs = list[list[dict[int, int]]]


def _text(path: Path) -> str:
    unpack = {".gz": gzip.decompress, ".xz": lzma.decompress}.get(path.suffix, bytes)
    return unpack(path.read_bytes()).decode()


def _routes(path: Path) -> np.ndarray:
    """The machine and the duration of each job's operations."""
    jobs, machines, *rest = map(int, _text(path).split())
    return np.reshape(rest, (jobs, machines, 2))


def shop(jobs: Jobs) -> dimod.CQM:
    """Manne's model: a start for each operation, and a bit for the order of each two rivals."""
    cqm, rivals = dimod.CQM(), defaultdict(list)
    horizon = sum(max(choices.values()) for job in jobs for choices in job)
    cqm.add_variable("INTEGER", "makespan", upper_bound=horizon)
    cqm.set_objective([("makespan", 1)])
    starts = [[f"s{j}_{k}" for k in range(len(job))] for j, job in enumerate(jobs)]
    cqm.add_variables("INTEGER", itertools.chain(*starts), upper_bound=horizon)
    for j, job in enumerate(jobs):
        for start, following, choices in zip(
            starts[j], [*starts[j][1:], "makespan"], job, strict=True
        ):
            bits = {m: [f"{start}_on_{m}"] * (len(choices) > 1) for m in choices}
            if len(choices) > 1:
                cqm.add_discrete([bit for (bit,) in bits.values()])
            length = [(bit, -choices[m]) for m in choices for bit in bits[m]]
            least = 0 if length else max(choices.values())
            cqm.add_constraint([(following, 1), (start, -1), *length], ">=", least)
            for m, duration in choices.items():
                rivals[m].append((j, start, duration, bits[m]))
    for operations in rivals.values():
        for (j, a, p, on_a), (k, b, q, on_b) in itertools.combinations(operations, 2):
            if j != k:
                cqm.add_variable("BINARY", is_first := f"{a}_before_{b}")
                both = [(bit, -horizon) for bit in on_a + on_b]
                off = horizon * len(both)
                terms = [(b, 1), (a, -1), (is_first, -horizon), *both]
                cqm.add_constraint(terms, ">=", p - horizon - off)
                cqm.add_constraint([(a, 1), (b, -1), (is_first, horizon), *both], ">=", q - off)
    return cqm


def job_shop(path: Path, _: dict) -> dimod.CQM:
    return shop([[{m: duration} for m, duration in job] for job in _routes(path).tolist()])


def flexible_job_shop(path: Path, _: dict) -> dimod.CQM:
    head, _, body = _text(path).partition("\n")
    take = map(int, body.split()).__next__
    jobs = range(int(head.split()[0]))
    return shop([[{take(): take() for _ in range(take())} for _ in range(take())] for _ in jobs])


def nonlinear_job_shop(path: Path, _: dict) -> Any:
    from dwave.optimization.generators import job_shop_scheduling

    machines, durations = np.moveaxis(_routes(path), -1, 0)
    return job_shop_scheduling(np.take_along_axis(durations, machines.argsort(), 1), machines)


def tour(path: Path, _: dict) -> Any:
    from dwave.optimization.generators import traveling_salesperson

    numbers = _text(path).partition("NODE_COORD_SECTION")[2].partition("EOF")[0].split()
    places = np.array(numbers, float).reshape(-1, 3)[:, 1:]
    return traveling_salesperson(np.floor(np.linalg.norm(places[:, None] - places, axis=2) + 0.5))


def generalized_assignment(path: Path, _: dict) -> dimod.CQM:
    agents, jobs, *rest = map(int, _text(path).split())
    costs, weights = np.reshape(rest[:-agents], (2, agents, jobs))
    cqm, bits = dimod.CQM(), np.arange(agents * jobs).reshape(agents, jobs)
    cqm.add_variables("BINARY", bits.size)
    cqm.set_objective(enumerate(costs.ravel().tolist()))
    for choices in bits.T.tolist():
        cqm.add_discrete(choices)
    for own, sizes, room in zip(bits.tolist(), weights.tolist(), rest[-agents:], strict=True):
        cqm.add_constraint(zip(own, sizes, strict=True), "<=", room)
    return cqm


def quadratic_knapsacks(path: Path, entry: dict) -> dimod.CQM:
    data, count = json.loads(_text(path)), int(entry.get("knapsacks", 1))
    size = len(data["weights"])
    profits, bits = np.zeros((size, size)), np.arange(count * size).reshape(count, size)
    profits[np.triu_indices(size)] = np.concatenate(data["profits"])
    cqm = dimod.CQM.from_bqm(dimod.BQM(np.kron(np.eye(count), -profits), "BINARY"))
    for own in bits.tolist():
        cqm.add_constraint(zip(own, data["weights"], strict=True), "<=", float(entry["capacity"]))
    for choices in bits.T.tolist() * (count > 1):
        cqm.add_constraint([(bit, 1) for bit in choices], "<=", 1)
    return cqm


def model_file(path: Path, _: dict) -> dimod.CQM:
    return dq.read_model(path)


#: Each family's folder, and what makes a model of a file and its line in reference.csv.
FAMILIES: dict[str, tuple[str, Callable[[Path, dict], Any]]] = {
    "miplib2017": ("miplib2017", model_file),
    "qoblib": ("qoblib", model_file),
    "jobshop": ("jobshop", job_shop),
    "nonlinear-jobshop": ("jobshop", nonlinear_job_shop),
    "flexible-jobshop": ("flexible-jobshop", flexible_job_shop),
    "gap": ("gap", generalized_assignment),
    "tsp": ("tsp", tour),
    "iqp": ("iqp", model_file),
    "qkp": ("qkp", quadratic_knapsacks),
    "qmkp": ("qmkp", quadratic_knapsacks),
}
