"""A mixed-integer linear relaxation, in which tangents stand for the squares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.polynomial import diagonal
from dimod_qudit.model.quadratic import Array, sum_by
from dimod_qudit.program import Program
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.outer.products import (
    Expansion,
    ProductTable,
    expanded,
    with_implied_bounds,
)
from dimod_qudit.search.exact.outer.squares import Squares, is_plainly_not_convex, split
from dimod_qudit.search.exact.reformulation import without_soft_rows

# The most entries of the dense blocks, without and with integers.
_MOST_ENTRIES = 2000**2, 500**2
# A covariance matrix that was rounded is about this far from convex, and still gives a good bound.
_CONCAVITY = 0.02
# In a square's width: the least distance between tangents, and the most from the centre.
_SHORTEST, _FURTHEST = 1e-5, 1.5e4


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


class Pieces(NamedTuple):
    """For each, its square, its slope and its ends; and each square's value at a step of 0."""

    square: Array
    slope: Array
    left: Array
    right: Array
    at_centre: Array

    def covered(self, steps: Array | float) -> Array:
        """How much of each piece lies between 0 and the step, with the step's sign."""
        return np.clip(steps, self.left, self.right) - np.clip(0, self.left, self.right)


class LocalFrame(NamedTuple):
    """Where HiGHS counts the squares from, and in what steps, which decides what it can resolve.

    Attributes:
        centre, width: For each square, the 0 and the 1 of its base.
        size: For each owner, the sum of its squares.
    """

    centre: Array
    width: Array
    size: Array


@dataclass(frozen=True, eq=False)
class OuterForm:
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
    def of(cls, program: Program, most_products: float) -> OuterForm | None:
        """None unless each product is in a convex block or has a narrow integer as a factor."""
        program = without_soft_rows(program)
        most_entries = _MOST_ENTRIES[not program.is_real.all()]
        count = program.objective.matrix.nnz + len(program.rows.pairs)
        if count > most_entries / 2 + len(program.lower) + most_products:
            return None
        if is_plainly_not_convex(program, most_products, _CONCAVITY):
            return None
        products = ProductTable.of(program)
        for concavity in 0, _CONCAVITY:
            squares, rest, is_taken = split(program, products, most_entries, concavity)
            if np.count_nonzero(rest.v >= 0) > most_products:
                continue
            found = expanded(with_implied_bounds(program, rest), rest, most_products)
            if found and (linear := Linear.of(found[0])):
                skeleton = _skeleton(program, products, is_taken)
                return cls(linear, squares, found[1], skeleton, not concavity)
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

    def frame(self, values: Array, least_size: Array | float = 0.0) -> LocalFrame:
        """The frame that resolves the squares best near these values of the columns."""
        (_, weight, owner, sign, _), centre = self.squares, self.matrix @ values
        size = np.maximum(sum_by(owner, weight * centre**2, len(sign)), least_size)
        # What a step of 1 adds. HiGHS's tolerance of 1e-6 then comes to 1e-11 of the owner.
        floor = np.r_[np.full(len(sign) - 1, 1e-4), 1e-2]
        unit = np.maximum(np.clip(1e-5 * size, floor, 1e3), 1e-9 * size)
        width = np.sqrt(unit[owner] / weight)
        return LocalFrame(centre, np.maximum(width, 1e-2 * self.is_whole), size)

    def tangents(self, bases: Array) -> Tangents:
        """Those that are exact at these bases: one for each square, or a row of them."""
        at = np.column_stack([bases]).astype(float)
        at[self.is_whole] = np.floor(at[self.is_whole] + 1e-6) + 0.5
        return Tangents(np.repeat(np.arange(len(at)), at.shape[1]), at.ravel())

    def shortfalls(self, tangents: Tangents, bases: Array) -> Array:
        """How far the tangents lie below each square, without its weight."""
        least = np.full(len(bases), np.inf)
        np.minimum.at(least, tangents.square, (tangents.at - bases[tangents.square]) ** 2)
        return np.maximum(least - self.is_whole / 4, 0)

    def problem(self, frame: LocalFrame, pieces: Pieces | None = None) -> Message:
        """For HiGHS. Each square is its tangent at the centre, plus the square of a *step*.

        That step is the sum of the ``pieces``, whose columns follow the linear form's. As columns
        with bounds they cost the simplex method far less than a row for each tangent would.
        """
        (_, weight, owner, sign, offset), problem = self.squares, self.linear.problem
        count, height, unit = len(weight), self._functions.shape[0], weight * frame.width**2
        to_owners = sp.csr_array(
            (sign[owner], (self._places[owner], np.arange(count))), (height, count)
        )
        slopes = diagonal(2 * weight * frame.centre) @ self.matrix
        functions, moved = (
            self._functions + to_owners @ slopes,
            to_owners @ (weight * frame.centre**2),
        )
        # No whole number lies in the quarter by which a row of them is widened.
        is_exact = np.bincount(owner, minlength=len(sign)) > 0
        is_exact &= np.r_[self.skeleton.rows.tolerance == 0, False]
        moved[self._places] += sign * (2e-15 * frame.size + is_exact / 4 - offset)
        lower, upper, links, origin = problem["lower"], problem["upper"], [], np.empty(0)
        if pieces is not None and count:
            places = pieces.square, np.arange(len(pieces.square))
            ones, prices = (
                sp.csr_array((values, places))
                for values in (0 * pieces.slope + 1, unit[pieces.square] * pieces.slope)
            )
            functions = sp.csr_array(sp.hstack([functions, to_owners @ prices]))
            moved -= to_owners @ (unit * pieces.at_centre)
            links = [sp.hstack([diagonal(1 / frame.width) @ self.matrix, -ones])]
            origin = frame.centre / frame.width
            lower, upper = (
                np.r_[lower, pieces.covered(-np.inf)],
                np.r_[upper, pieces.covered(np.inf)],
            )
        matrix = sp.vstack([functions[:-1], *links], format="csr")
        return {
            "cost": functions[[-1]].toarray()[0],
            "offset": problem["offset"] - moved[-1],
            "lower": lower,
            "upper": upper,
            "row_lower": np.r_[problem["row_lower"] + moved[:-1], origin],
            "row_upper": np.r_[problem["row_upper"] + moved[:-1], origin],
            "indptr": matrix.indptr.astype(np.int32),
            "indices": matrix.indices.astype(np.int32),
            "data": matrix.data,
            "is_integer": np.pad(problem["is_integer"], (0, len(lower) - len(self.is_integer))),
        }

    def hessian(self) -> Message:
        """What makes a quadratic program of :meth:`problem` at 0, if no row has squares."""
        used, size = np.unique(self.matrix.indices), len(self.is_integer)
        part = self.matrix[:, used]
        part = part.toarray() if 8 * part.nnz > np.prod(part.shape) else part
        terms = sp.tril(part.T @ (diagonal(2 * self.squares.weight) @ part), format="coo")
        lower = sp.csc_array((terms.data, (used[terms.row], used[terms.col])), (size, size))
        return {
            "hessian.indptr": lower.indptr.astype(np.int32),
            "hessian.indices": lower.indices.astype(np.int32),
            "hessian.data": lower.data,
        }

    def pieces(self, frame: LocalFrame, tangents: Tangents) -> Pieces:
        """The highest of the tangents, as a piecewise linear function of each square's step."""
        square, at = tangents.joined(self.tangents(frame.centre))
        a = (at - frame.centre[square]) / frame.width[square]
        # HiGHS would take a very short piece for a constant. To leave out a tangent is safe.
        is_close = (np.diff(square, prepend=-1) == 0) & (np.diff(a, prepend=0) < _SHORTEST)
        is_kept = ~is_close & (abs(a) <= _FURTHEST)
        square, a = square[is_kept], a[is_kept]
        kinks = np.where(np.diff(square) == 0, (a[:-1] + a[1:]) / 2, np.nan)
        left, right = np.fmax(np.r_[np.nan, kinks], -np.inf), np.fmin(np.r_[kinks, np.nan], np.inf)
        at_centre = np.full(len(frame.centre), -np.inf)
        np.maximum.at(at_centre, square, (self.is_whole / frame.width**2 / 4)[square] - a**2)
        return Pieces(square, 2 * a, left[: len(a)], right[: len(a)], at_centre)

    def lifted(self, point: Array, frame: LocalFrame, pieces: Pieces) -> Array:
        """The values of all columns of :meth:`problem` at a point without soft rows."""
        values = self.columns(point)
        steps = (self.matrix @ values - frame.centre) / frame.width
        return np.r_[values, pieces.covered(steps[pieces.square])]


def _skeleton(program: Program, products: ProductTable, is_taken: Array) -> Program:
    """The bounds of a variable that is only in squares become no coefficient, so they go too."""
    _, u, v, _ = products.select(~is_taken)
    upper = np.full(len(program.upper), np.inf)
    upper[u], upper[v] = program.upper[u], program.upper[v]
    kept = products.select(~is_taken | (products.u == products.v))
    return replace(kept.placed_in(program), upper=upper)
