"""Continuous reads: the gradient of a polynomial, and a noisy descent over the simplex."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from dimod_qudit.model.polynomial import Polynomial

_DENSE = 0.1  # From this share of entries, a dense product is the faster one.


class Gradient:
    """A matrix times the monomials that are left of each term when one factor is struck out."""

    def __init__(self, polynomial: Polynomial) -> None:
        indices, size = polynomial.indices, polynomial.num_variables
        indices = np.pad(indices, ((0, 0), (max(2 - indices.shape[1], 0), 0)))
        width = indices.shape[1]
        rests = np.concatenate([np.delete(indices, k, axis=1) for k in range(width)])
        keys = np.ravel_multi_index(tuple(rests.T), (size + 1,) * (width - 1))
        _, firsts, columns = np.unique(keys, return_index=True, return_inverse=True)
        entries = np.tile(polynomial.values, width), (indices.T.ravel(), columns)
        matrix = scipy.sparse.csr_array(entries, shape=(size + 1, len(firsts)))[1:]
        self._matrix = matrix.toarray() if matrix.nnz > _DENSE * size * len(firsts) else matrix
        self._factors = rests[firsts].T

    def at(self, points: np.ndarray) -> np.ndarray:
        """The gradient at each column."""
        points = np.vstack([np.ones(points.shape[1]), points])
        monomials = points[self._factors[0]]
        for factors in self._factors[1:]:
            monomials *= points[factors]
        return self._matrix @ monomials


def descend(
    polynomial: Polynomial, total: float, shots: int, reads: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """The reads after 0, 1, 2, ... steps of exponentiated gradient descent, from equal shares.

    After each step the shares are estimated from ``shots`` random draws. That blurs them, and a
    variable that gets no draw stays at 0, as most do in the recorded answers.
    """
    gradient, size = Gradient(polynomial), polynomial.num_variables
    shares, steepest = np.ones((reads, size)), np.full((reads, 1), np.finfo(float).tiny)
    while True:
        shares = rng.multinomial(shots, shares / shares.sum(axis=1, keepdims=True)) / shots
        yield total * shares
        slopes = gradient.at(total * shares.T).T
        slopes -= slopes.min(axis=1, keepdims=True)
        # The steps shrink near a minimum, since they are measured by the steepest slope so far.
        steepest = np.maximum(steepest, slopes.max(axis=1, keepdims=True))
        shares *= np.exp(-slopes / steepest)
