"""The reads that a calibration predicts for a polynomial of any degree."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from dimod_qudit.convert.digits.device import sweeps_at
from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import MOST_SWEEPS, Calibration
from dimod_qudit.dirac.calibration.simplex import descend
from dimod_qudit.model.polynomial import Polynomial


def respond(
    calibration: Calibration,
    land: TermIndex,
    coefficients: Iterable[np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """One read for each array of ``coefficients``, which has a value for each term."""
    from dimod_qudit.dirac.calibration import kernel

    size, firsts = len(land.levels), land.part_starts[:-1]
    is_annealed = np.add.reduceat(land.levels[land.members], firsts) <= calibration.annealed_levels
    descent = min(sweeps_at(size, calibration.sweeps, calibration.decay), MOST_SWEEPS)
    sweeps = np.where(is_annealed, calibration.annealing_sweeps, descent)
    tries = np.rint(sweeps * np.diff(land.part_starts)).astype(np.int64)
    state, scratch, reads = np.empty(1 + land.levels.sum()), np.empty(size, np.int64), []
    for values in coefficients:
        seed = int(rng.integers(2**32))
        kernel.read(land, np.array(values, np.float64), tries, is_annealed, seed, state, scratch)
        reads.append(state[1 : size + 1].astype(np.int64))
    return np.array(reads)


def respond_continuously(
    calibration: Calibration,
    polynomial: Polynomial,
    total: float,
    reads: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """So many reads of variables that sum to ``total``."""
    steps = descend(polynomial, total, calibration.continuous_shots, reads, rng)
    return next(islice(steps, calibration.continuous_steps, None))
