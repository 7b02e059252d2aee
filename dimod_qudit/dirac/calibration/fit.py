"""Fitting a calibration to jobs. What they leave open stays as in an earlier calibration."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from dimod_qudit.convert.digits.device import sweeps_at
from dimod_qudit.dirac.calibration.bills import fit_price, price_error, rounded
from dimod_qudit.dirac.calibration.planted import BOWL, FIELDS, SLOPE, Probe
from dimod_qudit.dirac.calibration.record import MOST_SHOTS, Calibration, Measurement
from dimod_qudit.dirac.calibration.simplex import descend

#: Gaps are compared by their ratio once this is added to both, since many are 0.
GAP_FLOOR = 0.002
_SIMULATED_READS, _RESAMPLES = 60, 40
# Rounding breaks a problem's ties one way or another, and the resolution is only known roughly.
_ROUNDINGS = 0.85, 0.93, 1, 1.07, 1.15
_SIMULATED_SWEEPS = np.geomspace(0.25, 256, 21)
_SWEEPS, _DECAYS = np.geomspace(0.5, 200, 140), np.linspace(-0.5, 1, 31)
_ANNEALS = 50, 400, 1000
_EVERY_SIZE = 10**6
_MOST_STEPS = 400


class ProbeAnswer(NamedTuple):
    """A probe's reads, one row each, and its bill if the service gave one."""

    probe: Probe
    solutions: np.ndarray
    seconds: float | None
    relaxation_schedule: int

    @property
    def measurement(self) -> Measurement:
        probe, reads = self.probe, len(self.solutions)
        span, gap = probe.problem.polynomial.coefficient_range, probe.gap(self.solutions)
        return Measurement(
            probe.kind, *probe.size, round(span, 1), self.relaxation_schedule, reads,
            self.seconds, round(gap, 5), probe.degree, probe.continuous,
        )  # fmt: skip


def fit(answers: Sequence[ProbeAnswer], prior: Calibration, device: str) -> Calibration:
    """The calibration that would most nearly give these answers of the named device."""
    measurements = tuple(replace(answer.measurement, device=device) for answer in answers)
    known = replace(
        prior,
        price=fit_price(measurements, prior.price),
        price_error=price_error(measurements, prior.price),
        resolution=_fit_resolution(
            [a for a in answers if a.probe.kind == FIELDS], prior.resolution
        ),
        measurements=measurements,
    )
    return _fit_search([a for a in answers if a.probe.kind != FIELDS], known)


def gap_error(predicted: np.ndarray | float, measured: np.ndarray | float) -> np.ndarray:
    """The logarithm of the factor by which a gap is missed."""
    return np.log((predicted + GAP_FLOOR) / (measured + GAP_FLOOR))


def _fit_resolution(answers: list[ProbeAnswer], prior: float) -> float:
    """By maximum likelihood: a bit is random if its field rounds to 0, and else seldom wrong."""
    if not answers:
        return prior
    ratios, wrong, reads = np.hstack([_bits(answer) for answer in answers])
    candidates = np.geomspace(ratios.min() / 4, ratios.max(), 400)
    slips = np.geomspace(1e-3, 0.4, 12)[:, None, None]
    chance = np.where(ratios > 2 * candidates[:, None], 0.5, slips)
    likelihood = (wrong * np.log(chance) + (reads - wrong) * np.log(1 - chance)).sum(2).max(0)
    likely = candidates[likelihood >= likelihood.max() - 1]
    if likely[-1] == candidates[-1]:  # It saw every field, so this is only a lower bound.
        return max(rounded(likely[0]), prior)
    return rounded(math.sqrt(likely[0] * likely[-1]))


def _bits(answer: ProbeAnswer) -> np.ndarray:
    """For each weak field: the ratio of the strong one to it, its wrong reads, and its reads."""
    fields = np.abs(answer.probe.problem.polynomial.values)
    wrong = (answer.solutions != answer.probe.planted).sum(axis=0)
    return np.array([fields[0] / fields, wrong, np.full(len(fields), len(answer.solutions))])[:, 1:]


def _fit_search(answers: list[ProbeAnswer], prior: Calibration) -> Calibration:
    known = _fit_sweeps([a for a in answers if not a.probe.continuous], prior)
    slopes, bowls = ([a for a in answers if a.probe.kind == kind] for kind in (SLOPE, BOWL))
    if slopes:  # Each of the two depends a little on the other.
        known = _fit_steps(slopes, known)
        for bowl in bowls:
            known = _fit_steps(slopes, _fit_shots(bowl, _fit_shots(bowl, known)))
    return known


def _fit_steps(answers: list[ProbeAnswer], prior: Calibration) -> Calibration:
    """The length of the descent whose gaps are nearest, weighted by the reads."""
    loss, rng = np.zeros(_MOST_STEPS + 1), np.random.default_rng(0)
    for answer in answers:
        problem, reads = answer.probe.problem, len(answer.solutions)
        seen = problem.seen_at(prior.resolution)
        steps = descend(seen, 1, prior.continuous_shots, _SIMULATED_READS // 2, rng)
        # A slope is all but linear, so the mean read has the mean energy.
        means = [points.mean(axis=0) for points in islice(steps, len(loss))]
        gaps = np.array([problem.gap(energy) for energy in problem.polynomial.energies(means)])
        loss += reads * gap_error(gaps, answer.probe.gap(answer.solutions)) ** 2
    return replace(prior, continuous_steps=int(loss.argmin()))


def _fit_shots(answer: ProbeAnswer, prior: Calibration) -> Calibration:
    """A bowl's gap is a variance, which falls as one over the shots."""
    problem = answer.probe.problem
    predicted = problem.gap(problem.predict(prior, 4 * _SIMULATED_READS).mean())
    shots = prior.continuous_shots * predicted / max(answer.probe.gap(answer.solutions), 1e-12)
    return replace(prior, continuous_shots=int(np.clip(rounded(shots), 10, MOST_SHOTS)))


def _fit_sweeps(answers: list[ProbeAnswer], prior: Calibration) -> Calibration:
    """Least squares on the logarithms of the gaps, over a grid."""
    sweeps, decay = np.meshgrid(_SWEEPS, _DECAYS)
    descended, annealed = [], []
    for answer in answers:
        descents = [replace(prior, sweeps=s, decay=0, annealed_levels=0) for s in _SIMULATED_SWEEPS]
        tries = np.log(sweeps_at(answer.probe.variables, sweeps, decay))
        errors = [_error(answer, descent) for descent in descents]
        descended.append(np.interp(tries, np.log(_SIMULATED_SWEEPS), errors) ** 2)
        anneals = [
            replace(prior, annealed_levels=_EVERY_SIZE, annealing_sweeps=s) for s in _ANNEALS
        ]
        annealed.append([_error(answer, anneal) ** 2 for anneal in anneals])

    levels, best = np.array([answer.probe.size[1] for answer in answers]), (math.inf, prior)
    # Where every read is optimal, the jobs only give a lower bound, and this settles near it.
    doubt = 1.5 * np.log(sweeps / max(prior.sweeps, 0.1)) ** 2 + 12 * (decay - prior.decay) ** 2
    for limit in prior.annealed_levels, 0, *sorted(levels.tolist())[:-1], _EVERY_SIZE:
        loss = doubt + sum(descended[k] for k in np.flatnonzero(levels > limit))
        place = int(loss.argmin())
        for k in 1, 0, 2:
            total = loss.item(place) + sum(annealed[j][k] for j in np.flatnonzero(levels <= limit))
            # Among so many limits, a gain of three standard errors may be chance.
            total += 9 * (limit != prior.annealed_levels) + 4 * (k != 1)
            if total < best[0]:
                found = replace(prior, annealed_levels=limit, annealing_sweeps=_ANNEALS[k])
                tried, fading = rounded(sweeps.item(place)), round(decay.item(place), 2)
                best = total, replace(found, sweeps=tried, decay=fading)
    return best[1]


def _error(answer: ProbeAnswer, candidate: Calibration) -> float:
    """How far a candidate misses a job's gap, in standard errors."""
    problem, measured = answer.probe.problem, answer.probe.gap(answer.solutions)
    reads = _SIMULATED_READS // len(_ROUNDINGS) // (3 if candidate.annealed_levels else 1)
    rng, jobs = np.random.default_rng(0), []
    for seed, factor in enumerate(_ROUNDINGS):
        near = replace(candidate, resolution=factor * candidate.resolution)
        gaps = [problem.gap(energy) for energy in problem.predict(near, reads, seed)]
        # Most reads of a small problem are optimal, so a job's gap is far from normal: resample it.
        jobs.append(rng.choice(gaps, (_RESAMPLES, len(answer.solutions))).mean(axis=1))
    # No model of a device is exact, however many reads there are.
    deviation = math.sqrt(gap_error(np.array(jobs), measured).var() + 0.15**2)
    return float(gap_error(np.mean(jobs), measured)) / deviation
