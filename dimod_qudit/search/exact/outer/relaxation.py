"""A mixed-integer linear relaxation, in which tangents stand for the squares."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, sum_by
from dimod_qudit.program import Program
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.outer.products import (
    Expansion,
    Products,
    expanded,
    with_implied_bounds,
)
from dimod_qudit.search.exact.outer.squares import Squares, split
from dimod_qudit.search.exact.reformulation import without_soft_rows

# The most entries of the dense blocks, without and with integers.
_MOST_ENTRIES = 2000**2, 500**2
# A covariance matrix that was rounded is about this far from convex, and still gives a good bound.
_CONCAVITY = 0.02
# In a square's width: a tangent further out than this would have a side of 1e8 and more.
_FURTHEST = 1.5e4


class Tangents(NamedTuple):
    """For each, its square and the value of that square's base at which it touches."""

    square: Array
    at: Array

    def select(self, kept: Array) -> Tangents:
        """Some of them."""
        return Tangents(self.square[kept], self.at[kept])

    def joined(self, *others: Tangents) -> Tangents:
        """All distinct ones, sorted."""
        square, at = map(np.concatenate, zip(self, *others, strict=True))
        both = Tangents(square, at).select(np.lexsort((at, square)))
        return both.select(
            (np.diff(both.square, prepend=-1) != 0) | (np.diff(both.at, prepend=0) != 0)
        )

    def nearest(self, bases: Array, count: int) -> Tangents:
        """Of sorted ones, so many on each side of each square's base."""
        below = sum_by(self.square, self.at < bases[self.square], len(bases))
        rank = np.arange(len(self.at)) - self.square.searchsorted(self.square) - below[self.square]
        return self.select((-count <= rank) & (rank <= count))


class Frame(NamedTuple):
    """Where HiGHS counts the squares from, and in what steps, which decides what it can resolve.

    Attributes:
        centre, width: For each square, the 0 and the 1 of its base.
        size: For each owner, the sum of its squares.
    """

    centre: Array
    width: Array
    size: Array


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A program as its ``squares`` and a ``linear`` form of all else.

    Attributes:
        skeleton: The program without the cross terms of its squares. HiGHS never sees those, so
            this is what must be well conditioned.
        is_tight: Whether enough tangents make it the program, and not just a bound on it.
    """

    linear: Linear
    squares: Squares
    expansion: Expansion
    skeleton: Program
    is_tight: bool

    @classmethod
    def of(cls, program: Program, most_products: float = np.inf) -> Relaxation | None:
        """None unless each product is in a convex block or has a narrow integer as a factor."""
        program = without_soft_rows(program)
        most_entries = _MOST_ENTRIES[not program.is_real.all()]
        count = program.objective.matrix.nnz + len(program.rows.pairs)
        if count > max(most_entries, len(program.lower)) + most_products:
            return None
        products = Products.of(program)
        for concavity in 0, _CONCAVITY:
            squares, rest, is_taken = split(program, products, most_entries, concavity)
            if np.count_nonzero(rest.v >= 0) > most_products:
                continue
            found = expanded(with_implied_bounds(program, rest), rest, most_products)
            if found and (linear := Linear.of(found[0])):
                skeleton = products.select(~is_taken | (products.u == products.v))
                return cls(linear, squares, found[1], skeleton.placed_in(program), not concavity)
        return None

    @cached_property
    def is_integer(self) -> Array:
        """Which of the linear form's columns are."""
        return self.linear.problem["is_integer"] > 0

    @cached_property
    def matrix(self) -> sp.csr_array:
        """From the linear form's columns to the squares' bases."""
        own = self.squares.matrix
        shape = own.shape[0], len(self.is_integer)
        return sp.csr_array((own.data, own.indices, own.indptr), shape)

    @cached_property
    def is_whole(self) -> Array:
        """Which bases are whole numbers. Chords between these cut off more than tangents."""
        entries = self.matrix.tocoo()
        is_broken = (entries.data % 1 != 0) | ~self.is_integer[entries.col]
        return sum_by(entries.row, is_broken, entries.shape[0]) == 0

    @cached_property
    def _functions(self) -> sp.csr_array:
        """The linear form's rows, and then its costs."""
        problem = self.linear.problem
        shape = len(problem["row_lower"]), len(problem["cost"])
        rows = sp.csr_array((problem["data"], problem["indices"], problem["indptr"]), shape)
        return sp.csr_array(sp.vstack([rows, sp.csr_array(problem["cost"][None])]))

    @cached_property
    def _places(self) -> Array:
        """Where each owner is among those functions."""
        return np.r_[np.arange(len(self.squares.sign) - 1), self._functions.shape[0] - 1]

    def columns(self, point: Array) -> Array:
        """The linear form's values at a point of the program without soft rows."""
        return self.linear.lifted(self.expansion.lifted(point))

    def lifted(self, point: Array, frame: Frame) -> Array:
        """The values of all columns of :meth:`problem` at such a point."""
        values = self.columns(point)
        steps = (self.matrix @ values - frame.centre) / frame.width
        return np.r_[values, steps, steps**2]

    def frame(self, values: Array, least_size: Array | float = 0.0) -> Frame:
        """The frame that resolves the squares best near these values of the columns."""
        (_, weight, owner, sign, _), centre = self.squares, self.matrix @ values
        size = np.maximum(sum_by(owner, weight * centre**2, len(sign)), least_size)
        # What a step of 1 adds. HiGHS's tolerance of 1e-6 then comes to 1e-11 of the owner.
        floor = np.r_[np.full(len(sign) - 1, 1e-4), 1e-2]
        unit = np.maximum(np.clip(1e-5 * size, floor, 1e3), 1e-9 * size)
        width = np.sqrt(unit[owner] / weight)
        return Frame(centre, np.maximum(width, 1e-2 * self.is_whole), size)

    def tangents(self, bases: Array) -> Tangents:
        """Those that are exact at these bases: one for each square, or a row of them."""
        at = bases.reshape(len(self.is_whole), -1).copy()
        at[self.is_whole] = np.floor(at[self.is_whole] + 1e-6) + 0.5
        return Tangents(np.repeat(np.arange(len(at)), at.shape[1]), at.ravel())

    def shortfalls(self, tangents: Tangents, bases: Array) -> Array:
        """How far the tangents lie below each square, without its weight."""
        least = np.full(len(bases), np.inf)
        np.minimum.at(least, tangents.square, (tangents.at - bases[tangents.square]) ** 2)
        return np.maximum(least - self.is_whole / 4, 0)

    def problem(self, frame: Frame, tangents: Tangents | None = None) -> Message:
        """For HiGHS. Each square is its tangent at the centre, plus the square of a ``step``.

        The steps and their squares are appended as columns. Without ``tangents`` there are none.
        """
        (_, weight, owner, sign, offset), problem = self.squares, self.linear.problem
        count, height = len(weight), self._functions.shape[0]

        def added(values: Array) -> sp.csr_array:
            places = self._places[owner], np.arange(count)
            return sp.csr_array((sign[owner] * values, places), (height, count))

        functions = self._functions + added(2 * weight * frame.centre) @ self.matrix
        has_squares = np.bincount(owner, minlength=len(sign)) > 0
        # No whole number lies in the quarter by which a row of them is widened.
        is_exact = has_squares & np.r_[self.skeleton.rows.tolerance == 0, False]
        slack, moved = 2e-15 * frame.size + is_exact / 4 - offset, np.zeros(height)
        moved[self._places] = sign * (sum_by(owner, weight * frame.centre**2, len(sign)) + slack)
        lower, upper = problem["lower"], problem["upper"]
        row_lower, row_upper = problem["row_lower"] + moved[:-1], problem["row_upper"] + moved[:-1]
        matrix, cost = functions[:-1], functions[[-1]].toarray()[0]
        if tangents is not None and count:
            none, origin = sp.csr_array((height, count)), frame.centre / frame.width
            prices = sp.csr_array(sp.hstack([none, added(weight * frame.width**2)]))
            bases = sp.diags_array(1 / frame.width) @ self.matrix
            cuts, sides = self._cuts(frame, tangents)
            blocks = [[matrix, prices[:-1]], [bases, -sp.eye_array(count, 2 * count)], [None, cuts]]
            matrix, cost = (
                sp.block_array(blocks, format="csr"),
                np.r_[cost, prices[[-1]].toarray()[0]],
            )
            lower = np.r_[lower, np.full(count, -np.inf), np.zeros(count)]
            upper = np.r_[upper, np.full(2 * count, np.inf)]
            row_lower = np.r_[row_lower, origin, sides]
            row_upper = np.r_[row_upper, origin, np.full(len(sides), np.inf)]
        return {
            "cost": cost,
            "offset": problem["offset"] - moved[-1],
            "lower": lower,
            "upper": upper,
            "row_lower": row_lower,
            "row_upper": row_upper,
            "indptr": matrix.indptr.astype(np.int32),
            "indices": matrix.indices.astype(np.int32),
            "data": matrix.data,
            "is_integer": np.pad(problem["is_integer"], (0, len(cost) - len(self.is_integer))),
        }

    def hessian(self) -> Message:
        """What makes a quadratic program of :meth:`problem` at 0, if no row has squares."""
        used, size = np.unique(self.matrix.indices), len(self.is_integer)
        part = self.matrix[:, used]
        part = part.toarray() if 8 * part.nnz > np.prod(part.shape) else part
        terms = sp.tril(part.T @ (sp.diags_array(2 * self.squares.weight) @ part), format="coo")
        lower = sp.csc_array((terms.data, (used[terms.row], used[terms.col])), (size, size))
        return {
            "hessian.indptr": lower.indptr.astype(np.int32),
            "hessian.indices": lower.indices.astype(np.int32),
            "hessian.data": lower.data,
        }

    def _cuts(self, frame: Frame, tangents: Tangents) -> tuple[sp.csr_array, Array]:
        """``square - 2 a step >= -a ** 2``, and higher by a quarter for a chord."""
        square, at = tangents
        a, lift = (at - frame.centre[square]) / frame.width[square], self.is_whole / frame.width**2
        is_kept = abs(a) <= _FURTHEST
        is_kept &= (a != 0) | self.is_whole[square]  # The square's own bound is that tangent.
        square, a, count = square[is_kept], a[is_kept], len(frame.centre)
        places = np.tile(np.arange(len(a)), 2), np.r_[square, count + square]
        cuts = sp.csr_array((np.r_[-2 * a, np.ones(len(a))], places), (len(a), 2 * count))
        return cuts, lift[square] / 4 - a**2
