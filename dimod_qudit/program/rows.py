"""Constraints as one sparse matrix."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model import polynomial
from dimod_qudit.model.quadratic import Array, fold, row_of_entries, sum_by


@dataclass(frozen=True)
class Rows:
    """``lower <= matrix @ monomials(x) <= upper``.

    The monomials are the variables followed by the products listed in ``pairs``, so a
    quadratic constraint is a row like any other. Only in a :class:`PolynomialProgram` has
    ``pairs`` more than two columns; the factors then ascend, and -1 fills up the shorter products.

    Attributes:
        tolerance: The violation up to which a row counts as satisfied.
        weight: The price of violating a soft row; infinite for a hard one.
        squared: Whether a soft row prices the square of its violation.
    """

    labels: list[Hashable]
    matrix: sp.csr_array
    pairs: Array
    lower: Array
    upper: Array
    tolerance: Array
    weight: Array
    squared: Array

    @classmethod
    def empty(cls, num_variables: int) -> Rows:
        """No constraints."""
        none = np.empty(0)
        matrix = sp.csr_array((none, np.empty(0, np.int32), [0]), (0, num_variables))
        return cls([], matrix, np.empty((0, 2), int), none, none, none, none, np.empty(0, bool))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def num_variables(self) -> int:
        """The number of columns that are variables rather than products."""
        return self.matrix.shape[1] - len(self.pairs)

    @property
    def is_wide(self) -> bool:
        """Whether a product may have more than two factors."""
        return self.pairs.shape[1] > 2

    @property
    def factors(self) -> Array:
        """Those of every column, in the form of a polynomial's ``indices``."""
        own = np.zeros((self.num_variables, self.pairs.shape[1]), np.int64)
        own[:, -1] = np.arange(len(own)) + 1
        return np.concatenate([own, np.sort(self.pairs, axis=1) + 1])

    def with_terms(self, size: int, row: Array, indices: Array, values: Array) -> Rows:
        """The same sides, around these terms of ``size`` variables. Constants move to the sides."""
        indices = np.sort(np.pad(indices, ((0, 0), (1, 0))), axis=1)
        degrees = np.count_nonzero(indices, axis=1)
        is_product, is_term, width = degrees > 1, degrees > 0, degrees.max(initial=2)
        products, which = polynomial.distinct_rows(indices[is_product, -width:])
        column = indices[:, -1] - 1
        column[is_product] = size + which
        places, shape = (row[is_term], column[is_term]), (len(self), size + len(products))
        matrix = sp.csr_array((values[is_term], places), shape)
        matrix.eliminate_zeros()
        constant = sum_by(row[~is_term], values[~is_term], len(self))
        pairs = products - 1 if width > 2 else products[:, ::-1] - 1
        lower, upper = self.lower - constant, self.upper - constant
        return replace(self, matrix=matrix, pairs=pairs, lower=lower, upper=upper)

    @property
    def hard(self) -> Array:
        """Which rows must hold."""
        return np.isinf(self.weight)

    def reduce(self, function: np.ufunc, values: Array, initial: float) -> Array:
        """Fold ``values``, one for each stored entry, along each row."""
        return fold(function, self.matrix.indptr, values, initial)

    def each(self, values: Array) -> Array:
        """``values``, one for each row, repeated for each of its stored entries."""
        return values.repeat(self.matrix.indptr[1:] - self.matrix.indptr[:-1])

    def holds(self, marked: Array) -> Array:
        """Which rows hold any of the marked variables."""
        if not marked.any():
            return np.zeros(len(self), bool)
        return self.reduce(np.logical_or, self.columns_with(marked)[self.matrix.indices], False)

    def columns_with(self, marked: Array) -> Array:
        """Which columns are a marked variable, or have one as a factor."""
        return np.concatenate([marked, np.append(marked, False)[self.pairs].any(axis=1)])

    def holds_only(self, marked: Array, fits: Array | bool = True) -> Array:
        """Which rows are linear in marked variables alone, and have every entry in ``fits``."""
        columns = np.r_[marked, np.zeros(len(self.pairs), bool)]
        return self.reduce(np.logical_and, columns[self.matrix.indices] & fits, True)

    def one_hot(self, is_bit: Array) -> tuple[Array, Array]:
        """Which hard rows allow at most one of their bits, and which ask for exactly one."""
        data = self.matrix.data
        unit = self.reduce(np.maximum, data, -np.inf)
        is_count = self.hard & self.holds_only(is_bit, data == self.each(unit))
        is_count &= (np.diff(self.matrix.indptr) > 1) & (unit != 0)
        none, one, two = (
            (self.lower - self.tolerance <= value) & (value <= self.upper + self.tolerance)
            for value in np.arange(3)[:, None] * np.where(is_count, unit, 0)
        )
        is_limit = is_count & one & ~two
        return is_limit, is_limit & ~none

    def allows_one(self, is_bit: Array) -> Array:
        """Which hard rows are a sum of bits that is at most 1."""
        return self.hard & (self.upper == 1) & self.holds_only(is_bit, self.matrix.data == 1)

    def with_data(self, data: Array) -> Rows:
        """The same rows with other coefficients, of which zeros are dropped."""
        matrix = copy.copy(self.matrix)  # SciPy's constructor would check the indices again.
        matrix.data = data
        if not data.all():
            matrix = matrix.copy()
            matrix.eliminate_zeros()
        return replace(self, matrix=matrix)

    def times(self, factors: Array) -> Rows:
        """The same constraints and prices, with each row multiplied by its factor."""
        if (factors == 1).all():
            return self
        ends, size = (self.lower * factors, self.upper * factors), np.abs(factors)
        return replace(
            self.with_data(self.matrix.data * self.each(factors)),
            lower=np.minimum(*ends),
            upper=np.maximum(*ends),
            tolerance=self.tolerance * size,
            weight=self.weight / size / np.where(self.squared, size, 1),
        )

    def activities(self, points: Array) -> Array:
        """Each row's left side at each point, as points by rows."""
        x = np.asarray(points, float).T
        if self.is_wide:
            x = np.concatenate([x, polynomial.monomials(self.pairs, x.T).T])
        elif len(self.pairs):
            x = np.concatenate([x, x[self.pairs[:, 0]] * x[self.pairs[:, 1]]])
        return (self.matrix @ x).T

    def jacobian(self, point: Array) -> sp.csr_array:
        """The gradient of each row's left side at one point."""
        size, count = self.num_variables, len(self.pairs)
        if not count:
            return self.matrix
        is_factor = self.pairs.T >= 0
        places = np.nonzero(is_factor)[1], self.pairs.T[is_factor]
        slopes = polynomial.cofactors(self.pairs, point)[is_factor]
        inner = sp.csr_array((slopes, places), (count, size))
        return self.matrix[:, :size] + self.matrix[:, size:] @ inner

    def violations(self, points: Array) -> Array:
        """How far each point misses each row, as points by rows."""
        activities = self.activities(points)
        return np.maximum(np.maximum(self.lower - activities, activities - self.upper), 0)

    def monomial_bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The least and greatest value of each column over a box."""
        if not len(self.pairs):
            return lower, upper
        if self.is_wide:
            least, most = polynomial.monomial_bounds(self.pairs, lower, upper)
            return np.r_[lower, least], np.r_[upper, most]
        u, v = self.pairs.T
        with np.errstate(invalid="ignore"):
            corners = np.array([a[u] * b[v] for a in (lower, upper) for b in (lower, upper)])
        corners[np.isnan(corners)] = 0  # zero times infinity
        least = np.where(u == v, np.maximum(corners.min(0), 0), corners.min(0))
        return np.concatenate([lower, least]), np.concatenate([upper, corners.max(0)])

    def activity_bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Bounds on each row's left side over a box."""
        a, column = self.matrix.data, self.matrix.indices
        ends = [a * end[column] for end in self.monomial_bounds(lower, upper)]
        return self.reduce(np.add, np.minimum(*ends), 0), self.reduce(np.add, np.maximum(*ends), 0)

    def select(self, kept: Array) -> Rows:
        """The rows at the indices ``kept``, without the products that only others use."""
        if len(kept) == len(self) and (kept[1:] > kept[:-1]).all() and self._uses_all_pairs():
            return self
        matrix, pairs, size = self.matrix[kept], self.pairs, self.num_variables
        if len(pairs):
            used = np.unique(matrix.indices[matrix.indices >= size])
            matrix, pairs = matrix[:, np.r_[np.arange(size), used]], pairs[used - size]
        vectors = self.lower, self.upper, self.tolerance, self.weight, self.squared
        labels = [self.labels[i] for i in kept.tolist()]
        return Rows(labels, matrix, pairs, *(vector[kept] for vector in vectors))

    def _uses_all_pairs(self) -> bool:
        if not len(self.pairs):
            return True
        uses = np.bincount(self.matrix.indices, minlength=self.matrix.shape[1])
        return bool(uses[self.num_variables :].all())

    def with_columns(self, columns: sp.csr_array) -> Rows:
        """With the coefficients of further variables, which come before the products."""
        size = self.num_variables
        matrix = sp.hstack([self.matrix[:, :size], columns, self.matrix[:, size:]], format="csr")
        return replace(self, matrix=sp.csr_array(matrix))

    def joined(self, other: Rows) -> Rows:
        """These rows, then those of ``other``, which has the same columns."""
        matrix = sp.csr_array(sp.vstack([self.matrix, other.matrix], format="csr"))
        names = "lower", "upper", "tolerance", "weight", "squared"
        vectors = (np.r_[getattr(self, name), getattr(other, name)] for name in names)
        return Rows(self.labels + other.labels, matrix, self.pairs, *vectors)

    def substituted(self, origin: Array, step: Array) -> Rows:
        """The same constraints on ``y``, where ``x = origin + step * y``."""
        if not len(self) or (not origin.any() and (step == 1).all()):
            return self
        if self.is_wide:
            factors, steps = self.factors[self.matrix.indices], polynomial.diagonal(step)
            indices, values, entry = polynomial.expanded(factors, origin, steps)
            row, values = row_of_entries(self.matrix)[entry], values * self.matrix.data[entry]
            return self.with_terms(len(origin), row, indices, values)
        u, v = self.pairs.T
        own, product = np.arange(len(origin)), len(origin) + np.arange(len(u))
        values = np.r_[step, step[u] * step[v], step[u] * origin[v], step[v] * origin[u]]
        places = np.r_[own, product, product, product], np.r_[own, product, u, v]
        matrix = self.matrix @ sp.csr_array((values, places), (self.matrix.shape[1],) * 2)
        matrix.sort_indices()
        constant = self.activities(origin[None])[0]
        return replace(
            self, matrix=matrix, lower=self.lower - constant, upper=self.upper - constant
        )
