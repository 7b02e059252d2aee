"""Pairs of bits that must not both take a given value."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic, sum_by
from dimod_qudit.program.program import Program
from dimod_qudit.program.rows import Rows

# Just above what a bit gains, so that a search can swap two bits almost for nothing.
_MARKUP = 1.02


def split_products(program: Program) -> Program:
    """Turn each row ``x y + u v + ... <= 0`` over bits into ``x + y <= 1``, ``u + v <= 1``, ..."""
    rows, size = program.rows, len(program.variables)
    if not len(rows.pairs) or rows.is_wide:
        return program
    u, v = rows.pairs.T
    is_pair = np.r_[np.zeros(size, bool), program.is_bit[u] & program.is_bit[v] & (u != v)]
    fits = is_pair[rows.matrix.indices] & (rows.matrix.data > 0)
    is_split = rows.hard & (rows.upper == 0) & (rows.lower <= 0) & (rows.tolerance == 0)
    is_split &= rows.reduce(np.logical_and, fits, True)
    if not is_split.any():
        return program
    pairs = rows.pairs[np.unique(rows.matrix.indices[rows.each(is_split)]) - size]
    kept, count = rows.select(np.flatnonzero(~is_split)), len(pairs)
    entries = np.ones(2 * count), np.sort(pairs).ravel(), 2 * np.arange(count + 1)
    matrix = sp.csr_array(entries, (count, kept.matrix.shape[1]))
    sides = np.full(count, -np.inf), np.ones(count), np.zeros(count), np.full(count, np.inf)
    added = Rows([None] * count, matrix, kept.pairs, *sides, np.zeros(count, bool))
    return replace(program, rows=kept.joined(added))


class Conflicts(NamedTuple):
    """For each pair, ``bits`` must not both have their ``values``; the first one gives way."""

    bits: Array
    values: Array

    def resolved(self, point: Array) -> Array:
        """The point without conflicts. Its energy is at most what it was with their prices."""
        clashing = np.flatnonzero((point[self.bits] == self.values).all(axis=1))
        for bits, values in zip(self.bits[clashing], self.values[clashing], strict=True):
            if (point[bits] == values).all():
                point[bits[0]] = 1 - values[0]
        return point


def fold_conflicts(program: Program) -> tuple[Program, Conflicts]:
    """Replace rows of two bits by a product in the objective, where a small price is exact.

    That is so if one of the bits can always give way, harming no row and at a known cost. A
    search then keeps these rows in its gradient, and does not walk them for every move it tries.
    """
    rows, matrix, size = program.rows, program.rows.matrix, len(program.variables)
    chosen = rows.hard & (np.diff(matrix.indptr) == 2) & (rows.tolerance == 0)
    chosen = np.flatnonzero(chosen & rows.holds_only(program.is_bit))
    if not len(chosen):
        return program, Conflicts(*np.empty((2, 0, 2), int))
    entries = matrix.indptr[chosen, None] + [0, 1]
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    activities = matrix.data[entries] @ corners.T
    is_broken = (activities < rows.lower[chosen, None]) | (activities > rows.upper[chosen, None])
    bits, values = matrix.indices[entries], corners[is_broken.argmax(axis=1)]

    costs = _costs_of_giving_way(program)[values, bits]
    is_folded = (is_broken.sum(axis=1) == 1) & np.isfinite(costs.min(axis=1))
    order = np.argsort(costs, axis=1, kind="stable")[is_folded]
    bits, values, costs = (
        np.take_along_axis(a[is_folded], order, 1) for a in (bits, values, costs)
    )
    if not len(bits):
        return program, Conflicts(bits, values)
    least = costs[costs > 0].min(initial=np.abs(program.objective.linear).max() or 1.0)
    price = _MARKUP * np.maximum(costs[:, 0], least)
    # A bit has its value where ``constant + sign * bit`` is 1.
    sign, constant = 2 * values - 1, 1 - values
    linear = sum_by(bits.ravel(), (price[:, None] * sign * constant[:, ::-1]).ravel(), size)
    prices = Quadratic.from_terms(
        linear, bits[:, 0], bits[:, 1], price * sign.prod(axis=1), price @ constant.prod(axis=1)
    )
    rest = rows.select(np.setdiff1d(np.arange(len(rows)), chosen[is_folded], assume_unique=True))
    folded = replace(program, objective=program.objective.plus(prices), rows=rest)
    return folded, Conflicts(bits, values)


def _costs_of_giving_way(program: Program) -> Array:
    """What it costs each bit to leave 0, and to leave 1; infinite if that is not always safe."""
    rows, (linear, matrix, _), size = program.rows, program.objective, len(program.variables)
    capped, floored = rows.each(np.isfinite(rows.upper)), rows.each(np.isfinite(rows.lower))
    is_positive, costs = rows.matrix.data > 0, np.array([linear, -linear])
    for value, harms in enumerate([(capped, floored), (floored, capped)]):
        harmed = sum_by(rows.matrix.indices, np.where(is_positive, *harms), rows.matrix.shape[1])
        costs[value, harmed[:size] > 0] = np.inf
    costs[:, np.r_[rows.pairs.ravel(), matrix.indices, np.flatnonzero(np.diff(matrix.indptr))]] = (
        np.inf
    )
    return costs
