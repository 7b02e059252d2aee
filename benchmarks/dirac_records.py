"""Reading the jobs that users of the Dirac-3 have published, for ``calibration.py``."""

import csv
import gzip
import itertools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from dimod_qudit.dirac.calibration.benchmark import Benchmark
from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import Measurement
from dimod_qudit.model.polynomial import Polynomial

# The files that hold the service's own documents do not name their source.
SERVICE_SOURCE = "Ostailor/QCI"


class Job(NamedTuple):
    """A recorded job. It has a ``problem`` and a ``gap`` if its reads can be judged.

    Where only its best solutions were kept, ``kept`` says how many.
    """

    name: str
    source: str
    date: str | None
    measurement: Measurement
    problem: Benchmark | None = None
    gap: float | None = None
    kept: int | None = None


def read_jobs(folder: Path) -> list[Job]:
    """Every job in the folder and below it. One that is there in two forms counts once."""
    records, seen = {}, []
    for path in sorted(folder.rglob("*.json*"), key=lambda path: (-len(path.parts), path.name)):
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        record = json.loads(text)
        if "job_results" in record:
            record = flattened(record)
        outcome = [record[key] for key in ("solutions", "counts", "device_seconds", "polynomial")]
        if outcome not in seen:
            seen.append(outcome)
            records[path.name.partition(".")[0]] = record
    jobs = []
    for name, record in records.items():
        same = [other for other in records.values() if other["polynomial"] == record["polynomial"]]
        jobs.append(read_job(name, record, [x for other in same for x in other["solutions"] or []]))
    for path in sorted(folder.rglob("*.csv")):
        jobs += map(read_bill, csv.DictReader(path.read_text().splitlines()))
    return jobs


def flattened(documents: dict) -> dict:
    """A record from the upload and the results, as the service gives them."""
    info = documents["job_results"]["job_info"]
    (config,) = info["job_submission"]["device_config"].values()
    return {
        **config,
        **documents["job_results"]["results"],
        "polynomial": documents["uploaded_file"]["file_config"]["polynomial"],
        "device_seconds": info["job_result"]["device_usage_s"],
        "date": info["job_status"]["completed_at_rfc3339nano"][:10],
        "source": {"repo": SERVICE_SOURCE},
    }


def read_bill(row: dict[str, str]) -> Job:
    """A line of a table of bills without their problems."""
    size = int(row["num_variables"])
    measurement = Measurement(
        "bill", size, 2 * size, 1, int(row["relaxation_schedule"]), int(row["num_samples"]),
        float(row["device_seconds"]), None, int(row["degree"]), row["mode"] == "continuous",
        row["device"],
    )  # fmt: skip
    return Job(f"bill-{size}", row["source"].partition(":")[0], None, measurement)


def read_job(name: str, record: dict, known: list[list[float]]) -> Job:
    """A job with its problem, given the solutions of every job of that problem."""
    size = record["polynomial"]["num_variables"]
    terms = [(term["idx"], term["val"]) for term in record["polynomial"]["data"]]
    polynomial = Polynomial.from_terms(terms, size).simplified()
    levels = np.array(record.get("num_levels", [2] * size))
    problem, gap, kept = None, None, None
    if total := record.get("sum_constraint"):
        problem = Benchmark(polynomial, levels, best_known(polynomial, total, known), total)
    elif record["energies"] or "optimum" in record:
        optimum = record["optimum"] if "optimum" in record else enumerate_parts(polynomial, levels)
        problem = Benchmark(polynomial, levels, optimum)
    if problem is not None:
        if record["energies"] is None:
            energy, kept = polynomial.energies(record["solutions"]).mean(), len(record["solutions"])
        else:
            energy = np.average(record["energies"], weights=record["counts"])
        gap = round(problem.gap(energy), 5)
    measurement = Measurement(
        "simplex" if total else name.partition("-")[0],
        size,
        int(levels.sum()),
        round(polynomial.coefficient_range, 1),
        record["relaxation_schedule"],
        record["num_samples"],
        record["device_seconds"],
        None if kept else gap,
        polynomial.degree,
        "sum_constraint" in record,
        record.get("device", "dirac-3"),
    )
    source = record["source"]["repo"].partition("@")[0]
    return Job(name, source, record.get("date"), measurement, problem, gap, kept)


def best_known(polynomial: Polynomial, total: float, solutions: list[list[float]]) -> float:
    """The local minimum near the best recorded solution, among the variables that it uses."""
    energies = polynomial.energies(solutions)
    start, least = np.array(solutions[energies.argmin()]) / total, energies.min()
    used = np.flatnonzero(start)

    def energy(shares: np.ndarray) -> float:
        return polynomial.energies([total * np.bincount(used, shares, len(start))])[0] / abs(least)

    whole = LinearConstraint(np.ones(len(used)), 1, 1)
    found = minimize(energy, start[used], bounds=Bounds(0, 1), constraints=whole, tol=1e-10)
    return min(least, found.fun * abs(least))


def enumerate_parts(polynomial: Polynomial, levels: np.ndarray) -> float:
    """The optimum of a polynomial whose connected parts are small."""
    land, optimum = TermIndex.of(polynomial.indices, levels), 0.0
    for members in np.split(land.members, land.part_starts[1:-1]):
        points = np.zeros((levels[members].prod(), len(levels)))
        points[:, members] = list(itertools.product(*map(range, levels[members])))
        optimum += polynomial.energies(points).min()
    return optimum
