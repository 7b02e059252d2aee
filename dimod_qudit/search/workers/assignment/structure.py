"""Finding two crossing families of one-hot rows, whose points are permutations.

One family gives each item a place, and the other each place an item. Dummy items and places make
the grid square where a row may stay empty, so that every move is a swap of two items' places.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Program
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem

#: In ``cells``: a pair that sets no bit, and a pair that is not allowed.
EMPTY, FORBIDDEN = -1, -2
# Swaps are mostly forbidden in a grid with more cells than this for each bit.
_SPARSEST = 32
# With fewer items, any chain finds the swap.
_SMALLEST = 3
# Swaps do little for a model of which fewer bits are assigned. With this share of the rows, the
# others are mere side constraints.
_LEAST_BITS, _MOST_ROWS = 0.3, 0.8


class Assignment(NamedTuple):
    """A square grid of bits, of which a permutation ``places`` sets ``cells[i, places[i]]``.

    :meth:`point` maps a permutation to a point, and :meth:`places` a point to a permutation.
    A swap of items ``i`` and ``k`` clears their two cells and sets ``cells[i, places[k]]`` and
    ``cells[k, places[i]]``. It changes nothing if both items, or both places, are dummies.

    Attributes:
        cells: The index of a variable, or ``EMPTY`` or ``FORBIDDEN``. A row's slack bit fills the
            cells that the row shares with dummies.
        height, width: The items and places from these on are dummies.
        rows: The rows that hold for every permutation without a forbidden cell. The program may
            have other rows and other variables.
    """

    cells: Array
    height: int
    width: int
    rows: Array

    @property
    def bits(self) -> Array:
        """The variables in the grid, in order."""
        return np.unique(self.cells[self.cells >= 0])

    def coordinates(self, size: int) -> tuple[Array, Array]:
        """The item and the place of each of ``size`` variables; -1 for slack bits and others."""
        item, place = np.full((2, size), -1, np.int32)
        i, j = np.nonzero(self.cells[: self.height, : self.width] >= 0)
        item[self.cells[i, j]], place[self.cells[i, j]] = i, j
        return item, place

    def point(self, places: Array, rest: Array) -> Array:
        """The point of a permutation, with the variables outside the grid as in ``rest``."""
        point, chosen = rest.copy(), self.cells[np.arange(len(places)), places]
        point[self.cells[self.cells >= 0]] = 0
        point[chosen[chosen >= 0]] = 1
        return point

    def places(self, point: Array) -> Array:
        """The allowed permutation nearest to any point, which may be fractional or random."""
        return cheapest(np.where(self.cells >= 0, 0.5 - point[self.cells.clip(0)], 0), self.cells)


class AssignmentTables(NamedTuple):
    """An assignment as the kernel reads it.

    Attributes:
        others: The variables outside it.
        has_inner_terms: Whether the objective may have a square of one of its bits, or a product
            of two that are never set together.
    """

    cells: Array
    height: int
    width: int
    own_rows: Array
    other_rows: Array
    others: Array
    has_inner_terms: bool


class Permutation(NamedTuple):
    """What one thread changes.

    Attributes:
        pairs: Above its diagonal, what each swap costs beyond the slopes of its bits.
        banned_until: The step from which each item may take each place again.
        held, slopes: The slope of each item's own bit, and of every variable.
    """

    places: Array
    pairs: Array
    banned_until: Array
    held: Array
    slopes: Array

    @classmethod
    def blank(cls, side: int, size: int) -> "Permutation":
        """For a grid with this side, in a program of ``size`` variables."""
        places, square = np.zeros(side, np.int64), np.zeros((side, side))
        return cls(places, square, square.astype(np.int64), np.zeros(side), np.zeros(size))


def tabulate(program: Program, found: Assignment) -> AssignmentTables:
    """The kernel's tables for a program's assignment."""
    size, bits, matrix = len(program.variables), found.bits, program.objective.matrix
    item, place = found.coordinates(size)
    counts = np.diff(matrix.indptr)
    is_inner = item.repeat(counts) == item[matrix.indices]
    is_inner |= place.repeat(counts) == place[matrix.indices]
    has_slacks = len(bits) > np.count_nonzero(item >= 0)
    return AssignmentTables(
        found.cells.astype(np.int32),
        found.height,
        found.width,
        found.rows.astype(np.int64),
        np.setdiff1d(np.arange(len(program.rows), dtype=np.int64), found.rows),
        np.setdiff1d(np.arange(size, dtype=np.int64), bits),
        bool(has_slacks or is_inner.any()),
    )


def cheapest(costs: Array, cells: Array) -> Array:
    """The permutation of least cost, with as few forbidden cells as can be."""
    from scipy.optimize import linear_sum_assignment

    barrier = len(costs) * (np.ptp(costs) + 1) + costs.max()
    return linear_sum_assignment(np.where(cells == FORBIDDEN, barrier, costs))[1]


def find(program: Program) -> Assignment | None:
    """The assignment in a program, in whatever order, sign and scale its rows are written."""
    rows, size = program.rows, len(program.variables)
    if len(rows) < 2 * _SMALLEST or rows.matrix.nnz < 2 * _SMALLEST**2 - 2 * _SMALLEST:
        return None
    is_limit, is_one_hot = program.rows.one_hot(program.is_bit)
    if is_limit.sum() < 2 * _SMALLEST:
        return None
    candidates, lengths = np.flatnonzero(is_limit), np.diff(rows.matrix.indptr)
    uses = np.bincount(rows.matrix.indices[rows.each(is_limit)])
    most = 2 * math.isqrt(_SPARSEST * np.count_nonzero(uses > 1))
    candidates = candidates[np.lexsort((-lengths[candidates], ~is_one_hot[candidates]))][:most]
    sides = _two_families(rows.matrix[candidates], size)
    items, places = candidates[sides == 0], candidates[sides == 1]
    if min(len(items), len(places)) < _SMALLEST:
        return None
    return _grid(rows.matrix, size, items, places, is_one_hot)


def _two_families(matrix: sp.csr_array, size: int) -> Array:
    """Each row's family, 0 or 1; or -1 if it does not fit those before it.

    Rows of one family share no bit, and rows of different families at most one.
    """
    count = matrix.shape[0]
    owner, uses = np.zeros(size, int), np.zeros(size, np.int8)
    sides, component = np.full(count, -1), np.arange(count)
    for r in range(count):
        bits = matrix.indices[matrix.indptr[r] : matrix.indptr[r + 1]]
        if uses[bits].max() > 1:
            continue
        crossed = owner[bits[uses[bits] == 1]]
        flipped = np.zeros(count, bool)
        flipped[component[crossed[sides[crossed] == 0]]] = True
        if flipped[component[crossed[sides[crossed] == 1]]].any():
            continue
        if len(set(crossed.tolist())) < len(crossed):
            continue
        sides[flipped[component]] ^= 1
        flipped[component[crossed]] = True
        component[flipped[component]] = r
        sides[r], owner[bits] = 0, r
        uses[bits] += 1
    # Separate assignments must agree on which side the rows that cannot all be filled are.
    surplus = np.bincount(component, (sides == 0) * 1.0 - (sides == 1), count)
    sides[(surplus[component] > 0) & (sides >= 0)] ^= 1
    return sides


def _grid(
    matrix: sp.csr_array, size: int, items: Array, places: Array, is_one_hot: Array
) -> Assignment | None:
    item, place = _owners(matrix[items], size), _owners(matrix[places], size)
    crossing = np.flatnonzero((item >= 0) & (place >= 0))
    if len(crossing) < _SMALLEST * (_SMALLEST - 1):
        return None
    # Rows that cross nothing are left to the other rows.
    (used_items, i), (used_places, j) = (
        np.unique(owner[crossing], return_inverse=True) for owner in (item, place)
    )
    item[crossing] = place[crossing] = -1
    idle_item, is_item_met = (a[used_items] for a in _when_idle(item, is_one_hot[items]))
    idle_place, is_place_met = (a[used_places] for a in _when_idle(place, is_one_hot[places]))
    height, width = len(used_items), len(used_places)
    side = min(width + (idle_item != FORBIDDEN).sum(), height + (idle_place != FORBIDDEN).sum())
    if min(height, width) < _SMALLEST or side < max(height, width):
        return None
    if side**2 > _SPARSEST * len(crossing):
        return None
    cells = np.full((side, side), EMPTY)
    cells[:height, :width] = FORBIDDEN
    cells[i, j] = crossing
    cells[:height, width:], cells[height:, :width] = idle_item[:, None], idle_place
    is_forbidden = cells == FORBIDDEN
    if is_forbidden.any() and is_forbidden[range(side), cheapest(0.0 * cells, cells)].any():
        return None
    met = np.r_[items[used_items][is_item_met], places[used_places][is_place_met]]
    return Assignment(cells, height, width, np.sort(met))


def _owners(family: sp.csr_array, size: int) -> Array:
    owner = np.full(size, -1)
    owner[family.indices] = row_of_entries(family)
    return owner


def _when_idle(owner: Array, is_one_hot: Array) -> tuple[Array, Array]:
    """What each row sets if it crosses no other, and whether that settles the row.

    ``owner`` is the row of each bit that is in no other row of the grid.
    """
    lone = np.flatnonzero(owner >= 0)
    counts = np.bincount(owner[lone], minlength=len(is_one_hot))
    slack = np.full(len(is_one_hot), FORBIDDEN)
    slack[owner[lone]] = lone
    is_whole = is_one_hot & (counts <= 1)
    return np.where(is_whole, slack, EMPTY), is_whole | (counts == 0)


def find_assignment(problem: SearchProblem) -> Assignment | None:
    """For :meth:`Task.shared`: the assignment in what the kernels search."""
    engine = problem.shared(Engine)
    return None if engine.is_free else find(engine.reduced)


def coverage(problem: SearchProblem) -> float:
    """The share of the model that is an assignment, by its variables and its rows."""
    found, program = problem.shared(find_assignment), problem.shared(Engine).reduced
    if found is None or (share := len(found.bits) / len(program.variables)) < _LEAST_BITS:
        return 0.0
    return share * min(len(found.rows) / len(program.rows) / _MOST_ROWS, 1)


def is_quadratic_assignment(problem: SearchProblem) -> bool:
    """Whether the model is little else than an assignment with a quadratic objective."""
    return coverage(problem) ** 2 > 0.2 and problem.shared(Engine).reduced.objective.matrix.nnz > 0
