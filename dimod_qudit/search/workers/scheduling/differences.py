"""The rows that bound the difference of two times, outright or by the choice of one bit.

Job shops, flow shops and machine schedules consist of these, with big-M rows or with products.
"""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.graphs import components
from dimod_qudit.model.quadratic import Array, fold, row_of_entries
from dimod_qudit.program import Program, Rows

# Precedences of an unusual kind are left out while they are fewer than this share.
_FEW = 0.25


class Disjunctions(NamedTuple):
    """Time ``i`` is at most ``early`` or at least ``late`` after ``j``, as a bit says."""

    i: Array
    j: Array
    early: Array
    late: Array
    bit: Array
    is_early_one: Array


class Precedences(NamedTuple):
    """Time ``second`` is at least ``lag`` after ``first``. They form no cycle."""

    first: Array
    second: Array
    lag: Array


def find(program: Program, origin: Array) -> tuple[Disjunctions, Precedences, Array] | None:
    """Both kinds, and which rows they stand for in full; None if there is no disjunction."""
    rows, is_bit = program.rows, program.is_bit
    if is_bit.all() or not is_bit.any():
        return None
    row, bit = _candidates(program)
    short = rows.select(row)
    (pairs, low), (again, high) = (
        _spans(short.substituted(value * is_bit, 1.0 * ~is_bit)) for value in (0.0, 1.0)
    )
    is_difference = (pairs == again).all(axis=1) & (pairs[:, 0] >= 0)
    spans = np.array([low, high])
    whole = np.stack([np.ceil(spans[..., 0] - 1e-6), np.floor(spans[..., 1] + 1e-6)], axis=-1)
    spans = np.where(program.is_real[pairs].any(axis=1, keepdims=True), spans, whole)

    chosen, plain = (np.flatnonzero(is_difference & kind) for kind in (bit >= 0, bit < 0))
    if not len(chosen):
        return None
    disjunctions, is_used = _disjunctions(pairs[chosen], spans[:, chosen], bit[chosen])
    if not len(disjunctions.bit):
        return None
    precedences, is_whole = _precedences(pairs[plain], spans[0, plain], disjunctions, origin)
    is_covered = np.zeros(len(rows), bool)
    is_covered[row[np.r_[chosen[is_used], plain[is_whole]]]] = True
    return disjunctions, precedences, is_covered


def _candidates(program: Program) -> tuple[Array, Array]:
    """The short hard rows with at most one bit, which may stand in products; and it, or -1."""
    rows, is_bit = program.rows, program.is_bit
    own = np.where(is_bit, np.arange(len(is_bit)), -1)
    bits = np.r_[own, own[rows.pairs].max(axis=1)][rows.matrix.indices]
    bit = rows.reduce(np.maximum, bits, -1)
    is_odd = np.r_[np.zeros(len(own), bool), is_bit[rows.pairs].sum(axis=1) != 1]
    is_odd = is_odd[rows.matrix.indices] | ((bits >= 0) & (bits != rows.each(bit)))
    is_short = np.diff(rows.matrix.indptr) <= 5
    row = np.flatnonzero(rows.hard & is_short & ~rows.reduce(np.logical_or, is_odd, False))
    return row, bit[row]


def _spans(rows: Rows) -> tuple[Array, Array]:
    """For each row on ``t[i] - t[j]`` with ``i < j``, that pair and its two bounds; else -1."""
    matrix = rows.matrix.copy()
    largest = rows.each(rows.reduce(np.maximum, abs(matrix.data), 0))
    matrix.data[abs(matrix.data) <= 1e-12 * largest] = 0
    matrix.eliminate_zeros()
    has_two = np.diff(matrix.indptr) == 2
    entries = has_two[row_of_entries(matrix)]
    pairs, a = np.full((len(rows), 2), -1), np.ones((len(rows), 2))
    pairs[has_two], a[has_two] = (x[entries].reshape(-1, 2) for x in (matrix.indices, matrix.data))
    pairs[abs(a.sum(axis=1)) > 1e-12 * abs(a[:, 0])] = -1
    return pairs, np.sort(np.column_stack([rows.lower, rows.upper]) / a[:, :1])


def _disjunctions(pairs: Array, spans: Array, bit: Array) -> tuple[Disjunctions, Array]:
    """Those that a bit leaves between two ranges of one difference, and the rows that say so."""
    keys, group = np.unique(np.column_stack([bit, pairs]), axis=0, return_inverse=True)
    order = np.argsort(group := group.ravel(), kind="stable")
    indptr = np.r_[0, np.cumsum(np.bincount(group))]
    low = np.array([fold(np.maximum, indptr, span[order, 0], -np.inf) for span in spans])
    high = np.array([fold(np.minimum, indptr, span[order, 1], np.inf) for span in spans])
    is_early_one = high[1] < high[0]
    early, late = np.where(is_early_one, high[1], high[0]), np.where(is_early_one, low[0], low[1])
    is_gap = np.isfinite(early) & np.isfinite(late) & (early <= late)
    fields = keys[:, 1], keys[:, 2], early, late, keys[:, 0], is_early_one
    return Disjunctions(*(field[is_gap] for field in fields)), is_gap[group]


def _precedences(
    pairs: Array, spans: Array, gaps: Disjunctions, origin: Array
) -> tuple[Precedences, Array]:
    """The precedences along which times can be placed, and the rows that are nothing more."""
    (i, j), size = pairs.T, len(origin)
    ahead, behind = spans[:, 0] + origin[i] - origin[j], origin[j] - origin[i] - spans[:, 1]
    is_later = ahead >= behind  # Of a range, the side that is a real delay.
    first, second = np.where(is_later, [j, i], [i, j])
    delay, lag = np.maximum(ahead, behind), np.where(is_later, spans[:, 0], -spans[:, 1])

    # A job's operations follow each other after their durations. A stray row between two jobs
    # would join them, and a deadline would fix an order that it does not ask for.
    duration, shift = np.full(size, np.inf), origin[gaps.i] - origin[gaps.j]
    np.minimum.at(duration, np.r_[gaps.j, gaps.i], np.r_[gaps.late + shift, -gaps.early - shift])
    is_inner, is_kept = np.isfinite(duration[first] + duration[second]), np.isfinite(lag)
    for is_odd in is_inner & ~np.isclose(delay, duration[first]), is_inner & (delay < 0):
        if is_odd.sum() < _FEW * len(lag):
            is_kept &= ~is_odd
    for may_go in delay <= 0, is_kept:
        cycle = components(first[is_kept], second[is_kept], size, "strong")
        is_kept = is_kept & ~(may_go & (cycle[first] == cycle[second]))
    is_whole = is_kept & np.isinf(spans).any(axis=1)
    return Precedences(first[is_kept], second[is_kept], lag[is_kept]), is_whole
