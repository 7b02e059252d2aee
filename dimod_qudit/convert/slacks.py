"""Each integer row as the penalty ``factor * (r - low) * (r - high)`` on its left side ``r``."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Rows
from dimod_qudit.program.presolve.simplify import extremes

ROLES = "slack", "excess", "shortfall"


class Slacks(NamedTuple):
    """Integers from 0 to ``span``, each added to one row's left side with a ``sign``.

    A slack fills the room under the row's upper side. The excess and the shortfall of a soft row
    take up its violation, at a ``cost`` per unit. The best value of each is the one that brings
    the left side nearest to ``target``.
    """

    row: Array
    role: Array
    sign: Array
    target: Array
    span: Array
    cost: Array


class Shapes(NamedTuple):
    """The two roots and the factor of each row's penalty, and which penalties are inexact."""

    low: Array
    high: Array
    factor: Array
    loose: Array


def add_slacks(rows: Rows, span: Array, unbalanced: bool) -> tuple[Slacks, Shapes]:
    """The narrowest slacks that the rows need, and the shapes of their penalties."""
    least, most = extremes(rows, span)
    low = np.minimum(np.maximum(rows.lower, least), rows.upper)
    high = np.maximum(np.minimum(rows.upper, most), low)
    width = high - low
    # No integer lies between two roots that are 1 apart, so these rows need no slack.
    narrow = rows.hard & (width == 1)
    loose = rows.hard & (width > 1) & unbalanced
    step = rows.reduce(np.maximum, np.abs(rows.matrix.data), 1)
    root = np.select([narrow, loose & (low > least), loose], [low, low, high - step], high)
    shapes = Shapes(root, high, 1 / np.select([narrow, loose], [2, step], 1), loose)

    priced = ~rows.hard & ~rows.squared
    spans = np.array([width * ~(narrow | loose), (most - high) * priced, (low - least) * priced])
    row, role = np.nonzero(spans.T > 0)
    sign, target = np.where(role == 1, -1.0, 1.0), np.where(role == 2, low[row], high[row])
    cost = np.where(role > 0, rows.weight[row], 0)
    return Slacks(row, role, sign, target, spans[role, row], cost), shapes


def with_slack_columns(rows: Rows, slacks: Slacks) -> sp.csr_array:
    """The rows' matrix with its columns in the order variables, slacks, products."""
    size, count = rows.num_variables, len(slacks.row)
    terms = rows.matrix.tocoo()
    row = np.r_[terms.row, slacks.row].astype(np.int32)
    column = np.r_[terms.col + count * (terms.col >= size), size + np.arange(count)]
    shape = len(rows), rows.matrix.shape[1] + count
    return sp.csr_array((np.r_[terms.data, slacks.sign], (row, column.astype(np.int32))), shape)
