"""The rows that an order's own moves may break, as far as its bits tell."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program


class Sides(NamedTuple):
    """For each choice, its entries in rows that are scaled so that a violation of 1 is typical.

    Attributes:
        ends: The lower and the upper side of each row.
    """

    starts: Array
    rows: Array
    data: Array
    ends: Array


def side_rows(
    program: Program, values: sp.csr_array, is_known: Array, offset: Array | None = None
) -> Sides:
    """The known variables are ``offset`` plus the ``values`` of each choice that is made.

    The others count as far towards meeting each row as their bounds allow. Rows that hold two or
    more wide variables are left to the arcs.
    """
    rows, size = program.rows, len(is_known)
    is_wide = np.r_[~program.is_bit & ~is_known, np.ones(len(rows.pairs), bool)]
    rows = rows.select(np.flatnonzero(rows.reduce(np.add, 1 * is_wide[rows.matrix.indices], 0) < 2))
    held = np.zeros(size) if offset is None else offset
    least, most = rows.activity_bounds(*np.where(is_known, held, [program.lower, program.upper]))
    ends = np.array([rows.lower - most - rows.tolerance, rows.upper - least + rows.tolerance])
    matrix = sp.csr_array(rows.matrix[:, :size] @ values.T)
    rises, falls = (
        part @ np.ones(part.shape[1]) for part in (matrix.maximum(0), matrix.minimum(0))
    )
    kept = np.flatnonzero(((falls < ends[0]) | (rises > ends[1])) & (rises > falls))
    unit = (rises - falls)[kept] / np.diff(matrix.indptr)[kept]
    matrix = matrix[kept].tocsc()
    starts, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return Sides(starts, indices, matrix.data / unit[indices], (ends[:, kept] / unit).T.copy())
