"""Sparse matrices and graphs from lists of entries."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array


def matrix_of(
    row: Array, column: Array, shape: tuple[int, int], data: Array | float = 1.0
) -> sp.csr_array:
    """Entries at one place are added. SciPy 1.11 needs 32-bit indices for its graphs."""
    places = np.asarray(row, np.int32), np.asarray(column, np.int32)
    matrix = sp.csr_array((np.broadcast_to(data, len(row)).astype(float), places), shape)
    matrix.eliminate_zeros()
    return matrix


def components(first: Array, second: Array, size: int, connection: str = "weak") -> Array:
    """The number of each node's component, in the graph of these edges."""
    graph = matrix_of(first, second, (size, size))
    return sp.csgraph.connected_components(graph, connection=connection)[1]
