"""A problem with a known optimum, and the reads that a calibration predicts for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dimod_qudit.dirac.calibration.landscape import TermIndex
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.dirac.calibration.response import respond
from dimod_qudit.model.polynomial import Polynomial


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A polynomial of integers whose least value is known."""

    polynomial: Polynomial
    levels: np.ndarray
    optimum: float

    @cached_property
    def random_energy(self) -> float:
        """The exact mean over all points."""
        indices, products = np.sort(self.polynomial.indices, axis=1), self.polynomial.values.copy()
        powers = np.arange(indices.shape[1] + 1)
        moments = [(np.arange(n)[:, None] ** powers).mean(axis=0) for n in self.levels]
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
        values = self.polynomial.values
        step = np.abs(values).max() / calibration.resolution
        seen = [np.round(values / step) * step] * reads
        rng = np.random.default_rng(seed)
        return self.polynomial.energies(respond(calibration, self._landscape, seen, rng))

    @cached_property
    def _landscape(self) -> TermIndex:
        return TermIndex.of(self.polynomial.indices, self.levels)
