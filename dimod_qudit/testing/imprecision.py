"""Two models of what a device of limited precision makes of a polynomial."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dimod_qudit._checks import finite_number, instance_of, positive_number
from dimod_qudit.model.polynomial import Polynomial


@dataclass(frozen=True)
class Imprecision:
    """The arguments of :class:`Dirac3Emulator` that have these names."""

    resolution: float | None = 200
    noise: float = 0.0
    time_bins: bool = False

    def __post_init__(self) -> None:
        if self.resolution is not None:
            positive_number("resolution", self.resolution)
        if not 0 <= finite_number("noise", self.noise) <= 1:
            raise ValueError(
                f"noise is a share of the largest coefficient, from 0 to 1, not {self.noise!r}"
            )
        instance_of("time_bins", self.time_bins, bool)

    def rounded(self, values: np.ndarray) -> np.ndarray:
        """Each value as a multiple of ``1 / resolution`` of the largest."""
        largest = np.abs(values).max(initial=0)
        if self.resolution is None or not largest:
            return values
        return np.round(values / largest * self.resolution) / self.resolution * largest

    def disturbed(self, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The values with one read's noise."""
        spread = self.noise * float(np.abs(values).max(initial=0))
        return values + spread * rng.standard_normal(len(values), np.float32)


class Bins(NamedTuple):
    """A quadratic polynomial with a time bin for each value above 0 of each variable.

    Attributes:
        starts: Variable ``i`` has the bins from ``starts[i]`` up to ``starts[i + 1]``.
        first, second: The two bins of each entry; equal for the entry of one bin alone.
        term, factor: An entry is worth ``factor`` times the coefficient of its ``term``.
    """

    starts: np.ndarray
    first: np.ndarray
    second: np.ndarray
    term: np.ndarray
    factor: np.ndarray

    @classmethod
    def of(cls, polynomial: Polynomial, levels: np.ndarray) -> Bins:
        """Expand each term over the values of its variables."""
        starts = np.r_[0, np.cumsum(levels - 1)]
        u, v = polynomial.indices[:, 0] - 1, polynomial.indices[:, -1] - 1
        is_pair = (u >= 0) & (u != v)
        widths = levels[v] - 1
        sizes = np.where(is_pair, levels[u] - 1, 1) * widths
        term = np.repeat(np.arange(len(sizes)), sizes)
        a, b = np.divmod(np.arange(len(term)) - (np.cumsum(sizes) - sizes)[term], widths[term])
        second = starts[v[term]] + b
        first = np.where(is_pair[term], starts[u[term]] + a, second)
        other = np.where(is_pair[term], a + 1, (b + 1) ** (polynomial.degrees[term] - 1))
        return cls(starts, first, second, term, (other * (b + 1)).astype(np.float32))

    def merged(self, coefficients: np.ndarray) -> tuple[Bins, np.ndarray]:
        """Each entry as a term of its own, a bin's linear and square terms being added up."""
        values, alone = coefficients[self.term] * self.factor, self.first == self.second
        own = np.unique(self.first[alone])
        values = np.r_[np.bincount(self.first[alone], values[alone])[own], values[~alone]]
        first, second = np.r_[own, self.first[~alone]], np.r_[own, self.second[~alone]]
        ones = np.ones(len(values), np.float32)
        return Bins(self.starts, first, second, np.arange(len(values)), ones), values
