"""How the emulator answers: blur the coefficients, then search. No physics is modelled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.dirac.calibration.response import respond, respond_continuously
from dimod_qudit.dirac.calibration.simplex import Gradient
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.samplers import IntegerAnnealingSampler
from dimod_qudit.testing.imprecision import Bins, Imprecision

_GUMBEL_DRAWS = 2**13


def answer(
    polynomial: Polynomial,
    config: Mapping[str, Any],
    imprecision: Imprecision,
    rng: np.random.Generator,
    calibration: Calibration | None = None,
) -> dict[str, list]:
    """The result file of a job: distinct solutions, best first, with float32 energies."""
    samples = sample(polynomial, config, imprecision, rng, calibration)
    solutions, counts = np.unique(samples, axis=0, return_counts=True)
    largest = np.finfo(np.float32).max
    energies = np.clip(polynomial.energies(solutions), -largest, largest).astype(np.float32)
    order = np.argsort(energies, kind="stable")
    return {
        "counts": counts[order].tolist(),
        "energies": energies[order].tolist(),
        "solutions": solutions[order].tolist(),
    }


def sample(
    polynomial: Polynomial,
    config: Mapping[str, Any],
    imprecision: Imprecision,
    rng: np.random.Generator,
    calibration: Calibration | None = None,
) -> np.ndarray:
    """One row for each read of a job."""
    reads, effort = config["num_samples"], config["relaxation_schedule"]
    levels, merged = np.array(config.get("num_levels", [])), polynomial.simplified().normalized()
    if levels.size and calibration is not None:
        return _as_calibrated(merged, levels, reads, imprecision, rng, calibration)
    if levels.size and merged.degree <= 2 and (imprecision.noise or imprecision.time_bins):
        return _anneal_bins(merged, levels, reads, 256 * effort, imprecision, rng)

    def anneal(values: np.ndarray, reads: int) -> np.ndarray:
        seen = replace(merged, values=values).simplified().normalized()
        if not levels.size:
            total = config["sum_constraint"]
            if calibration is None or calibration.continuous_steps is None:
                points = _anneal_simplex(seen, total, reads, 200 * effort, rng)
            else:
                points = respond_continuously(calibration, seen, total, reads, rng)
            return points.astype(np.float32).astype(np.float64)
        if seen.degree <= 2:
            return _anneal_quadratic(seen, levels, reads, 256 * effort, rng)
        return _anneal_integers(seen, levels, reads, 50 * effort, rng)

    values = imprecision.rounded(merged.values)
    if not imprecision.noise:
        return anneal(values, reads)
    return np.vstack([anneal(imprecision.disturbed(values, rng), 1) for _ in range(reads)])


def _as_calibrated(
    polynomial: Polynomial,
    levels: np.ndarray,
    reads: int,
    imprecision: Imprecision,
    rng: np.random.Generator,
    calibration: Calibration,
) -> np.ndarray:
    factors, values = polynomial.indices, polynomial.values
    if imprecision.time_bins and polynomial.degree <= 2:
        bins, values = Bins.of(polynomial, levels).merged(values)
        factors = 1 + len(levels) + np.column_stack([bins.first, bins.second])
    values = imprecision.rounded(values)
    seen = (
        imprecision.disturbed(values, rng) if imprecision.noise else values for _ in range(reads)
    )
    return respond(calibration, TermIndex.of(factors, levels), seen, rng)


def _anneal_bins(
    polynomial: Polynomial,
    levels: np.ndarray,
    reads: int,
    sweeps: int,
    imprecision: Imprecision,
    rng: np.random.Generator,
) -> np.ndarray:
    """A quadratic polynomial whose coefficients, or those of its bins, change with each read."""
    from dimod_qudit.testing import kernel

    bins, values = Bins.of(polynomial, levels), polynomial.values
    if imprecision.time_bins:
        bins, values = bins.merged(values)
    values, size = imprecision.rounded(values).astype(np.float32), bins.starts[-1]
    coupling, field = np.zeros((size, size), np.float32), np.zeros(size, np.float32)
    samples = np.zeros((reads, len(levels)), np.int64)
    gumbel = rng.gumbel(size=_GUMBEL_DRAWS + levels.sum())
    for x in samples:
        kernel.load(bins, imprecision.disturbed(values, rng), coupling, field)
        offsets = rng.integers(_GUMBEL_DRAWS, size=sweeps)
        kernel.anneal(bins.starts, coupling, field, gumbel, offsets, x)
    return samples


def _anneal_quadratic(
    polynomial: Polynomial, levels: np.ndarray, reads: int, sweeps: int, rng: np.random.Generator
) -> np.ndarray:
    size, pairs = len(levels), polynomial.degrees == 2
    first, last = polynomial.indices[:, 0] - 1, polynomial.indices[:, -1] - 1
    dqim = DiscreteQuadraticIntegerModel.from_arrays(
        np.bincount(last[~pairs], polynomial.values[~pairs], minlength=size),
        scipy.sparse.coo_array(
            (polynomial.values[pairs], (first[pairs], last[pairs])), shape=(size, size)
        ),
        0.0,
        lower_bounds=np.zeros_like(levels),
        upper_bounds=levels - 1,
    )
    sampleset = IntegerAnnealingSampler().sample_dqim(
        dqim, num_reads=reads, num_sweeps=sweeps, seed=int(rng.integers(2**31)), num_threads=1
    )
    columns = [sampleset.variables.index(variable) for variable in dqim.variables]
    record = sampleset.record
    return np.repeat(record.sample[:, columns], record.num_occurrences, axis=0).astype(np.int64)


def _anneal_integers(
    polynomial: Polynomial, levels: np.ndarray, reads: int, sweeps: int, rng: np.random.Generator
) -> np.ndarray:
    """Heat-bath annealing of all reads at once, for any degree."""
    indices, values = polynomial.indices, polynomial.values
    # Row 0 is the constant one that index 0 stands for.
    state = np.vstack([np.ones(reads), rng.integers(levels[:, None], size=(len(levels), reads))])
    neighbourhoods = []
    for variable, count in enumerate(levels, 1):
        own = indices == variable
        terms = own.any(axis=1)
        by_level = values[terms] * np.arange(count)[:, None] ** own[terms].sum(axis=1)
        neighbourhoods.append((by_level, np.where(own, 0, indices)[terms]))

    def energies_by_level(variable: int) -> np.ndarray:
        by_level, other_factors = neighbourhoods[variable - 1]
        return by_level @ state[other_factors].prod(axis=1)

    variables = range(1, len(levels) + 1)
    cold = np.abs(values).min() / 10
    hot = max(cold, *(np.abs(energies_by_level(variable)).max() for variable in variables))
    for temperature in np.geomspace(hot, cold, sweeps):
        for variable in variables:
            energies = energies_by_level(variable)
            # The least of energies minus Gumbel noise is a draw from the Boltzmann distribution.
            state[variable] = (energies - rng.gumbel(0, temperature, energies.shape)).argmin(axis=0)
    return state[1:].T.astype(np.int64)


def _anneal_simplex(
    polynomial: Polynomial, total: float, reads: int, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Projected gradient descent over ``x >= 0, sum(x) = total``, with fading noise."""
    size, gradient = polynomial.num_variables, Gradient(polynomial)
    state = total * rng.dirichlet(np.ones(size), reads).T
    for step, heat in zip(np.geomspace(0.5, 1e-4, steps), np.linspace(1, 0, steps), strict=True):
        slope = gradient.at(state)
        slope -= (slope * state).sum(axis=0) / total
        # Variables pressed against zero cannot move, so they do not set the length of a step.
        length = np.linalg.norm(np.where((state == 0) & (slope > 0), 0, slope), axis=0)
        direction = np.clip(slope / np.where(length > 0, length, 1), -1e3, 1e3)
        noise = rng.normal(0, heat / np.sqrt(size), state.shape)
        state = _project(state - step * total * (direction + noise), total)
    return state.T


def _project(points: np.ndarray, total: float) -> np.ndarray:
    """The nearest point of the simplex to each column."""
    sums = np.cumsum(np.sort(points, axis=0)[::-1], axis=0)
    shift = ((sums - total) / np.arange(1, len(points) + 1)[:, None]).max(axis=0)
    return np.maximum(points - shift, 0)
