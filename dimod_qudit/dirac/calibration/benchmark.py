"""A problem with a known optimum, and the reads that a calibration predicts for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.dirac.calibration.response import respond, respond_continuously
from dimod_qudit.model.polynomial import Polynomial


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A polynomial whose least value is known.

    Its variables are integers with these ``levels``, or reals that sum to ``total`` if it has one.
    """

    polynomial: Polynomial
    levels: np.ndarray
    optimum: float
    total: float | None = None

    @cached_property
    def random_energy(self) -> float:
        """The exact mean over all points."""
        indices, products = np.sort(self.polynomial.indices, axis=1), self.polynomial.values.copy()
        powers, size = np.arange(indices.shape[1] + 1), self.polynomial.num_variables
        if self.total is None:
            moments = [(np.arange(n)[:, None] ** powers).mean(axis=0) for n in self.levels]
        else:  # The moments of Dirichlet's distribution are those of exponential variables, scaled.
            moments = [np.cumprod(np.maximum(powers, 1))] * size
            products *= np.cumprod(np.r_[1, self.total / (size + powers)])[self.polynomial.degrees]
        table = np.array([np.ones(len(powers)), *moments])
        for k, factor in enumerate(indices.T):
            is_first = factor != indices[:, k - 1] if k else True
            products *= table[factor, (indices == factor[:, None]).sum(axis=1) * is_first]
        return float(products.sum())

    def gap(self, energy: float) -> float:
        """The distance of an energy from the optimum, as a share of a random point's."""
        return max(float(energy - self.optimum) / (self.random_energy - self.optimum), 0.0)

    def predict(self, calibration: Calibration, reads: int, seed: int = 0) -> np.ndarray:
        """The energies of so many reads of a calibrated device."""
        seen, rng = self.seen_at(calibration.resolution), np.random.default_rng(seed)
        if self.total is None:
            points = respond(calibration, self._landscape, [seen.values] * reads, rng)
        else:
            points = respond_continuously(calibration, seen, self.total, reads, rng)
        return self.polynomial.energies(points)

    def seen_at(self, resolution: float) -> Polynomial:
        """The polynomial with its coefficients rounded."""
        step = np.abs(self.polynomial.values).max() / resolution
        return replace(self.polynomial, values=np.round(self.polynomial.values / step) * step)

    @cached_property
    def _landscape(self) -> TermIndex:
        return TermIndex.of(self.polynomial.indices, self.levels)
