"""The couplings of a function of bits, and the squares that are taken out of them."""

import time
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, fold, row_of_entries

# The shares by which rounding, and the objective's own terms, may change a penalty's couplings.
EXACT, NOISE = 1e-9, 0.25
# A block is judged by this many of its rows.
SAMPLE = 24


class Square(NamedTuple):
    """``weight * (coefficients @ x[members] - side) ** 2``, with whole coefficients.

    Attributes:
        side: NaN unless a slack bit shows it.
        is_tangled: Whether its bits have more couplings of the same size, which form no cliques.
    """

    members: Array
    coefficients: Array
    weight: float
    side: float = np.nan
    is_tangled: bool = False


class Couplings:
    """A symmetric matrix with an empty diagonal, from which squares are taken."""

    def __init__(self, matrix: sp.csr_array, group: Array, deadline: float) -> None:
        matrix.sort_indices()
        #: The model's own one-hot row of each bit, or -1. Couplings within one say nothing.
        self.group, self._deadline = group, deadline
        self.size, self.starts, self.columns = matrix.shape[0], matrix.indptr, matrix.indices
        self.degrees = np.diff(matrix.indptr)
        self._keys = row_of_entries(matrix) * np.int64(self.size) + matrix.indices
        # The last entry stands for every pair without a coupling.
        self.values = np.r_[matrix.data, 0.0]
        #: The pairs within a clique that has been found, whose values say nothing more.
        self.is_covered = np.zeros(len(self.values), bool)

    def around(self, u: int) -> tuple[Array, Array]:
        """The neighbours of a bit, and the places of their couplings."""
        self.check_time()
        places = np.arange(self.starts[u], self.starts[u + 1])
        places = places[self.values[places] != 0]
        return self.columns[places], places

    def places(self, some: Array, others: Array) -> Array:
        """Where each pair of a block is kept."""
        keys = some[:, None] * np.int64(self.size) + others
        places = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[places] == keys, places, -1)

    def largest(self) -> Array:
        """The size of each bit's largest coupling outside the cliques."""
        return fold(np.maximum, self.starts, np.abs(self.values[:-1]) * ~self.is_covered[:-1], 0)

    def check_time(self) -> None:
        """Raise ``TimeoutError`` after the deadline."""
        if time.perf_counter() > self._deadline:
            raise TimeoutError

    def take(self, square: Square) -> None:
        """Cover a clique, whose weight is not known exactly; subtract any other square."""
        if (square.coefficients == 1).all():
            self.is_covered[self.places(square.members, square.members)] = True
            self.is_covered[-1] = False
        else:
            self.subtract(square)

    def subtract(self, square: Square) -> None:
        """Take a square's couplings out."""
        places = self.places(square.members, square.members)
        block = 2 * square.weight * np.outer(square.coefficients, square.coefficients)
        rest = self.values[places] - block
        self.values[places] = rest * (np.abs(rest) > 1e-12 * np.abs(block))
        self.values[-1] = 0


def commonest(values: Array) -> tuple[float, float]:
    """The value that most of them have but for rounding, and the share that has it."""
    ranked = np.sort(values)
    edges = np.flatnonzero(np.r_[True, np.diff(ranked) > 1e-13 * np.abs(ranked[1:]), True])
    k = np.diff(edges).argmax()
    return float(ranked[edges[k]]), (edges[k + 1] - edges[k]) / len(ranked)
