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
from dimod_qudit.search.exact.outer.products import Products

_EPSILON = 2.0**-52
# A block that is this close to convex, relative to its diagonal, still gives a bound.
_NEARLY = 1e-6
# With at most so many products of bits for each variable, their linear form is the tighter one.
_SPARSE = 3


class Squares(NamedTuple):
    """Terms ``weight * (matrix @ x) ** 2``, each of an ``owner`` as in :class:`Products`.

    Attributes:
        sign: For each owner, 1 if its squares are added and -1 if they are subtracted.
        error: For each owner, by how much its squares may overstate it within the bounds.
    """

    matrix: sp.csr_array
    weight: Array
    owner: Array
    sign: Array
    error: Array


class _Block(NamedTuple):
    """``x' Q x = weight @ (matrix @ x) ** 2 - shift @ x``, give or take ``error``."""

    matrix: Array
    weight: Array
    shift: Array
    error: float


def split(program: Program, products: Products, most: float) -> tuple[Squares, Products, Array]:
    """The squares, the terms that are left, and which of the products went into the squares.

    Blocks are factored as dense matrices, of at most ``most`` entries in all.
    """
    rows, size = program.rows, len(program.lower)
    sign = np.r_[1.0 * np.isinf(rows.lower) - np.isinf(rows.upper), 1]
    signed = products._replace(bias=products.bias * sign[products.owner])
    is_linear, is_taken = products.are_linear(program), np.zeros(len(products.u), bool)
    reach, error = np.maximum(-program.lower, program.upper), np.zeros(len(sign))
    matrices, weights, owners, shifts = [], [], [], []
    # First whole blocks, and then what is left of them without the products that HiGHS takes.
    for is_whole in True, False:
        at = np.flatnonzero(~is_taken & (signed.bias != 0) & (is_whole | ~is_linear))
        for terms in _blocks(signed.select(at), ~is_linear[at], program.is_bit):
            owner, u, v, bias = signed.select(terms := at[terms])
            members, places = np.unique(np.r_[u, v], return_inverse=True)
            is_sparse = 0 < is_linear[terms].sum() <= _SPARSE * len(members)
            is_bit = program.is_bit[members]
            needs_bits = (~is_linear[terms] & (program.is_bit[u] | program.is_bit[v])).any()
            if len(members) ** 2 > most or (is_sparse and not needs_bits):
                continue
            most -= len(members) ** 2
            half = sum_by(
                places[: len(u)] * len(members) + places[len(u) :], bias / 2, len(members) ** 2
            )
            half = half.reshape(len(members), -1)
            if block := _factored(half + half.T, is_bit, reach[members]):
                is_taken[terms], own = True, owner[0]
                error[own] += block.error
                part = sp.csr_array(block.matrix)
                shape = len(block.weight), size
                matrices.append(
                    sp.csr_array((part.data, members[part.indices], part.indptr), shape)
                )
                weights.append(block.weight)
                owners.append(np.full(len(block.weight), own))
                linear = np.full(len(members), own), members, np.full(len(members), -1)
                shifts.append(Products(*linear, -sign[own] * block.shift))

    # A square needs no block, and there may be very many.
    is_alone = ~is_taken & ~is_linear & (products.u == products.v) & (signed.bias > 0)
    owner, u, _, bias = signed.select(is_alone)
    matrices.append(sp.csr_array((np.ones(len(u)), u, np.arange(len(u) + 1)), (len(u), size)))
    matrix, is_taken = sp.csr_array(sp.vstack(matrices)), is_taken | is_alone
    weight, owner = np.concatenate([*weights, bias]), np.concatenate([*owners, owner])
    rest = products.select(~is_taken).joined(*shifts)
    return Squares(matrix, weight, owner, sign, error), rest, is_taken


def _blocks(products: Products, is_needed: Array, is_bit: Array) -> Iterator[Array]:
    """The terms of each block of several variables that has a needed term and may be convex."""
    (owner, u, v, bias), size = products, len(is_bit)
    if not (u != v).any() or not (is_needed & (u == v) & (bias > 0)).any():
        return
    nodes, places = np.unique(np.r_[owner * size + u, owner * size + v], return_inverse=True)
    first, second = places.reshape(2, -1)
    graph = sp.csr_array((np.ones(len(u), bool), (first, second)), (len(nodes),) * 2)
    count, labels = connected_components(graph, directed=False)
    block, diagonal = labels[first], sum_by(first, bias * (u == v), len(nodes))
    # Most blocks that are not convex fail on two of their variables. A bit's square is ours to set.
    roots = np.where(is_bit[nodes % size], 1e150, np.sqrt(np.maximum(diagonal, 0)))
    fails = np.where(u == v, bias < 0, abs(bias) > (2 + _NEARLY) * roots[first] * roots[second])
    is_chosen = (sum_by(block, is_needed, count) > 0) & (sum_by(block, fails, count) == 0)
    is_chosen &= np.bincount(labels) > 1
    terms = np.flatnonzero(is_chosen[block])
    terms = terms[np.argsort(block[terms], kind="stable")]
    if len(terms):
        yield from np.split(terms, np.flatnonzero(np.diff(block[terms])) + 1)


def _factored(form: Array, is_bit: Array, reach: Array) -> _Block | None:
    """By Cholesky's method with pivots, which takes singular matrices. None unless it is convex."""
    shift, rounding = _bit_squares(form, is_bit), 2 * (len(form) + 4) * _EPSILON
    form = form + np.diag(shift)
    if not (form.diagonal() > 0).all():
        return None
    scale = np.sqrt(form.diagonal())
    form = form / scale / scale[:, None]
    factor, order, rank, _ = lapack.dpstrf(form, tol=rounding)
    pivots, factor = factor.diagonal()[:rank], np.triu(factor[:rank])[:, np.argsort(order)]
    factor[abs(factor) < 4 * _EPSILON] = 0
    residual, error = abs(form - factor.T @ factor), 0.0
    if not residual.max() <= 2 * rounding:
        if not residual.max() <= _NEARLY or np.isinf(reach).any():
            return None
        error = float((scale * reach) @ residual @ (scale * reach))
    pivots = pivots * scale[order[:rank] - 1]
    matrix = factor * scale / pivots[:, None]
    is_whole = abs(matrix - np.rint(matrix)) <= 4 * _EPSILON * abs(matrix)
    return _Block(np.where(is_whole, np.rint(matrix), matrix), pivots**2, shift, error)


def _bit_squares(form: Array, is_bit: Array) -> Array:
    """Multiples of ``x ** 2 - x``, which is 0 for a bit, that make the form convex if any do."""
    shift, rest = np.zeros(len(form)), ~is_bit
    if is_bit.any() and rest.any() and (form.diagonal()[rest] > 0).all():
        scale = np.sqrt(form.diagonal()[rest])[:, None]
        inner, mixed = form[rest][:, rest] / scale / scale.T, form[rest][:, is_bit] / scale
        schur = form[is_bit][:, is_bit] - mixed.T @ np.linalg.pinv(inner, hermitian=True) @ mixed
        least = np.linalg.eigvalsh(schur - np.diag(schur.diagonal()))[0]
        # A little more keeps the rounding of these steps from making it concave.
        shift[is_bit] = (-schur.diagonal() - least) * (1 + 1e-9)
    return shift
