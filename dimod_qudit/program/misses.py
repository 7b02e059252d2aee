"""Points that miss their constraints: how near each is, and how its discrete ones are mended."""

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
    columns, starts = rows.matrix.tocsc(), rows.matrix.indptr
    groups = [rows.matrix.indices[starts[r] : starts[r + 1]] for r in program.discrete.tolist()]
    mended = points.copy()
    for block in program.blocks(mended):
        activities = rows.activities(block)
        for group in groups:
            if not len(broken := np.flatnonzero(block[:, group].sum(axis=1) != 1)):
                continue
            terms, bits = columns[:, group], block[np.ix_(broken, group)]
            activities[broken] -= bits @ terms.T
            r, before = terms.indices, activities[np.ix_(broken, terms.indices)]
            old, new = (
                np.maximum(np.maximum(rows.lower[r] - a, a - rows.upper[r]), 0) * rows.hard[r]
                for a in (before, before + terms.data)
            )
            # Every bit has a term in the group's own row, so no stretch of this sum is empty.
            added = np.add.reduceat(new - old, terms.indptr[:-1], axis=1)
            added[(bits == 0) & bits.any(axis=1)[:, None]] = np.inf
            bits = np.arange(len(group)) == added.argmin(axis=1)[:, None]
            block[np.ix_(broken, group)] = bits
            activities[broken] += (1.0 * bits) @ terms.T
    return mended
