"""Points that miss their constraints: how near each is, and how its discrete ones are mended."""

from itertools import pairwise

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program.program import Program


def hard_violations(program: Program, points: Array) -> Array:
    """By how much each point misses each hard row; 0 within the row's tolerance."""
    violations = program.rows.violations(points)
    violations *= program.rows.hard & (violations > program.rows.tolerance)
    return violations


def distances(program: Program, points: Array) -> tuple[Array, Array]:
    """Each point's total violation, and how many discrete constraints it breaks.

    As keys of ``np.lexsort`` they put the nearest miss first.
    """
    totals, broken = [], []
    for block in program.blocks(points):
        violations = hard_violations(program, block)
        totals.append(violations.sum(axis=1))
        broken.append(np.count_nonzero(violations[:, program.discrete], axis=1))
    return np.concatenate(totals), np.concatenate(broken)


def with_one_of_each(program: Program, points: Array) -> Array:
    """The points with one bit set in each discrete constraint.

    It is the one that adds least to the violation of the other rows, by their linear terms; of
    the bits that were set, if any were.
    """
    if not len(program.discrete):
        return points
    rows = program.rows
    groups = rows.matrix[program.discrete]
    columns, mended = rows.matrix.tocsc()[:, groups.indices], points.copy()
    for block in program.blocks(mended):
        activities = rows.activities(block)
        for first, end in pairwise(groups.indptr.tolist()):
            group, starts = groups.indices[first:end], columns.indptr[first : end + 1]
            if not len(broken := np.flatnonzero(block[:, group].sum(axis=1) != 1)):
                continue
            r, data = (each[starts[0] : starts[-1]] for each in (columns.indices, columns.data))
            bits, counts, places = block[np.ix_(broken, group)], np.diff(starts), np.ix_(broken, r)
            np.subtract.at(activities, places, bits.repeat(counts, axis=1) * data)
            before = activities[places]
            old, new = (
                np.maximum(np.maximum(rows.lower[r] - a, a - rows.upper[r]), 0) * rows.hard[r]
                for a in (before, before + data)
            )
            # Every bit has a term in the group's own row, so no stretch of this sum is empty.
            added = np.add.reduceat(new - old, starts[:-1] - starts[0], axis=1)
            added[(bits == 0) & bits.any(axis=1)[:, None]] = np.inf
            bits = np.arange(len(group)) == added.argmin(axis=1)[:, None]
            block[np.ix_(broken, group)] = bits
            np.add.at(activities, places, bits.repeat(counts, axis=1) * data)
    return mended
