"""Fit ``Calibration.recorded()`` to real jobs, and report the error on each.

    python benchmarks/calibration.py FOLDER [--save]

FOLDER has one JSON file for each job, with ``polynomial``, ``num_levels``, ``num_samples``,
``relaxation_schedule``, ``solutions``, ``energies``, ``counts``, ``device_seconds`` and, if known,
``optimum``.
The columns "left out" come from a fit without that job, and "family out" from one without any job
of its kind. ``--save`` replaces the package's record.
"""

import argparse
import itertools
import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dimod_qudit.convert.digits.device import DIRAC3, Price
from dimod_qudit.dirac.calibration.benchmark import Benchmark
from dimod_qudit.dirac.calibration.fit import fit_price, gap_error
from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import RECORDED_FILE, Calibration, Measurement
from dimod_qudit.model.polynomial import Polynomial

# The resolution is the published one. The records hold no problem that would measure it.
# Parts of 7 bits were solved nearly always and one of 11 bits seldom, which sets annealed_levels.
BLANK = Calibration(Price(), 0, 0, 14, 0, DIRAC3.resolution)
DESCENTS = list(itertools.product([9, 10, 11, 12, 13, 14, 16], [0, 0.2, 0.35, 0.5, 0.7]))
ANNEALS = [200, 400, 700, 1000, 1500]


class Job(NamedTuple):
    """A recorded job. Where only its best solutions were kept, ``kept`` says how many."""

    name: str
    problem: Benchmark
    measurement: Measurement
    gap: float
    kept: int | None


def read_job(path: Path) -> Job:
    """One file of the folder."""
    record = json.loads(path.read_text())
    levels = np.array(record["num_levels"])
    terms = [(term["idx"], term["val"]) for term in record["polynomial"]["data"]]
    polynomial = Polynomial.from_terms(terms, len(levels)).simplified()
    optimum = record["optimum"] if "optimum" in record else enumerate_parts(polynomial, levels)
    problem, kept = Benchmark(polynomial, levels, optimum), None
    if record["energies"] is None:
        energy, kept = polynomial.energies(record["solutions"]).mean(), len(record["solutions"])
    else:
        energy = np.average(record["energies"], weights=record["counts"])
    gap = round(problem.gap(energy), 5)
    measurement = Measurement(
        path.stem.partition("-")[0],
        len(levels),
        int(levels.sum()),
        round(polynomial.coefficient_range, 1),
        record["relaxation_schedule"],
        record["num_samples"],
        record["device_seconds"],
        None if kept else gap,
    )
    return Job(path.stem, problem, measurement, gap, kept)


def enumerate_parts(polynomial: Polynomial, levels: np.ndarray) -> float:
    """The optimum of a polynomial whose connected parts are small."""
    land, optimum = TermIndex.of(polynomial.indices, levels), 0.0
    for members in np.split(land.members, land.part_starts[1:-1]):
        points = np.zeros((levels[members].prod(), len(levels)))
        points[:, members] = list(itertools.product(*map(range, levels[members])))
        optimum += polynomial.energies(points).min()
    return optimum


@cache
def predicted_gap(job: Job, calibration: Calibration, seed: int = 0) -> float:
    """The gap of the same statistic as the record holds."""
    energies = job.problem.predict(
        calibration, 64 if job.measurement.variables > 50 else 1000, seed
    )
    if job.kept:
        batches = energies.reshape(-1, job.measurement.reads)
        energies = np.array([np.unique(batch)[: job.kept].mean() for batch in batches])
    return job.problem.gap(energies.mean())


def gap_table(jobs: list[Job]) -> tuple[list[Calibration], np.ndarray]:
    """Every candidate, and its gap on each job."""
    candidates = [
        replace(BLANK, sweeps=sweeps, decay=decay, annealing_sweeps=anneal)
        for (sweeps, decay), anneal in itertools.product(DESCENTS, ANNEALS)
    ]
    table = np.empty((len(DESCENTS), len(ANNEALS), len(jobs)))
    for k, job in enumerate(jobs):
        land = TermIndex.of(job.problem.polynomial.indices, job.problem.levels)
        parts = np.add.reduceat(land.levels[land.members], land.part_starts[:-1])
        # No recorded job has parts of both kinds.
        if parts.max() <= BLANK.annealed_levels:
            table[:, :, k] = [predicted_gap(job, c) for c in candidates[: len(ANNEALS)]]
        else:
            table[:, :, k] = [[predicted_gap(job, c)] for c in candidates[:: len(ANNEALS)]]
    return candidates, table.reshape(len(candidates), -1)


def main() -> None:
    """Print the fit and its errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--save", action="store_true")
    arguments = parser.parse_args()
    jobs = [read_job(path) for path in sorted(arguments.folder.glob("*.json"))]
    if not jobs:
        parser.error(f"{arguments.folder} holds no JSON file")
    candidates, gaps = gap_table(jobs)
    errors = gap_error(gaps, np.array([job.gap for job in jobs])) ** 2

    def fit(used: list[bool]) -> Calibration:
        measurements = tuple(job.measurement for job in itertools.compress(jobs, used))
        price = fit_price(measurements, BLANK.price)
        price = Price(float(f"{price.base:.2g}"), float(f"{price.rate:.2g}"))
        best = candidates[errors[:, used].sum(axis=1).argmin()]
        return replace(best, price=price, measurements=measurements)

    whole = fit([True] * len(jobs))
    print(whole, f"decay {whole.decay}, annealing sweeps {whole.annealing_sweeps}\n")
    print("| Job | Seconds a read | Fit | Left out | Gap, % | Fit | Left out | Family out |")
    print("| --- |" + " ---: |" * 7)
    for job in jobs:
        m = job.measurement
        fits = whole, fit([other is not job for other in jobs])
        bills = [c.seconds_per_read(m.variables, m.total_levels) for c in fits]
        stranger = fit([other.measurement.kind != m.kind for other in jobs])
        # A fresh seed, so that the luck of the chosen candidate is not reported.
        searches = [replace(c, price=BLANK.price, measurements=()) for c in (*fits, stranger)]
        shares = [job.gap, *(predicted_gap(job, search, seed=1) for search in searches)]
        cells = [f"{s:.2f}" for s in [(m.seconds or np.nan) / m.reads, *bills]]
        print("|", " | ".join([job.name, *cells, *(f"{100 * g:.2f}" for g in shares)]), "|")
    if arguments.save:
        whole.save(RECORDED_FILE)


if __name__ == "__main__":
    main()
