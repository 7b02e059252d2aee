"""Whole arrays of quadratic functions, as sparse matrices."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.nonlinear.cqm.polynomial import NotQuadratic


class Forms(NamedTuple):
    """A row for each element. The columns are 1, the variables, and the products so far."""

    shape: tuple[int, ...]
    matrix: sp.csr_array


def places(value: Any) -> Array:
    """The number of each element, in the array's shape."""
    return np.arange(math.prod(value.shape)).reshape(value.shape)


class Algebra:
    """Operations on :class:`Forms` and constant arrays.

    A product of two linear functions is only named until :meth:`terms` is asked for, so that
    ``x @ Q @ x`` takes two products of matrices.
    """

    def __init__(self, num_variables: int, most_terms: float) -> None:
        self._linear = self._width = num_variables + 1
        self._factors, self._most, self._left = list[Any](), most_terms, most_terms

    def variables(self, numbers: Array) -> Forms:
        """The variables of these numbers."""
        rows = np.arange(numbers.size)
        return Forms(numbers.shape, self._sparse(1.0, rows, numbers.ravel() + 1, numbers.size))

    def matrix(self, value: Any) -> sp.csr_array:
        """That of forms or constants, with all columns."""
        if isinstance(value, Forms):
            own = value.matrix
            return sp.csr_array((own.data, own.indices, own.indptr), (own.shape[0], self._width))
        rows = np.flatnonzero(value)
        return self._sparse(np.ravel(value)[rows], rows, 0 * rows, np.size(value))

    def taken(self, value: Any, at: Any) -> Any:
        """The elements at some :func:`places`."""
        at = np.asarray(at)
        if not isinstance(value, Forms):
            return np.asarray(np.ravel(value)[at])
        if np.array_equal(at.ravel(), places(value).ravel()):
            return value._replace(shape=at.shape)
        self._spend(np.diff(value.matrix.indptr)[at].sum() + at.size)
        return Forms(at.shape, value.matrix[at.ravel()])

    def spread(self, value: Any, shape: tuple[int, ...]) -> Any:
        """Broadcast. An array of one element counts as a number."""
        at = places(value)
        return self.taken(value, np.broadcast_to(at.reshape(()) if at.size == 1 else at, shape))

    def joined(self, values: list[Any]) -> Any:
        """All elements in one row."""
        if not any(isinstance(value, Forms) for value in values):
            return np.concatenate(list(map(np.ravel, values)))
        matrix = sp.csr_array(sp.vstack(list(map(self.matrix, values)), format="csr"))
        return Forms((matrix.shape[0],), matrix)

    def combined(self, value: Any, at: Any, into: Any, weights: Any, shape: tuple[int, ...]) -> Any:
        """Add the elements ``at`` some places, times the ``weights``, ``into`` a new array."""
        at, into, weights = (each.ravel() for each in np.broadcast_arrays(at, into, weights))
        if not isinstance(value, Forms):
            return np.bincount(into, weights * np.ravel(value)[at], math.prod(shape)).reshape(shape)
        self._spend(np.diff(value.matrix.indptr)[at].sum())
        mixing = sp.csr_array((weights, (into, at)), (math.prod(shape), value.matrix.shape[0]))
        return Forms(shape, sp.csr_array(mixing @ value.matrix))

    def added(self, first: Any, second: Any) -> Any:
        """Of two arrays of one shape."""
        if not isinstance(first, Forms) and not isinstance(second, Forms):
            return np.asarray(first + second)
        total = self.matrix(first) + self.matrix(second)
        self._spend(total.nnz)
        return Forms(first.shape, total)

    def multiplied(self, first: Any, second: Any) -> Any:
        """Of two arrays of one shape, element by element."""
        for factor, other in (first, second), (second, first):
            if not isinstance(factor, Forms):
                return self.combined(other, places(other), places(other), factor, other.shape)
        if any(each.matrix.indices.max(initial=0) >= self._linear for each in (first, second)):
            raise NotQuadratic("its degree is above 2")
        rows, start = places(first).ravel(), self._width
        self._factors.append([each.matrix[:, : self._linear] for each in (first, second)])
        self._width += len(rows)
        return Forms(first.shape, self._sparse(1.0, rows, start + rows, len(rows)))

    def matrix_product(self, first: Any, second: Any, shape: tuple[int, ...]) -> Any:
        """By NumPy's rules. Only the entries of a constant that are not 0 cost time."""
        if len(first.shape) > 2 or len(second.shape) > 2:
            raise NotQuadratic("it multiplies stacks of matrices")
        count, inner, width = (
            math.prod(first.shape[:-1]),
            first.shape[-1],
            math.prod(second.shape[1:]),
        )
        rows, columns = np.arange(count)[:, None], np.arange(width)[:, None]
        if not isinstance(first, Forms):
            i, k = np.nonzero(table := first.reshape(count, inner))
            self._spend(len(i) * width)
            return self.combined(
                second, k * width + columns, i * width + columns, table[i, k], shape
            )
        if not isinstance(second, Forms):
            k, j = np.nonzero(table := second.reshape(inner, width))
            self._spend(len(k) * count)
            return self.combined(first, rows * inner + k, rows * width + j, table[k, j], shape)
        self._spend(count * inner * width)
        i, j, k = np.indices((count, width, inner))
        products = self.multiplied(
            self.taken(first, i * inner + k), self.taken(second, k * width + j)
        )
        return self.combined(products, places(products), i * width + j, 1.0, shape)

    def terms(self, value: Any) -> tuple[Array, Array, Array, Array]:
        """The element, the two columns and the coefficient of each term. Some may be alike."""
        matrix = self.matrix(value)
        row, is_product = row_of_entries(matrix), matrix.indices >= self._linear
        plain = [each[~is_product] for each in (row, 0 * row, matrix.indices, matrix.data)]
        if not is_product.any():
            return plain[0], plain[1], plain[2], plain[3]
        product, row = matrix.indices[is_product] - self._linear, row[is_product]
        left, right = (sp.vstack(each, format="csr") for each in zip(*self._factors, strict=True))
        self._spend(
            np.diff(left.indptr)[product] @ np.diff(right.indptr)[product].astype(float) / 8
        )
        left = sp.csr_array(left[product])
        entry, keys, key = row_of_entries(left), np.arange(self._linear), left.indices
        if row.any():
            keys, key = np.unique(
                row[entry].astype(np.int64) * self._linear + key, return_inverse=True
            )
        weights = left.data * matrix.data[is_product][entry]
        table = sp.csr_array((weights, (key, product[entry])), (len(keys), right.shape[0])) @ right
        found = *np.divmod(keys[row_of_entries(table)], self._linear), table.indices, table.data
        element, u, v, bias = (np.r_[own, more] for own, more in zip(plain, found, strict=True))
        return element, u, v, bias

    def _sparse(self, data: Any, rows: Array, columns: Array, count: int) -> sp.csr_array:
        self._spend(len(rows))
        return sp.csr_array((np.full(len(rows), data), (rows, columns)), (count, self._width))

    def _spend(self, terms: float) -> None:
        self._left -= terms
        if self._left < 0:
            raise SizeLimitError(f"it would take more than {self._most:,.0f} terms")
