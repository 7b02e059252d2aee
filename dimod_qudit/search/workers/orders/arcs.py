"""Difference constraints, whose right sides may depend on bits.

Start times, loads and places on a route are all called times here.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.graphs import matrix_of
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Program, Rows
from dimod_qudit.search.exact.reformulation import without_soft_rows
from dimod_qudit.search.problem import SearchProblem

# Stands in for the big M of a row that a product switches.
_BIG = 2.0**30


class Arcs(NamedTuple):
    """``x[second] - x[first] >= base + bits @ x``, where the variable -1 is always 0.

    Attributes:
        shift: Added to a right side, it gives the one in the user's terms.
    """

    first: Array
    second: Array
    base: Array
    shift: Array
    bits: sp.csr_array

    def select(self, kept: Array) -> "Arcs":
        """Some of them, by number."""
        return Arcs._make(field[kept] for field in self)


class Network(NamedTuple):
    """A program without soft rows and with a linear objective, and its arcs."""

    program: Program
    arcs: Arcs


def find_network(problem: SearchProblem) -> Network | None:
    """For :meth:`Task.shared`: None unless bits switch some arcs between two times."""
    is_bit = problem.program.is_bit
    if is_bit.all() or not is_bit.any():
        return None
    program = without_soft_rows(problem.program)
    origin = np.zeros(len(program.variables) + 1)
    origin[: len(is_bit)] = problem.origin
    if program.objective.matrix.nnz:
        return None
    arcs = _arcs(*_cases(program.rows, program.is_bit), origin)
    is_switched = (np.minimum(arcs.first, arcs.second) >= 0) & (np.diff(arcs.bits.indptr) > 0)
    return Network(program, arcs) if is_switched.any() else None


def _cases(rows: Rows, is_bit: Array) -> tuple[sp.csr_array, sp.csr_array, Array]:
    """Linear rows ``times @ x + bits @ x >= sides`` that say about the same as ``rows``.

    A row in which one bit multiplies times gives a row for each of that bit's values.
    """
    sides, size = np.r_[rows.lower, -rows.upper], len(is_bit)
    kept = np.flatnonzero(np.isfinite(sides) & np.tile(rows.holds(~is_bit), 2))
    matrix, sides = sp.vstack([rows.matrix, -rows.matrix], format="csr")[kept], sides[kept]
    row, a, shape = row_of_entries(matrix), matrix.data, (len(sides), size)
    factors = (rows.factors - 1)[matrix.indices]
    of_bits = np.r_[is_bit, False][factors]
    time, bit = (np.where(mark, factors, -1).max(axis=1) for mark in (~of_bits, of_bits))
    is_product = factors[:, 0] >= 0

    def part(is_taken: Array, column: Array, data: Array = a) -> sp.csr_array:
        return matrix_of(row[is_taken], column[is_taken], shape, data[is_taken])

    # A product of two bits switches a row as the two would.
    is_pair, weights = of_bits.all(axis=1), np.where(a < 0, a, a / 2)
    bits = part(~is_product & (bit >= 0), bit)
    bits = bits + part(is_pair, factors[:, 0], weights) + part(is_pair, factors[:, 1], weights)
    sides = sides + np.bincount(row, np.minimum(a, 0) * is_pair, len(sides))
    times, is_mixed = part(~is_product & (time >= 0), time), is_product & ~is_pair
    switch = np.full(len(sides), -1)
    switch[row[is_mixed]] = bit[is_mixed]
    is_odd = np.bincount(row, is_mixed & ((bit < 0) | (bit != switch[row])), len(sides)) > 0
    has_switch, off, on = (
        switch >= 0,
        np.flatnonzero(~is_odd),
        np.flatnonzero(~is_odd & (switch >= 0)),
    )
    big = matrix_of(np.flatnonzero(has_switch), switch[has_switch], shape, _BIG)
    return (
        sp.csr_array(sp.vstack([times[off], (times + part(is_mixed, time))[on]], format="csr")),
        sp.csr_array(sp.vstack([(bits + big)[off], (bits - big)[on]], format="csr")),
        np.r_[sides[off], sides[on] - _BIG],
    )


def _arcs(times: sp.csr_array, bits: sp.csr_array, sides: Array, origin: Array) -> Arcs:
    times.eliminate_zeros()
    row, count = row_of_entries(times), np.diff(times.indptr)
    ends, sizes = np.full((2, len(sides)), -1), np.zeros((2, len(sides)))
    place = (times.data > 0).astype(int), row
    ends[place], sizes[place] = times.indices, abs(times.data)
    unit = sizes.max(axis=0)
    kept = np.flatnonzero((count == 1) | ((count == 2) & (sizes.min(axis=0) >= unit * (1 - 1e-9))))
    (first, second), bits = ends[:, kept], bits[kept]
    bits.data = -bits.data / unit[kept][row_of_entries(bits)]
    return Arcs(first, second, sides[kept] / unit[kept], origin[second] - origin[first], bits)
