"""A polynomial as arrays, and the algebra that the other layers need."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array, Quadratic, coefficient_range

#: The most terms that multiplying out may give, before like ones are merged.
MAX_EXPANDED = 30_000_000
# A sum this small beside its own summands is rounding noise, not a coefficient.
_CANCELLATION = 4 * np.finfo(np.float64).eps
_BLOCK_VALUES = 2**18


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
        indices = padded([factors for factors, _ in pairs])
        return cls(indices, np.array([value for _, value in pairs], np.float64), num_variables)

    @classmethod
    def of(cls, function: Quadratic) -> Polynomial:
        """A quadratic function."""
        return cls.from_quadratic(function.linear, function.terms(), function.offset)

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

    def part(self, kept: Array) -> Polynomial:
        """The terms in a mask."""
        return Polynomial(self.indices[kept], self.values[kept], self.num_variables)

    def quadratic(self, degree: int = 2) -> Quadratic:
        """The terms up to a degree of 1 or 2. The factors must be sorted."""
        degrees, size = self.degrees, self.num_variables
        u, v = _widened(self.indices, 2)[:, -2:].T - 1
        linear = np.bincount(v[degrees == 1], self.values[degrees == 1], size).astype(float)
        two, offset = degrees == (2 if degree > 1 else -1), self.values[degrees == 0].sum()
        return Quadratic.from_terms(linear, u[two], v[two], self.values[two], offset)

    def energies(self, samples: Array | Sequence[Sequence[float]]) -> Array:
        """The value at each row of ``samples``, in float64."""
        points = np.asarray(samples, float).reshape(len(samples), self.num_variables)
        energies, size = np.empty(len(points)), max(_BLOCK_VALUES // (len(self.values) + 1), 1)
        for i in range(0, len(points), size):
            products = monomials(self.indices - 1, points[i : i + size])
            energies[i : i + size] = (products * self.values).sum(axis=1)
        return energies

    def gradient(self, point: Array) -> Array:
        """The gradient at one point."""
        rests, size = cofactors(self.indices - 1, point) * self.values, self.num_variables + 1
        return np.bincount(self.indices.T.ravel(), rests.ravel(), size)[1:].astype(float)

    def term_bounds(self, lower: Array, upper: Array) -> tuple[float, float]:
        """The sum of the terms, each at its least over a box, and each at its greatest."""
        ends = self.values * np.array(monomial_bounds(self.indices - 1, lower, upper))
        return float(ends.min(axis=0).sum()), float(ends.max(axis=0).sum())

    def plus(self, *others: Polynomial) -> Polynomial:
        """The sum, over the variables of the widest. Like terms are not merged."""
        parts = self, *others
        width, size = max(p.indices.shape[1] for p in parts), max(p.num_variables for p in parts)
        indices = np.concatenate([_widened(part.indices, width) for part in parts])
        return Polynomial(indices, np.concatenate([part.values for part in parts]), size)

    def times(self, other: Polynomial | float) -> Polynomial:
        """The product. Like terms are not merged."""
        if not isinstance(other, Polynomial):
            return Polynomial(self.indices, self.values * other, self.num_variables)
        check_expansion(len(self.values) * len(other.values))
        i, j = np.indices((len(self.values), len(other.values))).reshape(2, -1)
        indices = np.hstack([self.indices[i], other.indices[j]])
        return Polynomial(indices, self.values[i] * other.values[j], self.num_variables)

    def merged(self, is_bit: Array | None = None) -> Polynomial:
        """Sorted factors, like terms merged and no zeros. The square of a bit is that bit."""
        indices = np.sort(self.indices, axis=1)
        if is_bit is not None:
            is_repeat = (indices[:, 1:] == indices[:, :-1]) & np.r_[False, is_bit][indices[:, 1:]]
            indices[:, 1:][is_repeat] = 0
            indices.sort(axis=1)
        indices, groups = distinct_rows(indices)
        sums, sizes = np.bincount(groups, self.values), np.bincount(groups, np.abs(self.values))
        keep = ~((sums == 0) | (np.abs(sums) < _CANCELLATION * sizes))
        width = np.count_nonzero(indices[keep], axis=1).max(initial=1)
        return Polynomial(indices[keep, -width:], sums[keep].astype(float), self.num_variables)

    def simplified(self) -> Polynomial:
        """Merged and without a constant: what the device accepts."""
        merged = self.merged()
        return merged.part(merged.indices[:, -1] > 0)

    @np.errstate(over="ignore", invalid="ignore")
    def mapped(self, origin: Array, expansion: sp.csr_array) -> Polynomial:
        """The polynomial in z, where ``x = origin + expansion @ z``. Like terms are not merged."""
        indices, factors, owners = expanded(self.indices, origin, expansion)
        return Polynomial(indices, self.values[owners] * factors, expansion.shape[1])

    @np.errstate(over="ignore", invalid="ignore")
    def substituted(self, origin: Array, step: Array) -> Polynomial:
        """The simplified polynomial in z, where ``x = origin + step * z``."""
        return self.mapped(origin, diagonal(step)).simplified()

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
        indices = _widened(self.indices, 2)
        terms = zip(indices.tolist(), self.values.tolist(), strict=True)
        polynomial = {
            "num_variables": self.num_variables,
            "min_degree": int(self.degrees.min()),
            "max_degree": indices.shape[1],
            "data": [{"idx": factors, "val": value} for factors, value in terms],
        }
        return {"file_name": "dimod-qudit", "file_config": {"polynomial": polynomial}}


def padded(terms: Sequence[Sequence[int]]) -> Array:
    """The factors of each term in a row, with zeros in front."""
    lengths = np.fromiter(map(len, terms), int, len(terms))
    indices = np.zeros((len(terms), width := lengths.max(initial=1)), np.int64)
    factors = np.fromiter(itertools.chain.from_iterable(terms), np.int64, lengths.sum())
    indices[np.arange(width) >= width - lengths[:, None]] = factors
    return indices


def distinct_rows(indices: Array) -> tuple[Array, Array]:
    """The sorted distinct rows of whole numbers from 0, and which of them each row is."""
    base, width = int(indices.max(initial=0)) + 1, indices.shape[1]
    if base**width < 2**63:  # One key sorts far faster than several.
        keys = indices @ base ** np.arange(width - 1, -1, -1, dtype=np.int64)
        _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
        return indices[first], groups
    order = np.lexsort(indices.T[::-1])
    starts = np.r_[True, (np.diff(indices[order], axis=0) != 0).any(axis=1)]
    return indices[order[starts]], (np.cumsum(starts) - 1)[np.argsort(order)]


def monomials(factors: Array, points: Array) -> Array:
    """Points by products. Here and below, factors count from 0, and -1 is the number one."""
    columns = np.concatenate([points, np.ones((len(points), 1))], axis=1)
    products = columns.take(factors[:, 0], axis=1)
    for column in factors.T[1:]:
        products *= columns.take(column, axis=1)
    return products


def cofactors(factors: Array, point: Array) -> Array:
    """For each place in a product, and each product, what its other factors multiply to."""
    values = np.r_[point, 1.0][factors.T]
    rests, behind = np.ones(values.shape), np.ones(len(factors))
    for place in range(1, len(values)):
        np.multiply(rests[place - 1], values[place - 1], out=rests[place])
    for place in range(len(values) - 1, 0, -1):
        behind *= values[place]
        rests[place - 1] *= behind
    return rests


def powers(factors: Array) -> Array:
    """In products with equal factors side by side: each power at its first place, else 0."""
    counts = np.ones(factors.shape, int)
    for place in range(factors.shape[1] - 1, 0, -1):
        is_repeat = factors[:, place] == factors[:, place - 1]
        counts[:, place - 1] += counts[:, place] * is_repeat
        counts[is_repeat, place] = 0
    return counts * (factors >= 0)


@np.errstate(over="ignore", invalid="ignore")
def monomial_bounds(factors: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The least and greatest value over a box of products with equal factors side by side."""
    least = most = np.ones(len(factors))
    for column, power in zip(factors.T, powers(factors).T, strict=True):
        low, high = np.r_[lower, 1.0][column], np.r_[upper, 1.0][column]
        ends = np.array([low, high]) ** power
        has_zero = (power > 0) & (power % 2 == 0) & (low < 0) & (high > 0)
        ends = np.array([np.where(has_zero, 0, ends.min(axis=0)), ends.max(axis=0)])
        corners = np.concatenate([least * ends, most * ends])
        corners[np.isnan(corners)] = 0  # zero times infinity
        least, most = corners.min(axis=0), corners.max(axis=0)
    return least, most


def expanded(indices: Array, origin: Array, expansion: sp.csr_array) -> tuple[Array, Array, Array]:
    """Products of ``origin + expansion @ z`` multiplied out: factors, values, and whose each is."""
    one = sp.csr_array(([1.0], ([0], [0])), (1, expansion.shape[1] + 1))
    table = sp.csr_array(sp.vstack([one, sp.hstack([sp.csr_array(origin[:, None]), expansion])]))
    table.eliminate_zeros()
    lengths = np.diff(table.indptr)
    check_expansion(lengths[indices].prod(axis=1, dtype=float).sum())
    owners, values = np.arange(len(indices)), np.ones(len(indices))
    new = np.empty((len(indices), 0), np.int64)
    for column in indices.T:
        counts = lengths[column[owners]]
        parent = np.repeat(np.arange(len(owners)), counts)
        firsts = table.indptr[column[owners]] - np.cumsum(counts) + counts
        entry = firsts[parent] + np.arange(len(parent))
        owners, values = owners[parent], values[parent] * table.data[entry]
        new = np.column_stack([new[parent], table.indices[entry]])
    return new, values, owners


def check_expansion(count: float) -> None:
    """Refuse to multiply out so many terms."""
    if count > MAX_EXPANDED:
        raise SizeLimitError(
            f"multiplying the polynomial out would give {count:,.0f} terms, past the limit of "
            f"{MAX_EXPANDED:,}; name a long sum with a variable of its own, or count the variables "
            "from 0"
        )


def diagonal(values: Array) -> sp.csr_array:
    """A square matrix with these values on its diagonal."""
    size = len(values)
    return sp.csr_array((values * 1.0, np.arange(size), np.arange(size + 1)), (size, size))


def _widened(indices: Array, width: int) -> Array:
    return np.pad(indices, ((0, 0), (max(width - indices.shape[1], 0), 0)))
