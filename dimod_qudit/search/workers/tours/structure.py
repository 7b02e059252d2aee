"""Finding a tour in an assignment: its products join each position only to the next one."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.assignment.structure import FORBIDDEN, Assignment, find_assignment

# The least share of the products that are legs, and the most by which legs may differ.
_MOSTLY, _VARIATION = 0.9, 0.2
# Swaps solve a shorter tour at once.
_FEWEST_CITIES = 6


class Legs(NamedTuple):
    """What all threads share.

    Attributes:
        lengths: From each city to each. An open path has one more city, which joins its ends.
        nearest: The other cities, from near to far.
        scale: What it typically costs to pass over a city's nearest few.
    """

    lengths: Array
    nearest: Array
    scale: float
    is_symmetric: bool


class Route(NamedTuple):
    """What one thread changes; ``position`` is the inverse of ``order``."""

    order: Array
    position: Array
    best: Array
    spare: Array


class Tour(NamedTuple):
    """``cells[city, k]`` is the bit that makes a city the ``k``-th to be visited."""

    cells: Array
    legs: Legs

    def points(self, order: Array, rest: Array) -> Array:
        """The points that take the same legs, with the other variables as in ``rest``.

        They begin at each city and go either way, as far as the legs and the cells allow.
        """
        size = len(self.cells)
        ways = np.array([order, order[::-1]][: 1 + self.legs.is_symmetric])
        turns = (np.arange(len(order))[:, None] + np.arange(len(order))) % len(order)
        orders = ways[:, turns].reshape(-1, len(order))
        if len(order) > size:
            orders = orders[orders[:, -1] == size, :size]
        chosen = self.cells[orders, np.arange(size)]
        missing = (chosen == FORBIDDEN).sum(axis=1)
        chosen = chosen[missing == missing.min()]
        points = np.tile(rest, (len(chosen), 1))
        points[:, self.cells[self.cells >= 0]] = 0
        points[np.nonzero(chosen >= 0)[0], chosen[chosen >= 0]] = 1
        return points


def find(objective: Quadratic, grid: Assignment) -> Tour | None:
    """The closed tour or open path in a square assignment, whichever family its positions are."""
    side = len(grid.cells)
    if min(grid.height, grid.width) < max(side, _FEWEST_CITIES):
        return None
    if not side**2 <= objective.matrix.nnz <= 3 * side**3:
        return None
    item, place = grid.coordinates(len(objective.linear))
    u, v, bias = objective.terms()
    is_leg = (item[u] != item[v]) & (place[u] != place[v]) & (np.minimum(item[u], item[v]) >= 0)
    u, v, bias = u[is_leg], v[is_leg], bias[is_leg]
    for cells, city, position in (grid.cells, item, place), (grid.cells.T, place, item):
        counts = np.bincount(position[u] * side + position[v], minlength=side**2)
        counts = counts.reshape(side, side) + counts.reshape(side, side).T
        is_next = counts > counts.max() / 2
        if counts[is_next].sum() < _MOSTLY * counts.sum() or (path := _path(is_next)) is None:
            continue
        cells, rank, is_closed = cells[:, path], np.argsort(path), is_next[path[0], path[-1]]
        steps = (rank[position[v]] - rank[position[u]]) % side
        forth, back = steps == 1, steps == side - 1
        pairs = np.r_[city[u[forth]] * side + city[v[forth]], city[v[back]] * side + city[u[back]]]
        lengths = _lengths(pairs, np.r_[bias[forth], bias[back]], cells >= 0, is_closed)
        if lengths is not None:
            costs = (objective.linear + objective.matrix.diagonal())[cells.clip(0)]
            return Tour(cells, _legs(lengths if is_closed else _closed(lengths, costs, cells)))
    return None


def _path(is_next: Array) -> Array | None:
    """The positions in order, if they form one path or cycle."""
    from scipy.sparse.csgraph import depth_first_order

    degrees = is_next.sum(axis=1)
    if degrees.max() > 2:
        return None
    order = depth_first_order(sp.csr_matrix(is_next), degrees.argmin())[0]
    return order if len(order) == len(degrees) else None


def _lengths(pairs: Array, biases: Array, is_allowed: Array, is_closed: bool) -> Array | None:
    """Each leg's mean over the positions, unless it depends much on them."""
    side, here = len(is_allowed), is_allowed.astype(float)
    following = np.roll(here, -1, axis=1)
    following[:, -1] *= is_closed
    counts = np.maximum(here @ following.T, 1).ravel()
    means = np.bincount(pairs, biases, side**2) / counts
    squares = biases @ biases
    if squares - counts @ means**2 > _VARIATION**2 * squares:
        return None
    return means.reshape(side, side)


def _closed(lengths: Array, costs: Array, cells: Array) -> Array:
    """With a depot, whose legs are what it costs a city more to come first or last."""
    inner = cells[:, 1:-1] >= 0
    usual = (costs[:, 1:-1] * inner).sum(axis=1) / np.maximum(inner.sum(axis=1), 1)
    ends, is_allowed = costs[:, [0, -1]] - usual[:, None], cells[:, [0, -1]] >= 0
    ends -= np.where(is_allowed, ends, np.inf).min(axis=0)
    ends[~is_allowed] = len(cells) * np.ptp(lengths) + ends[is_allowed].max()
    closed = np.pad(lengths, (0, 1))
    closed[-1, :-1], closed[:-1, -1] = ends.T
    return closed


def _legs(lengths: Array) -> Legs:
    size = len(lengths)
    nearest = np.argsort(lengths + np.diag(np.full(size, np.inf)), axis=1)[:, :-1]
    ranked = np.take_along_axis(lengths, nearest, axis=1)
    scale = np.median(ranked[:, min(6, size // 2)] - ranked[:, 0]) or lengths.std()
    is_symmetric = np.allclose(lengths, lengths.T, rtol=0, atol=1e-6 * scale)
    lengths = (lengths + lengths.T) / 2 if is_symmetric else lengths
    return Legs(lengths.copy(), nearest.copy(), float(scale), bool(is_symmetric))


def find_tour(problem: SearchProblem) -> Tour | None:
    """For :meth:`Task.shared`."""
    found = problem.shared(find_assignment)
    return found and find(problem.shared(Engine).reduced.objective, found)
