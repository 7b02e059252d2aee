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
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from dirac_records import Job, read_jobs
from scipy.optimize import least_squares

from dimod_qudit.convert.digits.device import DIRAC3, Price
from dimod_qudit.dirac.calibration.record import RECORDED_FILE, Calibration, Measurement
from dimod_qudit.dirac.jobs.cost import device_seconds

# The resolution is the published one. The records hold no problem that would measure it.
# Parts of 7 bits were solved nearly always and one of 11 bits seldom, which sets annealed_levels.
BLANK = Calibration(Price(), 0, 0, 14, 0, DIRAC3.resolution)
DESCENTS = list(itertools.product([9, 10, 11, 12, 13, 14, 16], [0, 0.2, 0.35, 0.5, 0.7]))
ANNEALS = [200, 400, 700, 1000, 1500]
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


def per_read(price: Price, m: Measurement) -> float:
    """The price of one of a job's reads."""
    return price.on(m.device).seconds_per_read(
        m.variables, m.total_levels, m.relaxation_schedule, degree=m.degree, continuous=m.continuous
    )


def fit_prices(jobs: list[Job]) -> Price:
    """Robust least squares on the logarithms of the bills. Repeats of a job share one weight."""
    bills = [job.measurement for job in jobs]
    shapes = [(m.variables, m.total_levels, m.relaxation_schedule, m.device) for m in bills]
    repeats = Counter(shapes)
    weights = np.array([repeats[shape] ** -0.5 for shape in shapes])
    # A bill in whole seconds was rounded up, by half a second on average.
    paid = np.array([(m.seconds - 0.5 * (m.seconds % 1 == 0)) / m.reads for m in bills])

    def misses(logs: np.ndarray) -> np.ndarray:
        price = price_of(logs)
        miss = np.log([per_read(price, m) for m in bills] / paid)
        return np.r_[weights * miss / (1 + (miss / SCATTER) ** 2) ** 0.25, 0.1 * logs]

    return rounded(price_of(least_squares(misses, np.zeros(10)).x))


def report_prices(jobs: list[Job]) -> tuple[Price, float]:
    """Print each source's errors. Return the price, and the error of nine in ten bills left out."""
    jobs = [job for job in jobs if job.measurement.seconds]
    whole, ratios = fit_prices(jobs), {}
    for source in sorted({job.source for job in jobs}, key=str.lower):
        prices = whole, fit_prices([job for job in jobs if job.source != source])
        own = [job.measurement for job in jobs if job.source == source]
        ratios[source] = np.array(
            [[device_seconds(per_read(p, m), m.reads) / m.seconds for m in own] for p in prices]
        )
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
    return whole, round(float(np.quantile(misses[1], 0.9, method="higher")), 1)


def main() -> None:
    """Print the fit and its errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--save", action="store_true")
    arguments = parser.parse_args()
    if not (jobs := read_jobs(arguments.folder)):
        parser.error(f"{arguments.folder} holds no job")
    price, error = report_prices(jobs)
    whole = replace(
        Calibration.recorded(),
        price=price,
        price_error=error,
        date=max((job.date for job in jobs if job.date), default=None),
        measurements=tuple(job.measurement for job in jobs),
    )
    print(f"\n{whole}")
    if arguments.save:
        whole.save(RECORDED_FILE)


if __name__ == "__main__":
    main()
