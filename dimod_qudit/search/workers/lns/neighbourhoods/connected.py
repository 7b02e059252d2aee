"""The variables nearest to a few of them, or to the violated rows, in the constraint graph."""

import math

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program.misses import hard_violations
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.lns.neighbourhoods.base import Neighbourhood


class Connected(Neighbourhood):
    """A random ball, which is grown only as far as it is needed."""

    name = "connected neighbourhood"

    def choose(
        self, base: Solution, pool: SolutionPool, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The ball."""
        count = math.ceil(self.share * len(self.decisions))
        return nearest(self.problem, base, self.is_decision, count, rng), base.point


def nearest(
    problem: SearchProblem, base: Solution, is_wanted: Array, count: int, rng: np.random.Generator
) -> Array:
    """``count`` of the wanted variables, near violated rows or else near some that are not 0."""
    from dimod_qudit.search.workers.lns.dijkstra import grow

    graph, point = problem.shared(_graph), base.point
    if base.violation:
        seeds = len(point) + np.flatnonzero(hard_violations(problem.program, point[None])[0])
    else:
        drawn = rng.integers(len(point), size=2000)
        seeds = drawn[np.argsort(point[drawn] == 0, kind="stable")[: rng.integers(1, 4)]]
    ball, random = np.empty(count, np.int64), rng.integers(2**63, size=1, dtype=np.uint64)
    grow(*graph, *problem.own(_scratch), rng.permutation(seeds), is_wanted, ball, random)
    return ball


def prepare() -> None:
    """Load or compile the kernel."""
    from dimod_qudit.search.compile import jit
    from dimod_qudit.search.workers.lns.dijkstra import grow

    whole, real, flags = np.empty(0, np.int64), np.empty(0), np.empty(0, bool)
    graph, scratch = (whole, whole, real), (whole, real, whole, flags)
    jit.prepare(grow, *graph, *scratch, whole, flags, whole, np.empty(0, np.uint64))


def _scratch(problem: SearchProblem) -> tuple[Array, Array, Array, Array]:
    size = len(problem.shared(_graph)[0]) - 1
    return np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64), np.zeros(size, bool)


def _graph(problem: SearchProblem) -> tuple[Array, Array, Array]:
    """Variables, then rows, in CSR form. A step into a long row is long, as it says little."""
    rows, size = problem.program.rows, len(problem.program.variables)
    factors = np.r_[np.column_stack([np.arange(size)] * 2), rows.pairs][rows.matrix.indices]
    row, lengths = size + row_of_entries(rows.matrix), rows.each(np.diff(rows.matrix.indptr))
    is_product = rows.matrix.indices >= size
    column = np.r_[factors[:, 0], factors[is_product, 1]]
    row, lengths = np.r_[row, row[is_product]], np.r_[lengths, lengths[is_product]]
    u, v, _ = problem.program.objective.terms()
    degree = np.bincount(np.r_[u, v, column], minlength=size)
    # All members of a row are about equally far from it, so that rows are freed whole.
    steps = np.r_[np.sqrt(lengths), 1e-3 * degree[column], np.sqrt(degree[v]), np.sqrt(degree[u])]
    ends = np.r_[column, row, u, v].astype(np.int32), np.r_[row, column, v, u].astype(np.int32)
    graph = sp.csr_array((steps, ends), (size + len(rows),) * 2)
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data
