"""Fit ``Calibration.recorded()`` to real jobs, and report the error on each source and job.

    python benchmarks/calibration.py FOLDER [--save]

FOLDER, with those below it, has a JSON file for each job, which may be gzipped. It holds
``polynomial``, ``num_levels`` or ``sum_constraint``, ``num_samples``, ``relaxation_schedule``,
``solutions``, ``energies``, ``counts``, ``device_seconds``, ``source`` and, if known, ``optimum``,
``device`` and ``date``. A CSV file lists bills without their problems.
The columns "left out" come from a fit without any job of that source. ``--save`` replaces the
package's record; copy the price that it prints to ``convert/digits/device.py``.
"""

import argparse
import itertools
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from dirac_records import Job, read_jobs
from scipy.optimize import least_squares

from dimod_qudit.convert.digits.device import DIRAC3, Price
from dimod_qudit.dirac.calibration.bills import error_range, listed, overestimate, used_seconds
from dimod_qudit.dirac.calibration.fit import gap_error
from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import RECORDED_FILE, Calibration

# The resolution is the published one. The records hold no problem that would measure it.
# Parts of 7 bits were solved nearly always and one of 11 bits seldom, which sets annealed_levels.
BLANK = Calibration(Price(), 0, 0, 14, 0, DIRAC3.resolution)
# The candidates for each way in which a read is modelled.
GRIDS = {
    "descent": {"sweeps": [9, 10, 11, 12, 13, 14, 16], "decay": [0, 0.2, 0.35, 0.5, 0.7]},
    "anneal": {"annealing_sweeps": [200, 400, 700, 1000, 1500]},
    "continuous": {
        "continuous_steps": [35, 50, 70, 100, 140],
        "continuous_shots": [700, 1400, 2800],
    },
}
# A miss beyond this logarithm counts for less than its square: some old bills contradict new ones.
SCATTER = 0.2


def price_of(logs: np.ndarray) -> Price:
    """The price with these ten logarithms. All 0 is a rough guess that only settles what is open.

    A product of three or more variables costs what one of two costs in continuous mode, where
    there are four pairs of a variable and a level for each. No continuous job is recorded above
    schedule 2, so from there on the factors rise as the integer ones do.
    """
    guess = [0.2, 1e-4, 2, 3, 4, 0.1, 1e-5, 2, 1, 1]
    base, rate, *factors, flat_base, flat_rate, second, base_3s, rate_3s = guess * np.exp(logs)
    factors = np.maximum.accumulate([1, *factors])  # a longer schedule costs no less
    flat_factors = (1, *(max(second, 1) * factors[1:] / factors[1]))
    continuous, continuous_3s = (
        Price(flat_base * a, flat_rate * b, flat_factors, 4 * flat_rate * b, growth=0.5)
        for a, b in ((1, 1), (base_3s, rate_3s))
    )
    return Price(base, rate, tuple(factors), 4 * flat_rate, 0.0, continuous, continuous_3s)


def rounded(price: Price) -> Price:
    """To two figures, which is more than the bills tell."""
    base, rate, term_rate, *factors = (
        float(f"{value:.2g}")
        for value in (price.base, price.rate, price.term_rate, *price.schedule_factors)
    )
    inner = (each and rounded(each) for each in (price.continuous, price.continuous_3s))
    return Price(base, rate, tuple(factors), term_rate, price.growth, *inner)


def fit_prices(jobs: list[Job]) -> Price:
    """Robust least squares on the logarithms of the bills. Repeats of a job share one weight."""
    bills = [job.measurement for job in jobs]
    shapes = [(m.variables, m.total_levels, m.relaxation_schedule, m.device) for m in bills]
    repeats = Counter(shapes)
    weights = np.array([repeats[shape] ** -0.5 for shape in shapes])
    paid = used_seconds(np.array([m.seconds for m in bills])) / [m.reads for m in bills]

    def misses(logs: np.ndarray) -> np.ndarray:
        price = price_of(logs)
        miss = np.log([listed(price, m) for m in bills] / paid)
        return np.r_[weights * miss / (1 + (miss / SCATTER) ** 2) ** 0.25, 0.1 * logs]

    return rounded(price_of(least_squares(misses, np.zeros(10)).x))


def report_prices(jobs: list[Job]) -> tuple[Price, float]:
    """Print each source's errors. Return the price, and the error of nine in ten bills left out."""
    jobs = [job for job in jobs if job.measurement.seconds]
    whole, ratios = fit_prices(jobs), {}
    for source in sorted({job.source for job in jobs}, key=str.lower):
        prices = whole, fit_prices([job for job in jobs if job.source != source])
        own = [job.measurement for job in jobs if job.source == source]
        ratios[source] = np.array([[overestimate(price, m) for m in own] for price in prices])
    ratios["All"] = np.hstack(list(ratios.values()))
    print(whole, "\n\n| Source | Bills | Estimate / bill | Median miss | Left out | Median miss |")
    print("| --- |" + " ---: |" * 5)
    for source, both in ratios.items():
        misses = np.maximum(both, 1 / both)
        cells = [
            f"{ratio.min():.2f} to {ratio.max():.2f} | {np.median(miss):.2f}"
            for ratio, miss in zip(both, misses, strict=True)
        ]
        print("|", " | ".join([source, str(both.shape[1]), *cells]), "|")
    print()
    for factor, target in (2, "nine in ten"), (1.25, "half"):
        fitted, left_out = (misses <= factor).sum(axis=1)
        print(f"Within {factor}: {fitted} of {len(jobs)}, {left_out} left out (target: {target})")
    return whole, error_range(ratios["All"][1])


def way_of(job: Job) -> str:
    """Which of the grids bears on a job. No recorded job has parts of both integer kinds."""
    if job.measurement.continuous:
        return "continuous"
    land = TermIndex.of(job.problem.polynomial.indices, job.problem.levels)
    parts = np.add.reduceat(land.levels[land.members], land.part_starts[:-1])
    return "anneal" if parts.max() <= BLANK.annealed_levels else "descent"


@cache
def predicted_gap(job: Job, calibration: Calibration, seed: int = 0) -> float:
    """The gap of the same statistic as the record holds."""
    reads = 1000 if job.measurement.variables < 50 else 64
    energies = job.problem.predict(calibration, reads, seed)
    if job.kept:
        batches = energies.reshape(-1, job.measurement.reads)
        energies = np.array([np.unique(batch)[: job.kept].mean() for batch in batches])
    return job.problem.gap(energies.mean())


def fit_answers(jobs: list[Job], way: str) -> dict[str, float]:
    """The settings with the least squared error in the gaps. Repeats of a job share one weight."""
    grid, repeats = GRIDS[way], Counter(job.measurement.total_levels for job in jobs)
    weights = [
        1 / repeats[job.measurement.total_levels] if way == "continuous" else 1 for job in jobs
    ]

    def loss(settings: dict[str, float]) -> float:
        candidate = replace(BLANK, **settings)
        return np.dot(weights, [gap_error(predicted_gap(j, candidate), j.gap) ** 2 for j in jobs])

    return min(
        (dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())), key=loss
    )


def report_answers(jobs: list[Job]) -> dict[str, float]:
    """Print the errors on each problem's gap, and return the settings."""
    print("\n| Problem | Source | Schedule | Jobs | Gap, % | Fit | Left out |")
    print("| --- | --- |" + " ---: |" * 5)
    settings = {}
    for way in GRIDS:
        alike = [job for job in jobs if job.problem and way_of(job) == way]
        settings |= (whole := fit_answers(alike, way))
        rows = defaultdict(list)
        for job in alike:
            fits = whole, fit_answers([other for other in alike if other.source != job.source], way)
            # A fresh seed, so that the luck of the chosen candidate is not reported.
            gaps = [job.gap, *(predicted_gap(job, replace(BLANK, **fit), seed=1) for fit in fits)]
            m = job.measurement
            levels = f" of {m.total_levels // m.variables} levels" * (
                m.total_levels > 2 * m.variables
            )
            name = f"{m.kind}, {m.variables}{levels}" + ", Dirac-3S" * (m.device == "dirac-3s")
            rows[name, job.source.partition("/")[0], m.relaxation_schedule].append(gaps)
        for key, gaps in sorted(rows.items()):
            cells = [*key, len(gaps), *(f"{100 * gap:.2f}" for gap in np.mean(gaps, axis=0))]
            print("|", " | ".join(map(str, cells)), "|")
    return settings


def main() -> None:
    """Print the fit and its errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--save", action="store_true")
    arguments = parser.parse_args()
    if not (jobs := read_jobs(arguments.folder)):
        parser.error(f"{arguments.folder} holds no job")
    price, error = report_prices(jobs)
    settings = report_answers(jobs)
    whole = replace(
        BLANK,
        **settings,
        price=price,
        price_error=error,
        date=max((job.date for job in jobs if job.date), default=None),
        measurements=tuple(job.measurement for job in jobs),
    )
    print(f"\n{whole}\n{settings}")
    if arguments.save:
        whole.save(RECORDED_FILE)


if __name__ == "__main__":
    main()
