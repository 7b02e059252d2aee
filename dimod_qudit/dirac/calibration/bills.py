"""Fitting a price to bills. It keeps the shape of an earlier price as far as they allow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy  # It loads `optimize`, which is slow, on first use.

from dimod_qudit.convert.digits.device import Price, higher_terms
from dimod_qudit.dirac.calibration.record import Measurement
from dimod_qudit.dirac.jobs.cost import device_seconds

_LEAST_PRICE = 1e-3
_SCATTER = 0.02  # The recorded repeats of a job differ by about this share.
_FEWEST_BILLS = 5


def fit_price(measurements: Sequence[Measurement], prior: Price) -> Price:
    """Each mode is fitted to its own bills. The schedules keep their factors."""
    billed = [m for m in measurements if m.seconds is not None]
    price = _fit_mode([m for m in billed if not m.continuous], prior)
    if continuous := [m for m in billed if m.continuous]:
        start = prior.continuous or replace(price, continuous_3s=None)
        return replace(price, continuous=_fit_mode(continuous, start))
    return price


def price_error(measurements: Sequence[Measurement], prior: Price) -> float | None:
    """The error of the fit on bills that are left out of it in turn, if there are enough."""
    billed = [m for m in measurements if m.seconds]
    if len(billed) < _FEWEST_BILLS:
        return None
    fits = (fit_price([other for other in billed if other is not m], prior) for m in billed)
    return error_range([overestimate(price, m) for price, m in zip(fits, billed, strict=True)])


def listed(price: Price, job: Measurement) -> float:
    """The price of one of a job's reads."""
    size = job.variables, job.total_levels, job.relaxation_schedule
    return price.on(job.device).seconds_per_read(
        *size, degree=job.degree, continuous=job.continuous
    )


def overestimate(price: Price, job: Measurement) -> float:
    """The ratio of a job's estimate to its bill."""
    return device_seconds(listed(price, job), job.reads) / (job.seconds or math.nan)


def error_range(ratios: Sequence[float] | np.ndarray) -> float:
    """The factor that nine in ten of these ratios are within, rounded up."""
    miss = np.quantile(np.exp(np.abs(np.log(ratios))), 0.9, method="inverted_cdf")
    return math.ceil(round(10 * miss, 9)) / 10


def used_seconds(bills: np.ndarray) -> np.ndarray:
    """A bill in whole seconds was rounded up, by half a second on average."""
    return np.maximum(np.where(bills % 1 == 0, bills - 0.5, bills), _LEAST_PRICE)


def rounded(value: float) -> float:
    """To three figures."""
    return float(f"{value:.3g}")


def _fit_mode(jobs: list[Measurement], prior: Price) -> Price:
    """Least squares for each shape. A further parameter must gain two standard errors."""
    if not jobs:
        return prior
    used = used_seconds(np.array([m.seconds for m in jobs], float))
    deviations = np.sqrt(1 / 12 + (_SCATTER * used) ** 2)
    factors = np.array([m.reads * prior.schedule_factors[m.relaxation_schedule - 1] for m in jobs])
    sizes = np.array(
        [
            (m.variables, m.variables * m.total_levels, higher_terms(m.variables, m.degree))
            for m in jobs
        ]
    )
    fits, (_, pairs, terms) = [], sizes.max(axis=0)
    for growth, parts in _shapes(prior, pairs, terms):
        design = (factors / deviations)[:, None] * (sizes ** [growth, 1, 1] @ np.transpose(parts))
        weights, miss = scipy.optimize.nnls(design, used / deviations)
        base, rate, term_rate = map(rounded, weights @ parts)
        found = replace(prior, base=max(base, _LEAST_PRICE), rate=rate, growth=growth)
        if terms:
            found = replace(found, term_rate=term_rate)
        fits.append((miss**2 + 4 * (len(parts) + (growth != prior.growth)), found))
    return min(fits, key=lambda fit: fit[0])[1]


def _shapes(prior: Price, pairs: float, terms: float) -> Iterator[tuple[float, list[list[float]]]]:
    """A growth, and the parts of (base, rate, term_rate) that are scaled on their own."""
    yield prior.growth, [[prior.base, prior.rate, prior.term_rate]]
    if pairs < 1000:  # Such small jobs say nothing of the rate.
        return
    for growth in dict.fromkeys([prior.growth, 0.0]):
        yield growth, [[1, 0, 0], [0, 1, prior.term_rate / prior.rate if prior.rate else 0]]
        if terms:
            yield growth, [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
