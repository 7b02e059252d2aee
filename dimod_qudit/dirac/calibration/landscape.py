"""A polynomial of any degree, laid out for the kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components


class TermIndex(NamedTuple):
    """The terms of each variable, and the variables of each connected part.

    A factor is a position in the state. That holds the number one, then the variables, then an
    indicator (a time bin) for each value above 0 of each variable.

    Attributes:
        levels: Of each variable.
        bins: The position of each variable's first indicator.
        starts: Variable ``i`` is in ``terms[starts[i]:starts[i + 1]]``.
        terms, factors: The number of each such term, and its factors.
        part_starts: Part ``p`` has the variables ``members[part_starts[p]:part_starts[p + 1]]``.
    """

    levels: np.ndarray
    bins: np.ndarray
    starts: np.ndarray
    terms: np.ndarray
    factors: np.ndarray
    part_starts: np.ndarray
    members: np.ndarray

    @classmethod
    def of(cls, factors: np.ndarray, levels: np.ndarray) -> TermIndex:
        """From one row of factors for each term."""
        size, levels = len(levels), np.asarray(levels, np.int64)
        owner = np.r_[-1, np.arange(size), np.repeat(np.arange(size), levels - 1)]
        term, position = np.nonzero(factors)
        entries = np.ones(len(term)), (owner[factors[term, position]], term)
        holds = sp.csr_array(entries, shape=(size, len(factors)))
        # Unlike csr_array, csr_matrix picks the 32-bit indices that csgraph needs in SciPy 1.11.
        ties = (holds @ holds.T).tocoo()
        graph = sp.csr_matrix((ties.data, (ties.row, ties.col)), ties.shape)
        _, part = connected_components(graph, directed=False)
        arrays = (
            levels,
            1 + size + np.cumsum(levels - 1) - (levels - 1),
            holds.indptr,
            holds.indices,
            factors[holds.indices],
            np.r_[0, np.cumsum(np.bincount(part))],
            np.argsort(part, kind="stable"),
        )
        return cls(*(np.ascontiguousarray(array, np.int64) for array in arrays))
