"""Programs so small that trying every point is quicker than starting a search."""

import math

import numpy as np

from dimod_qudit.program import Program
from dimod_qudit.search.pool import POOL_SIZE, Solution
from dimod_qudit.search.run import SearchResult

# Points times terms: some tens of milliseconds.
MOST_WORK = 2**21
ENUMERATION = "enumeration"


def enumerated(program: Program, min_distance: int = 1) -> SearchResult | None:
    """The best points that far apart, and a proof; None if it is continuous or too large."""
    levels = program.upper - program.lower + 1
    terms = len(program.costs()) + program.rows.matrix.nnz + 1
    if program.is_real.any() or np.log2(levels).sum() > math.log2(MOST_WORK / terms):
        return None
    shape = levels.astype(int).tolist()
    points = np.indices(shape).reshape(len(shape), math.prod(shape)).T + program.lower
    energies, _, feasible = program.score(points)
    left = np.flatnonzero(feasible)[np.argsort(energies[feasible], kind="stable")]
    left, found = left[:POOL_SIZE] if min_distance == 1 else left, list[Solution]()
    while len(left) and len(found) < POOL_SIZE:
        found.append(Solution(0.0, float(energies[left[0]]), points[left[0]]))
        left = left[np.count_nonzero(points[left] != points[left[0]], axis=1) >= min_distance]
    if not found:
        return SearchResult([], "infeasible", math.inf)
    return SearchResult(found, "optimal", found[0].energy, ENUMERATION)
