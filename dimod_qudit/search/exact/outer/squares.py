"""The convex parts of a program, as sums of squares.

The products of the objective, or of one row, fall into *blocks* that share no variable. Each is
tested alone, so a convex block may stand beside others that are not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from dimod_qudit.model.quadratic import Array, sum_by
from dimod_qudit.program import Program
from dimod_qudit.search.exact.outer.products import ProductTable

_EPSILON, _SAMPLE = 2.0**-52, 100
# With at most so many products of bits for each variable, their linear form is the tighter one,
# unless a factor of a wider span puts a big M in it.
_SPARSE, _WIDE = 3, 1e3


class Squares(NamedTuple):
    """Terms ``weight * (matrix @ x) ** 2``, each of an ``owner`` as in :class:`ProductTable`.

    Attributes:
        sign: For each owner, 1 if its squares are added and -1 if they are subtracted.
        offset: For each owner, a constant that goes with its squares.
    """

    matrix: sp.csr_array
    weight: Array
    owner: Array
    sign: Array
    offset: Array


def is_plainly_not_convex(program: Program, most_products: float, concavity: float) -> bool:
    """Whether a few variables in more than so many of the objective's products already fail.

    This turns most large models away without a pass over their products.
    """
    matrix = program.objective.matrix
    counts = np.diff(matrix.indptr) * ~program.is_bit
    busiest = np.argsort(-counts, kind="stable")[:_SAMPLE]
    if counts[busiest].sum() <= most_products:
        return False
    busiest = busiest[counts[busiest] > 0]
    half = matrix[busiest][:, busiest].toarray()
    return bool(lapack.dpotrf(half + half.T + np.diag(2 * concavity * half.diagonal()))[1])


def split(
    program: Program, products: ProductTable, most: float, concavity: float = 0.0
) -> tuple[Squares, ProductTable, Array]:
    """The squares, the terms that are left, and which of the products went into the squares.

    A block is made convex by multiples of ``(x - lower) (x - upper)``, which is 0 for a bit and
    otherwise at most 0.

    Args:
        program: It has no soft rows.
        products: Those of the program.
        most: How many entries the blocks may have in all, as dense matrices.
        concavity: The share by which the square of a variable other than a bit may grow that way.
    """
    rows, size = program.rows, len(program.lower)
    sign = np.r_[1.0 * np.isinf(rows.lower) - np.isinf(rows.upper), 1]
    signed = products._replace(bias=products.bias * sign[products.owner])
    is_linear, is_taken = products.are_linear(program), np.zeros(len(products.u), bool)
    is_bit, is_wide = program.is_bit, program.upper - program.lower > _WIDE
    needs_bit = is_bit[products.u] & is_wide[products.v] | is_wide[products.u] & is_bit[products.v]
    offset, matrices, weights, owners, slopes = np.zeros(len(sign)), [], [], [], []
    # First whole blocks, and then what is left of them without the products that HiGHS takes.
    for is_whole in (True, False) if is_linear.any() else (True,):
        at = np.flatnonzero(~is_taken & (signed.bias != 0) & (is_whole | ~is_linear))
        for terms in _blocks(signed.select(at), ~is_linear[at], program.is_bit, concavity):
            owner, u, v, bias = signed.select(terms := at[terms])
            members, places = np.unique(np.r_[u, v], return_inverse=True)
            count, lower, upper = len(members), program.lower[members], program.upper[members]
            is_sparse = 0 < is_linear[terms].sum() <= _SPARSE * count
            if count**2 > most or (is_sparse and not needs_bit[terms].any()):
                continue
            most -= count**2
            half = sp.coo_array((bias / 2, tuple(places.reshape(2, -1))), (count, count)).toarray()
            shift = _bit_shift(form := half + half.T, program.is_bit[members])
            factors = _factored(form + np.diag(shift))
            if factors is None and concavity and np.isfinite(upper - lower).all():
                shift += _least_shift(form + np.diag(shift), concavity)
                factors = _factored(form + np.diag(shift))
            if factors is None:
                continue
            is_taken[terms], (part, weight), k = True, factors, np.flatnonzero(shift)
            entries = part.data, members[part.indices], part.indptr
            matrices.append(sp.csr_array(entries, (len(weight), size)))
            weights.append(weight)
            owners.append(np.full(len(weight), own := owner[0]))
            offset[own] += shift[k] @ (lower[k] * upper[k])
            slope = -sign[own] * shift[k] * (lower[k] + upper[k])
            slopes.append(
                ProductTable(np.full(len(k), own), members[k], np.full(len(k), -1), slope)
            )

    # A square needs no block, and there may be very many.
    is_alone = ~is_taken & ~is_linear & (products.u == products.v) & (signed.bias > 0)
    owner, u, _, bias = signed.select(is_alone)
    matrices.append(sp.csr_array((np.ones(len(u)), u, np.arange(len(u) + 1)), (len(u), size)))
    matrix, is_taken = sp.csr_array(sp.vstack(matrices)), is_taken | is_alone
    weight, owner = np.concatenate([*weights, bias]), np.concatenate([*owners, owner])
    rest = products.select(~is_taken).joined(*slopes)
    return Squares(matrix, weight, owner, sign, offset), rest, is_taken


def _blocks(
    products: ProductTable, is_needed: Array, is_bit: Array, concavity: float
) -> Iterator[Array]:
    """The terms of each block of several variables that has a needed term and may be convex."""
    (owner, u, v, bias), size = products, len(is_bit)
    if not (u != v).any() or not (is_needed & (u == v) & (bias > 0)).any():
        return
    nodes, places = np.unique(np.r_[owner * size + u, owner * size + v], return_inverse=True)
    first, second = places.reshape(2, -1).astype(np.int32)  # as older SciPy needs
    graph = sp.csr_array((np.ones(len(u), bool), (first, second)), (len(nodes),) * 2)
    count, labels = connected_components(graph, directed=False)
    block, diagonal = labels[first], sum_by(first, bias * (u == v), len(nodes))
    # Most blocks that are not convex fail on two of their variables. A bit's square is ours to set.
    roots = np.where(is_bit[nodes % size], 1e150, np.sqrt(np.maximum(diagonal, 0)))
    limit = 2 * (1 + concavity + 1e-9) * roots[first] * roots[second]
    fails = np.where(u == v, bias < 0, abs(bias) > limit)
    is_chosen = (sum_by(block, is_needed, count) > 0) & (sum_by(block, fails, count) == 0)
    terms = np.flatnonzero((is_chosen & (np.bincount(labels) > 1))[block])
    terms = terms[np.argsort(block[terms], kind="stable")]
    if len(terms):
        yield from np.split(terms, np.flatnonzero(np.diff(block[terms])) + 1)


def _factored(form: Array) -> tuple[sp.csr_array, Array] | None:
    """Bases and weights by Cholesky's method with pivots, which takes singular matrices.

    None unless they give the matrix back, up to the rounding that computing its value has too.
    """
    if not (form.diagonal() > 0).all():
        return None
    scale, rounding = np.sqrt(form.diagonal()), 2 * (len(form) + 4) * _EPSILON
    form = form / scale / scale[:, None]
    factor, order, rank, _ = lapack.dpstrf(form, tol=rounding)
    pivots, factor = factor.diagonal()[:rank], np.triu(factor[:rank])[:, np.argsort(order)]
    factor[abs(factor) < 4 * _EPSILON] = 0
    if not abs(form - factor.T @ factor).max() <= 2 * rounding:
        return None
    pivots = pivots * scale[order[:rank] - 1]
    matrix = factor * scale / pivots[:, None]
    is_whole = abs(matrix - np.rint(matrix)) <= 4 * _EPSILON * abs(matrix)
    return sp.csr_array(np.where(is_whole, np.rint(matrix), matrix)), pivots**2


def _bit_shift(form: Array, is_bit: Array) -> Array:
    """What to add to the squares of bits, so that the form is convex if it can be made so."""
    shift, rest = np.zeros(len(form)), ~is_bit
    if is_bit.any() and rest.any() and (form.diagonal()[rest] > 0).all():
        scale = np.sqrt(form.diagonal()[rest])[:, None]
        inner, mixed = form[rest][:, rest] / scale / scale.T, form[rest][:, is_bit] / scale
        schur = form[is_bit][:, is_bit] - mixed.T @ np.linalg.pinv(inner, hermitian=True) @ mixed
        least = np.linalg.eigvalsh(schur - np.diag(schur.diagonal()))[0]
        # A little more keeps the rounding of these steps from leaving it concave.
        shift[is_bit] = (-schur.diagonal() - least) * (1 + 1e-9)
    return shift


def _least_shift(form: Array, most: float) -> Array:
    """The share of its diagonal, up to ``most``, that makes the form convex."""
    scale = np.sqrt(np.maximum(form.diagonal(), 0))
    if not scale.all() or lapack.dpotrf(form + np.diag(most * scale**2))[1]:
        return 0 * scale
    return (1e-12 - 1.01 * np.linalg.eigvalsh(form / scale / scale[:, None])[0]) * scale**2
