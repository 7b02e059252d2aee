"""A quadratic function of bits as a weighted graph."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic


class WeightedGraph(NamedTuple):
    """``linear @ x + x @ matrix @ x / 2``, with a symmetric CSR matrix whose diagonal is empty."""

    linear: Array
    starts: Array
    neighbours: Array
    weights: Array

    @classmethod
    def of(cls, objective: Quadratic) -> "WeightedGraph":
        """A function without squares, less its offset."""
        matrix = objective.matrix + objective.matrix.T
        indices = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        return cls(objective.linear, *indices, matrix.data)
