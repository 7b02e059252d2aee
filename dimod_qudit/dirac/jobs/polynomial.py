"""Polynomials in the layout of the service's files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dimod_qudit.model.quadratic import coefficient_range

# A sum this small beside its own summands is rounding noise, not a coefficient.
_CANCELLATION = 4 * np.finfo(np.float64).eps


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A sum of terms, each a value times a product of variables.

    Attributes:
        indices: One row of factors per term. Variables count from 1, and 0 stands for the
            number one, which pads the rows of lower degree.
        values: The coefficient of each term.
        num_variables: How many variables there are, with or without a term.

    Examples:
        ``3 x1 - x1 x2`` at the point (2, 5):

        >>> Polynomial.from_terms([((1,), 3), ((1, 2), -1)], 2).energies([[2, 5]]).tolist()
        [-4.0]
    """

    indices: np.ndarray
    values: np.ndarray
    num_variables: int

    @classmethod
    def from_terms(
        cls, terms: Iterable[tuple[Sequence[int], float]], num_variables: int
    ) -> Polynomial:
        """Build from pairs of factors and coefficient."""
        pairs = list(terms)
        width = max([1, *(len(factors) for factors, _ in pairs)])
        rows = [[0] * (width - len(factors)) + list(factors) for factors, _ in pairs]
        indices = np.array(rows, dtype=np.int64).reshape(-1, width)
        return cls(indices, np.array([value for _, value in pairs], np.float64), num_variables)

    @classmethod
    def from_quadratic(
        cls, linear: np.ndarray, quadratic: Sequence[np.ndarray], offset: float
    ) -> Polynomial:
        """Build from a vector, (rows, columns, values) that count from 0, and a constant."""
        rows, columns, values = quadratic
        count = len(linear)
        first = np.concatenate([np.zeros(count + 1), np.asarray(rows) + 1])
        second = np.concatenate([np.arange(count + 1), np.asarray(columns) + 1])
        values = np.concatenate([[offset], linear, values]).astype(np.float64)
        return cls(np.column_stack([first, second]).astype(np.int64), values, count)

    @property
    def degrees(self) -> np.ndarray:
        """The degree of each term."""
        return np.count_nonzero(self.indices, axis=1)

    @property
    def degree(self) -> int:
        """The highest degree of a term."""
        return int(self.degrees.max(initial=0))

    @property
    def coefficient_range(self) -> float:
        """The ratio of the largest magnitude to the smallest that is not zero."""
        return coefficient_range(self.values)

    def used(self) -> np.ndarray:
        """For each variable, whether a term that is not zero holds it."""
        factors = self.indices[self.values != 0].ravel()
        return np.bincount(factors, minlength=self.num_variables + 1)[1:] > 0

    def energies(self, samples: np.ndarray | Sequence[Sequence[float]]) -> np.ndarray:
        """The value at each row of ``samples``, in float64."""
        energies = np.empty(len(samples))
        for row, sample in enumerate(samples):
            point = np.concatenate([[1.0], sample])
            products = self.values.copy()
            for factors in self.indices.T:
                products *= point[factors]
            energies[row] = products.sum()
        return energies

    def simplified(self) -> Polynomial:
        """Sorted factors, like terms merged, no zeros and no constant: what the device accepts."""
        indices = np.sort(self.indices, axis=1)
        order = np.lexsort(indices.T[::-1])
        indices, values = indices[order], self.values[order]
        starts = np.ones(len(values), dtype=bool)
        starts[1:] = (indices[1:] != indices[:-1]).any(axis=1)
        groups = np.cumsum(starts) - 1
        sums, sizes = np.bincount(groups, values), np.bincount(groups, np.abs(values))
        indices = indices[starts]
        keep = ~((sums == 0) | (np.abs(sums) < _CANCELLATION * sizes) | (indices[:, -1] == 0))
        indices = indices[keep]
        width = np.count_nonzero(indices, axis=1).max(initial=1)
        return Polynomial(indices[:, -width:], sums[keep].astype(np.float64), self.num_variables)

    def substituted(self, origin: np.ndarray, step: np.ndarray) -> Polynomial:
        """The simplified polynomial in z, where ``x = origin + step * z``."""
        origin, step = np.concatenate([[0.0], origin]), np.concatenate([[1.0], step])
        indices, values = self.indices, self.values
        with np.errstate(over="ignore", invalid="ignore"):
            for position in range(indices.shape[1]):
                factors = indices[:, position]
                shifted = origin[factors] != 0
                lowered = indices[shifted]
                lowered[:, position] = 0
                values = np.concatenate(
                    [values * step[factors], values[shifted] * origin[factors[shifted]]]
                )
                indices = np.concatenate([indices, lowered])
            return Polynomial(indices, values, self.num_variables).simplified()

    def restricted(self, keep: np.ndarray) -> Polynomial:
        """Renumbered to the variables in the mask ``keep``, which covers every used one."""
        numbers = np.concatenate([[0], np.cumsum(keep)])
        return Polynomial(numbers[self.indices], self.values, int(numbers[-1]))

    def normalized(self) -> Polynomial:
        """Scaled to a largest magnitude from 1/2 to 1, by a power of two so as to lose nothing."""
        _, exponent = np.frexp(np.abs(self.values).max(initial=0.0))
        return Polynomial(self.indices, np.ldexp(self.values, -exponent), self.num_variables)

    def to_file(self) -> dict:
        """The argument of ``upload_file`` for a simplified polynomial."""
        # QCi's own modelling library never sends a max_degree below 2.
        indices = np.pad(self.indices, ((0, 0), (max(2 - self.indices.shape[1], 0), 0)))
        terms = zip(indices.tolist(), self.values.tolist(), strict=True)
        polynomial = {
            "num_variables": self.num_variables,
            "min_degree": int(self.degrees.min()),
            "max_degree": indices.shape[1],
            "data": [{"idx": factors, "val": value} for factors, value in terms],
        }
        return {"file_name": "dimod-qudit", "file_config": {"polynomial": polynomial}}
