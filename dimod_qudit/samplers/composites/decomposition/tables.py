"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Program

# Moves stay where float64 holds every integer, even if the model gives no bound.
_FARTHEST = 2.0**53


class Columns(NamedTuple):
    """Sparse vector ``k`` has ``value[e]`` at ``indices[e]``, from ``e = start[k]``."""

    start: Array
    indices: Array
    value: Array

    @classmethod
    def of(cls, matrix: sp.csr_array | sp.csc_array) -> "Columns":
        """With fixed types, so that each kernel is compiled once."""
        start, index = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        return cls(start, index, matrix.data.astype(float))


class Table(NamedTuple):
    """The rows as terms ``value * x[variable] * x[partner]``, by variable and by row.

    A linear term's partner is a last, extra variable that is always 1.

    Attributes:
        unit: The spacing of each variable's values: 1, 2 for a spin, and 0 for a REAL.
        norm: Each row's largest coefficient.
    """

    by_variable: Columns
    variable_partner: Array
    by_row: Columns
    row_partner: Array
    lower: Array
    upper: Array
    unit: Array
    norm: Array

    @classmethod
    def of(cls, program: Program) -> "Table":
        rows, size = program.rows, len(program.variables)
        factors = np.vstack([np.c_[np.arange(size), np.full(size, size)], rows.pairs])
        (u, v), row = factors[rows.matrix.indices].T, row_of_entries(rows.matrix)
        mirrored = (v < size) & (u != v)
        variable, partner = np.r_[u, v[mirrored]], np.r_[v, u[mirrored]].astype(np.int32)
        row, value = np.r_[row, row[mirrored]], np.r_[rows.matrix.data, rows.matrix.data[mirrored]]

        def grouped(key: Array, count: int, index: Array) -> tuple[Columns, Array]:
            order = np.lexsort((index, key))
            start = np.searchsorted(key[order], np.arange(count + 1)).astype(np.int64)
            return Columns(start, index[order].astype(np.int32), value[order]), partner[order]

        norm = rows.reduce(np.maximum, np.abs(rows.matrix.data), 0.0)
        return cls(
            *grouped(variable, size, row),
            *grouped(row, len(rows), variable),
            np.where(np.isinf(program.lower), -_FARTHEST, program.lower),
            np.where(np.isinf(program.upper), _FARTHEST, program.upper),
            np.select([program.is_real, program.vartypes == "SPIN"], [0.0, 2.0], 1.0),
            np.where(norm > 0, norm, 1.0),
        )


class Rules(NamedTuple):
    """What a round asks of each row.

    A row is *broken* outside ``floor..ceiling``, give or take its ``tolerance``. Missing
    ``lower..upper`` has a *price*: ``weight`` times the violation, or times its square.
    """

    floor: Array
    ceiling: Array
    tolerance: Array
    lower: Array
    upper: Array
    weight: Array
    squared: Array


class Walk(NamedTuple):
    """A point ``x`` on its way from the ``centre``, with the rows' left sides at both."""

    x: Array
    activity: Array
    centre: Array
    centre_activity: Array
    random: Array

    @classmethod
    def at(cls, centre: Array, activity: Array, rng: np.random.Generator) -> "Walk":
        x, seed = np.r_[centre, 1.0], rng.integers(2**63, size=1, dtype=np.uint64)
        return cls(x, activity.copy(), x.copy(), activity.copy(), seed)
