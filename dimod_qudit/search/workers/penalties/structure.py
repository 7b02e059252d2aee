"""Recovering the constraints that were written into an objective as penalties.

Each row ``lower <= s <= upper`` that is recovered has sides at most 1 apart, and takes a multiple
of ``(s - lower) * (s - upper)`` out of the objective. That is 0 wherever the row holds, so the
energies agree there however wrong the guess. The best point may still break a row.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, fold, row_of_entries
from dimod_qudit.program import Program, Rows
from dimod_qudit.search.workers.penalties import squares
from dimod_qudit.search.workers.penalties.couplings import Couplings, Square

# How far the objective's own terms may shift the estimate of an equality's side.
_SHIFT = 0.3
# The model's own one-hot rows count as penalties this many times heavier than any other.
_HARD = 100.0


def recover(program: Program, deadline: float = math.inf) -> Program | None:
    """The program with the penalties on its bits as hard rows, or None if none are found.

    It has the same variables, slack bits included, so a point of either is a point of the other.
    Its rows follow the program's own. At every point that satisfies its rows, it has the
    program's energy; elsewhere it has not, so score points with the program itself. Its optimum,
    bounds and infeasibility say nothing about the program's.

    Only bits are looked at: give it spins as bits, as presolve does. It gives up at ``deadline``,
    a reading of ``time.perf_counter()``.
    """
    try:
        return _recovered(program, deadline)
    except TimeoutError:
        return None


def _recovered(program: Program, deadline: float) -> Program | None:
    if program.objective.matrix.nnz < 3 or not program.is_bit.any():
        return None
    linear, half = _on_bits(program)
    if half.nnz < 3 or not squares.are_likely(half) or _is_spin_glass(program, linear, half):
        return None
    size, whole = len(linear), sp.csr_array(half + half.T)
    groups, group = _groups(program), np.full(size, -1)
    group[groups.indices] = row_of_entries(groups)
    couplings = Couplings(whole, group, deadline)
    slacked = squares.with_slacks(couplings, linear)
    if groups.nnz and (inner := _inner_pairs(groups, whole)) is not None:
        rest = sp.csr_array((couplings.values[:-1], whole.indices, whole.indptr), whole.shape)
        heavy = 4 * np.abs(whole.data).max()
        couplings = Couplings(sp.csr_array(rest + heavy * inner), group, deadline)
        couplings.is_covered = couplings.values > heavy / 2
    others = _credible(squares.without_slacks(couplings), couplings)
    slacked = _credible(slacked, couplings, others)
    if not slacked and not others:
        return None

    found = slacked + others
    matrix, weights = _matrix(found, size), np.array([square.weight for square in found])
    lower = np.array([square.side for square in found])
    upper, is_kept = lower.copy(), np.ones(len(found), bool)
    if others:
        known = len(slacked)
        weights[known:] = _unnested(matrix[known:], weights[known:])
        pull = matrix.power(2).T @ weights - linear
        pull = pull / 2 - matrix[:known].T @ (weights * lower)[:known]
        lower[known:], upper[known:] = _sides(matrix[known:], weights[known:], pull, groups)
        if (typical := _typical_point(matrix, upper)).any():
            # The objective's products pull too, once many bits of a count are set.
            rest = _without_inner(_residual(program, matrix, weights), groups)
            pull -= (rest @ typical + typical @ rest) / 2
            lower[known:], upper[known:] = _sides(matrix[known:], weights[known:], pull, groups)
        is_tangled = np.array([square.is_tangled for square in found])
        is_kept = ~np.isnan(lower) & (~is_tangled | ((lower == 1) & (upper == 1)))
    if not is_kept.any():
        return None
    kept = np.flatnonzero(is_kept)
    return _with_rows(program, matrix[kept], weights[kept], lower[kept], upper[kept])


def _on_bits(program: Program) -> tuple[Array, sp.csr_array]:
    """The linear biases with the squares, and the products of two bits."""
    linear, matrix, _ = program.objective
    diagonal = matrix.diagonal()
    if program.is_bit.all() and not diagonal.any():
        return linear, matrix
    u, v, bias = program.objective.terms()
    kept = program.is_bit[u] & program.is_bit[v] & (u != v)
    return linear + diagonal, sp.csr_array((bias[kept], (u[kept], v[kept])), matrix.shape)


def _is_spin_glass(program: Program, linear: Array, half: sp.csr_array) -> bool:
    """Flipping all bits keeps the energy, and there are too few couplings to balance two sides."""
    if len(program.rows) or half.nnz > 0.2 * len(linear) * (len(linear) - 1):
        return False
    fields = linear + (half.sum(axis=0) + half.sum(axis=1)) / 2
    return bool(np.abs(fields).max() <= 1e-9 * np.abs(half.data).max())


def _groups(program: Program) -> sp.csr_array:
    """The program's own one-hot rows."""
    rows, size = program.rows, len(program.variables)
    if not len(rows):
        return sp.csr_array((0, size))
    rows = rows.times(np.where(rows.upper < 0, -1.0, 1.0))
    is_one_hot = rows.allows_one(program.is_bit) & (rows.lower == 1)
    return rows.matrix[np.flatnonzero(is_one_hot)][:, :size]


def _inner_pairs(groups: sp.csr_array, like: sp.csr_array) -> sp.csr_array | None:
    """Ones for the pairs that share a row; None if they far outnumber the terms of ``like``."""
    if (np.diff(groups.indptr).astype(float) ** 2).sum() > 8 * like.nnz + 10**5:
        return None
    u, v = (groups.T @ groups).nonzero()
    return sp.csr_array((np.ones(np.count_nonzero(u != v)), (u[u != v], v[u != v])), like.shape)


def _credible(
    found: list[Square], couplings: Couplings, beside: list[Square] | None = None
) -> list[Square]:
    """Without what chance leaves in any graph: cliques that neither tile it nor stand out."""
    if not found:
        return found

    def share(some: list[Square]) -> float:
        is_member = np.zeros(couplings.size, bool)
        for square in some + (beside or []):
            is_member[square.members] = True
        return is_member.sum() / np.count_nonzero(couplings.degrees)

    if share(found) < 0.95:
        found = [square for square in found if not square.is_tangled]
    octaves, largest = [round(math.log2(s.weight)) for s in found], couplings.largest()
    is_common = {
        octave: share([s for s, k in zip(found, octaves, strict=True) if abs(k - octave) < 2])
        >= 0.5
        for octave in set(octaves)
    }
    return [
        s
        for s, octave in zip(found, octaves, strict=True)
        if is_common[octave] or len(s.members) > 5 or s.weight > largest[s.members].max() > 0
    ]


def _matrix(found: list[Square], size: int) -> sp.csr_array:
    starts = np.cumsum([0, *(len(square.members) for square in found)])
    data = np.concatenate([square.coefficients for square in found])
    members = np.concatenate([square.members for square in found])
    matrix = sp.csr_array((data, members, starts), (len(found), size))
    matrix.sort_indices()
    return matrix


def _unnested(matrix: sp.csr_array, weights: Array) -> Array:
    """A clique within a later, larger one was seen with the couplings of both."""
    lengths = np.diff(matrix.indptr)
    is_clique = (abs(matrix).sum(axis=1) == lengths) & (matrix.sum(axis=1) == lengths)
    shared = sp.coo_array(sp.triu(matrix @ matrix.T, 1))
    is_inside = is_clique[shared.row] & is_clique[shared.col] & (shared.data == lengths[shared.row])
    own = weights.copy()
    for inner, outer in sorted(zip(shared.row[is_inside], shared.col[is_inside], strict=True))[
        ::-1
    ]:
        own[inner] = max(own[inner] - own[outer], weights[inner] / 100)
    return own


def _sides(
    matrix: sp.csr_array, weights: Array, pull: Array, groups: sp.csr_array
) -> tuple[Array, Array]:
    """The sides that explain the linear biases: ``matrix.T @ (weights * sides)`` is ``pull``.

    An estimate far from a whole number gives a range. NaN marks a block that is no penalty.
    """
    count, lengths = len(weights), np.diff(matrix.indptr)
    least, most = matrix.minimum(0).sum(axis=1), matrix.maximum(0).sum(axis=1)
    is_clique = (least == 0) & (most == lengths)
    heavy = np.full(groups.shape[0], _HARD * weights.max())
    matrix, weights = sp.csr_array(sp.vstack([matrix, groups])), np.r_[weights, heavy]
    pull = pull + groups.T @ heavy
    lower, upper = np.ones((2, len(weights)))
    is_open = np.ones(len(weights), bool)
    while is_open[:count].any():
        rows, w = matrix[np.flatnonzero(is_open)], weights[is_open]
        sides = np.zeros(len(weights))
        sides[is_open] = _fitted(
            rows, w, pull - matrix.T @ (weights * ~is_open * (lower + upper) / 2)
        )
        sides = sides[:count]
        if not len(heavy) and is_open.all() and (is_clique & (sides <= 0.5 + 1e-6)).all():
            return np.full(count, np.nan), upper[:count]  # Nothing draws any of the bits in.
        nearest = np.where(is_clique, np.maximum(np.rint(sides), 1), np.rint(sides))
        is_own = is_open[:count]
        lower[:count][is_own] = upper[:count][is_own] = nearest[is_own]
        is_one = is_clique & (nearest == 1)
        shift = np.where(is_one, np.minimum(sides - 1, 0), sides - nearest) * is_own
        is_loose = np.abs(shift) > _SHIFT
        if not is_loose.any():
            # Equalities that contradict each other, as those of a rectangular assignment would.
            shift = np.zeros(len(weights))
            shift[is_open] = _fitted(rows, w, rows.T @ (w * lower[is_open])) - lower[is_open]
            shift = shift[:count]
            is_loose = (np.abs(shift) > 1e-4) & ~is_one
            is_loose = is_loose if is_loose.any() else shift < -1e-4
        if not is_loose.any():
            break
        lower[:count] -= is_loose & (shift < 0)
        upper[:count] += is_loose & (shift > 0)
        is_open[:count] &= ~is_loose
    lower, upper = lower[:count], upper[:count]
    is_row = (upper > least) & (lower < most)
    return np.where(is_row, lower, np.nan), upper


def _fitted(matrix: sp.csr_array, weights: Array, pull: Array) -> Array:
    """Least squares. Of equally good sides, those of least norm are the ones that a point meets."""
    from scipy.sparse.linalg import lsqr

    roots = np.sqrt(weights / weights.max())
    scaled = sp.csr_array(matrix.multiply(roots[:, None])).T
    fit = lsqr(scaled, pull / weights.max(), atol=1e-13, btol=1e-13, conlim=1e12, iter_lim=300)
    return fit[0] / roots


def _with_rows(
    program: Program, matrix: sp.csr_array, weights: Array, lower: Array, upper: Array
) -> Program:
    """Add the rows, and subtract ``weights * (s - lower) * (s - upper)`` from the objective."""
    own, (linear, products, offset), count = program.rows, program.objective, len(weights)
    wide = sp.csr_array((matrix.data, matrix.indices, matrix.indptr), (count, own.matrix.shape[1]))
    vectors = lower, upper, np.zeros(count), np.full(count, np.inf), np.zeros(count, bool)
    rows = own.joined(Rows([("penalty", k) for k in range(count)], wide, own.pairs, *vectors))

    counting = rows.matrix[np.flatnonzero(rows.allows_one(program.is_bit))][:, : len(linear)]
    rest = _without_inner(_residual(program, matrix, weights), counting)
    pulls, diagonal = weights * (lower + upper), matrix.power(2).T @ weights
    linear = linear + products.diagonal() * program.is_bit - diagonal + matrix.T @ pulls
    linear[np.abs(linear) <= 1e-13 * (diagonal + abs(matrix).T @ np.abs(pulls))] = 0
    objective = Quadratic(linear, rest, float(offset - weights @ (lower * upper)))
    return replace(program, objective=objective, rows=rows)


def _residual(program: Program, matrix: sp.csr_array, weights: Array) -> sp.csr_array:
    """The objective's products without those of the squares, and without the squares of bits."""
    products = program.objective.matrix
    gram = matrix.T @ sp.csr_array(matrix.multiply(weights[:, None]))
    taken = sp.csr_array(2 * sp.tril(gram, -1))
    rest = products - sp.dia_array(([products.diagonal() * program.is_bit], [0]), products.shape)
    rest = sp.csr_array(sp.tril(rest) + sp.triu(rest, 1).T - taken)
    # Rounding leaves crumbs where terms cancel.
    return sp.csr_array(rest.multiply((abs(rest) - 1e-12 * abs(taken)) > 0))


def _without_inner(products: sp.csr_array, groups: sp.csr_array) -> sp.csr_array:
    """Two bits of a one-hot row are never both set."""
    inner = _inner_pairs(groups, products)
    rest = sp.csr_array(products if inner is None else products - products.multiply(inner))
    rest.eliminate_zeros()
    rest.sort_indices()
    return rest


def _typical_point(matrix: sp.csr_array, sides: Array) -> Array:
    """Each bit's share in a count of several; 0 for the other bits."""
    lengths, point = np.diff(matrix.indptr), np.zeros(matrix.shape[1])
    is_count = (sides > 1) & fold(np.logical_and, matrix.indptr, matrix.data == 1, True)
    point[matrix.indices[is_count.repeat(lengths)]] = (sides / lengths)[is_count].repeat(
        lengths[is_count]
    )
    return point
