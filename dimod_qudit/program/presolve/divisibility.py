"""Equalities that no integers meet, however large: branching would never end on these."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from dimod_qudit.program.rows import Rows

# Steps of the elimination: some tens of milliseconds.
_MOST_WORK = 10**5


def lack_whole_solutions(rows: Rows) -> bool:
    """Whether the presolved equalities of whole numbers are proven to have no integer solution.

    Euclid's algorithm on the columns leaves each equality with one variable, as in the Hermite
    normal form. Its coefficient must divide the right side. A product counts as a variable.
    """
    rows = rows.select(np.flatnonzero((rows.lower == rows.upper) & (rows.tolerance == 0)))
    if (work := rows.matrix.nnz) > _MOST_WORK:
        return False
    matrix, sides = rows.matrix.tocsc(), list(map(int, rows.upper))
    entries = list(zip(matrix.indices.tolist(), map(int, matrix.data), strict=True))
    waiting = defaultdict[int, list[dict[int, int]]](list)  # the columns, by their first row
    for column in filter(None, (dict(entries[a:b]) for a, b in pairwise(matrix.indptr))):
        waiting[min(column)].append(column)
    for r in range(len(sides)):
        columns = waiting.pop(r, [])
        while len(columns) > 1:
            pivot, *others = sorted(columns, key=lambda column: (abs(column[r]), len(column)))
            columns = [pivot]
            for column in others:
                times = column[r] // pivot[r]
                for i, a in pivot.items():
                    if value := column.pop(i, 0) - times * a:
                        column[i] = value
                if column:
                    (columns if r in column else waiting[min(column)]).append(column)
                if (work := work + len(pivot) * (1 + times.bit_length() // 64)) > _MOST_WORK:
                    return False
        times, rest = divmod(sides[r], columns[0][r]) if columns else (0, sides[r])
        if rest:
            return True
        for i, a in columns[0].items() if columns else ():
            sides[i] -= times * a
    return False
