"""A quadratic function as arrays, and the algebra that the other layers need."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

Array = np.ndarray[Any, Any]


class Quadratic(NamedTuple):
    """``x' matrix x + linear' x + offset``; squares sit on the diagonal of the CSR matrix."""

    linear: Array
    matrix: sp.csr_array
    offset: float = 0.0

    @classmethod
    def from_terms(cls, linear: Array, u: Array, v: Array, bias: Array, offset: float) -> Quadratic:
        """Sum terms given in any order into a lower triangle."""
        shape = (len(linear), len(linear))
        matrix = sp.csr_array((bias, (np.maximum(u, v), np.minimum(u, v))), shape, dtype=float)
        return cls(linear, matrix, float(offset))

    @classmethod
    def zero(cls, size: int) -> Quadratic:
        """The function that is 0 everywhere."""
        return cls(np.zeros(size), sp.csr_array((size, size)))

    def terms(self) -> tuple[Array, Array, Array]:
        """The stored quadratic terms as ``(u, v, bias)``."""
        return row_of_entries(self.matrix), self.matrix.indices, self.matrix.data

    def energies(self, points: Array) -> Array:
        """The value at each row of ``points``."""
        columns = np.ascontiguousarray(points.T, dtype=float)
        slopes = self.matrix @ columns + self.linear[:, None]
        return np.einsum("ij,ij->j", slopes, columns) + self.offset

    def gradient(self, point: Array) -> Array:
        """The gradient at one point."""
        return self.linear + self.matrix @ point + point @ self.matrix

    def shifted(self, origin: Array) -> Quadratic:
        """The function of ``y`` that ``x = origin + y`` gives."""
        if not origin.any():
            return self
        return Quadratic(self.gradient(origin), self.matrix, float(self.energies(origin[None])[0]))

    def mapped(self, expansion: sp.csr_array) -> Quadratic:
        """The function of ``z`` that ``x = expansion @ z`` gives."""
        right = self.matrix @ expansion
        return Quadratic(self.linear @ expansion, expansion.T.tocsr() @ right, self.offset)

    def padded(self, size: int) -> Quadratic:
        """The same function with unused variables appended, up to ``size``."""
        extra = size - len(self.linear)
        indptr = np.pad(self.matrix.indptr, (0, extra), mode="edge")
        matrix = sp.csr_array((self.matrix.data, self.matrix.indices, indptr), (size, size))
        return Quadratic(np.pad(self.linear, (0, extra)), matrix, self.offset)

    def plus(self, other: Quadratic) -> Quadratic:
        """The sum of two functions of the same variables."""
        return Quadratic(
            self.linear + other.linear, self.matrix + other.matrix, self.offset + other.offset
        )

    def check_held(self) -> None:
        """Refuse a function that overflowed while it was transformed."""
        for values in self.linear, self.matrix.data, np.array(self.offset):
            check_held(values, "the objective")

    def check_finite(self, labels: Sequence[Hashable], owner: str) -> None:
        """Refuse NaN and infinite coefficients, naming the first."""
        if not np.isfinite(self.linear).all():
            i = int(np.argmin(np.isfinite(self.linear)))
            culprit = f"the linear bias {self.linear[i]} on {labels[i]!r}"
        elif not np.isfinite(self.matrix.data).all():
            u, v, bias = (part[np.argmin(np.isfinite(self.matrix.data))] for part in self.terms())
            culprit = f"the quadratic bias {bias} on {labels[int(v)]!r} and {labels[int(u)]!r}"
        elif not np.isfinite(self.offset):
            culprit = f"the offset {self.offset}"
        else:
            return
        raise ValueError(f"{owner} has {culprit}; every coefficient must be finite")


def check_held(values: Array, owner: str) -> None:
    """Refuse results that overflowed."""
    if not np.isfinite(values).all():
        raise ValueError(
            f"{owner} overflows float64, which holds up to 1.8e308; scale its coefficients down "
            "or narrow the bounds"
        )


def row_of_entries(matrix: sp.csr_array) -> Array:
    """The row index of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return rows.repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def fold(function: np.ufunc, indptr: Array, values: Array, initial: Any) -> Array:
    """Fold ``values`` along each row of a CSR matrix, beginning with ``initial``."""
    result = np.empty(len(indptr) - 1, values.dtype)
    result[:] = initial
    if len(values) > 8 * len(result) or len(result) < 1000:
        used = indptr[1:] > indptr[:-1]
        if np.count_nonzero(used) == len(used):
            return function(result, function.reduceat(values, indptr[:-1]), out=result)
        result[used] = function(result[used], function.reduceat(values, indptr[:-1][used]))
    elif values.dtype == bool:  # for which `at` has no fast loop
        counts = np.diff(np.r_[0, np.cumsum(values != initial)][indptr])
        result = (counts > 0) != initial
    else:
        function.at(result, np.repeat(np.arange(len(result)), np.diff(indptr)), values)
    return result


def whole_bounds(lower: Any, upper: Any) -> tuple[Any, Any]:
    """An integer's bounds rounded inwards, unless rounding noise alone keeps one from a value."""
    low, high = (np.minimum(1e-6 + 2.0**-50 * np.abs(end), 0.25) for end in (lower, upper))
    return np.ceil(lower - low) + 0.0, np.floor(upper + high)


def sum_by(groups: Array, values: Array, size: int) -> Array:
    """The sum of ``values`` in each of ``size`` groups."""
    return np.bincount(groups, values, size).astype(float, copy=False)


def narrowest_integers(values: Array) -> Array:
    """Whole ``values`` in the smallest signed type that holds them, as dimod stores samples."""
    largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    return values.astype(np.min_scalar_type(-largest - 1))


def coefficient_range(*coefficients: Array) -> float:
    """The largest magnitude over the smallest that is not zero, or 1 without any."""
    sizes = np.abs(np.concatenate(coefficients))
    sizes = sizes[sizes > 0]
    return float(sizes.max()) / float(sizes.min()) if sizes.size else 1.0
