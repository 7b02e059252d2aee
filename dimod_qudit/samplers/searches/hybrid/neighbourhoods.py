"""Which integers a step of large neighbourhood search sets free.

Each neighbourhood ranks the variables, and the search frees as many of the first as it can
solve for in good time.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Program
from dimod_qudit.samplers.searches.portfolio import Found


class Relaxation(NamedTuple):
    """The optimum of the linear relaxation, and each variable's reduced cost there."""

    point: Array
    prices: Array


class Neighbourhoods:
    """Each public method gives a rank to every variable; the lowest are freed first."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.relaxation: Relaxation | None = None

    def connected(self, elite: list[Found], rng: np.random.Generator) -> Array:
        """The variables nearest to one of them, or to a violated row, along rows and products."""
        size, rows, (miss, _, point) = len(elite[0].point), self._program.rows, elite[0]
        graph = self._graph.copy()
        # All members of a row are equally far from it, so that rows are freed whole.
        graph.data *= rng.exponential(size=graph.shape[0])[graph.indices] + 0.05
        seeds = np.flatnonzero(point) if point.any() else np.arange(size)
        if miss:
            is_broken = rows.hard & (rows.violations(point[None])[0] > rows.tolerance)
            seeds = size + np.flatnonzero(is_broken)
        chosen = seeds if miss else rng.choice(seeds, rng.integers(1, 4))
        distances = sp.csgraph.dijkstra(graph, indices=chosen, min_only=True)[:size]
        return np.minimum(distances, 1e9) * (1 + 1e-6 * rng.random(size))

    def released(self, elite: list[Found], rng: np.random.Generator) -> Array:
        """Every variable at 0, which can take the place of some related ones that are not."""
        is_set = elite[0].point != 0
        ranks = self.connected(elite, rng) if rng.random() < 0.5 else rng.random(len(is_set))
        return np.where(is_set, ranks, -np.inf)

    def scattered(self, elite: list[Found], rng: np.random.Generator) -> Array:
        """Where the incumbent differs from another good point, then at random."""
        point = elite[0].point
        ranks = rng.random(len(point)) * np.where(point, _share_set(point), 1)
        return ranks - (point != elite[rng.integers(min(len(elite), 6))].point)

    def priced(self, elite: list[Found], rng: np.random.Generator) -> Array:
        """Where the incumbent differs from the relaxation, then by least reduced cost."""
        assert self.relaxation is not None
        (values, prices), size = self.relaxation, len(self.relaxation.point)
        held = np.rint(values) if not elite or elite[0].miss else elite[0].point
        prices = np.abs(prices) + 1e-6 * np.abs(prices).mean() + 1e-300
        ranks = np.log(prices) + rng.normal(size=size) / 2
        return np.where(np.abs(values - held) > 1e-6, rng.random(size) - 1e4, ranks)

    @cached_property
    def _graph(self) -> sp.csr_array:
        """Variables, then rows. A step into a long row is long, as it says little."""
        rows, size = self._program.rows, len(self._program.variables)
        factors = np.r_[np.column_stack([np.arange(size)] * 2), rows.pairs][rows.matrix.indices]
        row, lengths = size + row_of_entries(rows.matrix), rows.each(np.diff(rows.matrix.indptr))
        is_product = rows.matrix.indices >= size
        column = np.r_[factors[:, 0], factors[is_product, 1]]
        row, lengths = np.r_[row, row[is_product]], np.r_[lengths, lengths[is_product]]
        u, v, _ = self._program.objective.terms()
        degree = np.bincount(np.r_[u, v, column], minlength=size)
        steps = np.r_[
            np.sqrt(lengths), 1e-3 * degree[column], np.sqrt(degree[v]), np.sqrt(degree[u])
        ]
        ends = np.r_[column, row, u, v].astype(np.int32), np.r_[row, column, v, u].astype(np.int32)
        return sp.csr_array((steps, ends), (size + len(rows),) * 2)


def _share_set(point: Array) -> float:
    """A factor that frees the few variables that are set about as often as the many at 0."""
    return float(np.clip(4 * np.count_nonzero(point) / len(point), 0.25, 1))
