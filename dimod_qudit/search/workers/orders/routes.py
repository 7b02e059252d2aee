"""Routes that are written with a bit for each leg, which switches arcs between two customers.

As for machines, the tables are a guess, and each point is checked against the rows themselves.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.graphs import components, matrix_of
from dimod_qudit.model.quadratic import Array, fold, row_of_entries
from dimod_qudit.program import Program, Rows
from dimod_qudit.search.engine.tables import record, starts_of
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.orders.arcs import Arcs, find_network
from dimod_qudit.search.workers.orders.sides import Sides, side_rows

_TIME = record("lower upper cost", flags="is_on_route")
_STEP = record("lag unit", counts="first second")
_NEAR = 8
# The most entries that the table of legs may have for each leg.
_SPARSEST = 50


class Fleet(NamedTuple):
    """Legs are numbered as their ``bits`` are. The last customer stands for the depot.

    Attributes:
        legs: By kind of vehicle, tail and head; -1 where there is none.
        kinds: Of each vehicle. That of -1 holds the customers who are left out.
        near: For each customer, those that the cheapest legs lead to or come from.
        step_starts, steps: The arcs that each leg switches on, and last those that always hold.
        times: The variables of these arcs. The first is always 0.
    """

    bits: Array
    costs: Array
    legs: Array
    kinds: Array
    near: Array
    step_starts: Array
    steps: Array
    times: Array
    sides: Sides


def find_fleet(problem: SearchProblem) -> Fleet | None:
    """For :meth:`Task.shared`."""
    if (network := problem.shared(find_network)) is None:
        return None
    program, arcs = network
    steps, switch = _steps(arcs)
    stops = _stops(program, steps, switch)
    is_leg = stops.max(axis=0) >= 0
    if not is_leg.any():
        return None
    values, offset, is_known = _determined(program.rows, is_leg)
    bits, stops = np.flatnonzero(is_leg), stops[:, is_leg]
    rows = program.rows.select(np.flatnonzero(~program.rows.holds(~is_known)))
    counts = sp.csr_array(rows.matrix[:, : len(is_leg)] @ values.T)
    held = rows.activities(offset[None])[0]
    (tail, head), size, is_optional = _customers(
        counts, rows.lower - held, rows.upper - held, stops
    )
    kind = _kinds(program.rows, bits, tail, head, size)
    if size < 3 or kind is None or (kind.max() + 1) * size**2 > _SPARSEST * len(bits):
        return None
    if not ((tail == size).any() and (head == size).any()):
        return None

    legs, costs = (
        np.full((kind.max() + 1, size + 1, size + 1), -1),
        values @ program.objective.linear,
    )
    legs[kind, tail, head] = np.arange(len(bits))
    kinds = np.arange(len(legs))
    if len(legs) == 1:
        kinds = np.zeros(_vehicles(counts, rows.upper - held, tail == size, size), np.int64)
    leg = np.where(switch < 0, len(bits), np.where(is_leg, is_leg.cumsum() - 1, -1)[switch])
    order = np.flatnonzero(leg >= 0)[np.argsort(leg[leg >= 0], kind="stable")]
    table, times = _tables(program, steps.select(order), leg[order] < len(bits))
    lags = np.bincount(leg[order], table["lag"] / table["unit"], len(bits) + 1)[:-1]
    distance = np.append(costs if costs.any() else lags, np.inf)[legs].min(axis=0)[:size, :size]
    near = np.argsort(np.minimum(distance, distance.T), kind="stable")[:, : min(_NEAR, size - 1)]
    return Fleet(
        bits,
        costs,
        legs,
        np.r_[kinds, [-1] * is_optional].astype(np.int64),
        near.copy(),
        starts_of(leg[order], len(bits) + 1),
        table,
        times,
        side_rows(program, values, is_known, offset),
    )


def _steps(arcs: Arcs) -> tuple[Arcs, Array]:
    """The arcs that each bit switches on by itself, and that bit; -1 for those that have none."""
    bits, plain = arcs.bits, np.flatnonzero(np.diff(arcs.bits.indptr) == 0)
    row = row_of_entries(bits)
    is_bound = np.minimum(arcs.first, arcs.second) < 0
    is_step = (bits.data > 0) & (
        is_bound[row] | ((arcs.base + arcs.shift)[row] + bits.data > -1e-6)
    )
    kept = np.r_[row[is_step], plain]
    lags = arcs.base[kept] + np.r_[bits.data[is_step], 0 * plain]
    steps = Arcs(arcs.first[kept], arcs.second[kept], lags, arcs.shift[kept], bits[:0])
    return steps._replace(bits=sp.csr_array((len(kept), 1))), np.r_[
        bits.indices[is_step], 0 * plain - 1
    ]


def _stops(program: Program, steps: Arcs, switch: Array) -> Array:
    """For each bit the stop that it leaves and the one that it enters; -1 where that is unknown.

    The times that one bit ties are of the same two stops. A bit that switches nothing, as a leg to
    the depot, stands in an equality beside others that enter or leave one stop.
    """
    size, is_inner = (
        len(program.variables),
        (switch >= 0) & (np.minimum(steps.first, steps.second) >= 0),
    )
    bit, ends = switch[is_inner], np.array([steps.first, steps.second])[:, is_inner]
    stops = np.full((2, size), -1)
    stops[:, bit] = ends
    stops[:, bit] = components(ends.ravel(), stops[:, bit].ravel(), size)[ends]
    rows = program.rows
    is_count = rows.holds_only(program.is_bit, abs(rows.matrix.data) == 1)
    entries = rows.each(is_count & ((rows.lower == rows.upper) | (rows.upper == 1)))
    part = (2 * row_of_entries(rows.matrix) + (rows.matrix.data > 0))[entries]
    members, shape = rows.matrix.indices[entries], (2 * len(rows), size)
    is_known = stops[0, members] >= 0
    seen = [matrix_of(part[is_known], each[members[is_known]], shape) for each in stops]
    found = np.full((2, size), -1)
    for end, (own, other) in enumerate(zip(seen, seen[::-1], strict=True)):
        is_shared = ((np.diff(own.indptr) == 1) & (np.diff(other.indptr) > 1))[part]
        found[end, members[is_shared]] = own.indices[own.indptr[part[is_shared]]]
    return np.where((found >= 0).any(axis=0) & (stops >= 0), stops, found)


def _determined(rows: Rows, is_leg: Array) -> tuple[sp.csr_array, Array, Array]:
    """What each leg adds to each variable, their values without legs, and which are so known.

    Those are the legs, and each variable that an equality holds beside legs alone.
    """
    size, legs = len(is_leg), np.flatnonzero(is_leg)
    is_other = ~np.r_[is_leg, np.zeros(len(rows.pairs), bool)][rows.matrix.indices]
    is_sole = rows.each((rows.reduce(np.add, 1 * is_other, 0) == 1) & (rows.lower == rows.upper))
    entries = np.flatnonzero(is_sole & is_other & (rows.matrix.indices < size))
    known, first = np.unique(rows.matrix.indices[entries], return_index=True)
    row, a = row_of_entries(rows.matrix)[entries[first]], rows.matrix.data[entries[first]]
    solved = matrix_of(known, row, (size, len(rows)), 1 / a)
    values = (
        matrix_of(np.arange(len(legs)), legs, (len(legs), size)) - (solved @ rows.matrix[:, legs]).T
    )
    offset = solved @ np.where(rows.lower == rows.upper, rows.lower, 0)
    return sp.csr_array(values), offset, is_leg | np.isin(np.arange(size), known)


def _customers(
    counts: sp.csr_array, lower: Array, upper: Array, stops: Array
) -> tuple[Array, int, bool]:
    """Each leg's two customers, their number, and whether some may be left out.

    A customer has the stops that one row lets be entered, or left, at most once in all.
    """
    row, size = row_of_entries(counts), stops.max() + 2
    unit = fold(np.maximum, counts.indptr, abs(counts.data), 0) * np.sign(
        counts @ np.ones(counts.shape[1])
    )
    is_once = fold(np.logical_and, counts.indptr, counts.data == unit[row], True)
    is_once &= np.where(unit > 0, upper, lower) == unit
    seen = [
        matrix_of(row, each[counts.indices] + 1, (len(unit), size), is_once[row]) for each in stops
    ]
    first, second, needed = [], [], []
    for own, other in zip(seen, seen[::-1], strict=True):
        at = row_of_entries(own)
        is_visit = (np.diff(own.indptr) < np.diff(other.indptr))[at] & (
            own.indices[own.indptr[at]] > 0
        )
        first.append(own.indices[is_visit])
        second.append(own.indices[own.indptr[at[is_visit]]])
        needed.append(own.indices[is_visit & (lower == upper)[at]])
    visited, needs = np.concatenate(first), np.concatenate(needed)
    stop = components(visited, np.concatenate(second), size)
    customers = np.intersect1d(stop[visited], np.intersect1d(*stop[stops + 1]))
    number = np.full(size, len(customers))
    number[customers] = np.arange(len(customers))
    return number[stop[stops + 1]], len(customers), not np.isin(customers, stop[needs]).all()


def _kinds(rows: Rows, bits: Array, tail: Array, head: Array, size: int) -> Array | None:
    """Each leg's vehicle, if there are several legs between two customers; else 0."""
    is_inner, pair = np.maximum(tail, head) < size, tail * size + head
    if len(np.unique(pair[is_inner])) == is_inner.sum():
        return np.zeros(len(bits), np.int64)
    # What enters a stop leaves it, which ties each vehicle's legs together.
    entries, count = rows.each((rows.lower == 0) & (rows.upper == 0)), rows.matrix.shape[1]
    ties = rows.matrix.indices[entries], count + row_of_entries(rows.matrix)[entries]
    kind = np.unique(components(*ties, count + len(rows))[bits], return_inverse=True)[1]
    return kind if len(np.unique((kind * size**2 + pair)[is_inner])) == is_inner.sum() else None


def _vehicles(counts: sp.csr_array, upper: Array, is_first: Array, size: int) -> int:
    """The most routes, as far as a row counts the legs that leave the depot."""
    is_count = fold(
        np.logical_and, counts.indptr, is_first[counts.indices] & (counts.data == 1), True
    )
    return int(
        max(upper[is_count & (np.diff(counts.indptr) == is_first.sum())].min(initial=size), 1)
    )


def _tables(program: Program, steps: Arcs, is_switched: Array) -> tuple[Array, Array]:
    variables, ends = np.unique(np.r_[-1, steps.first, steps.second], return_inverse=True)
    times, table = np.zeros(len(variables), _TIME), np.zeros(len(steps.base), _STEP)
    given = program.lower.clip(-1e9), program.upper, program.objective.linear
    times["lower"], times["upper"], times["cost"] = (np.r_[each, 0][variables] for each in given)
    (table["first"], table["second"]), table["lag"] = ends[1:].reshape(2, -1), steps.base
    is_inner = np.minimum(steps.first, steps.second) >= 0
    times["is_on_route"][table["second"][is_switched & is_inner]] = True
    # Loads and hours have different scales: each family of times has its mean lag as its unit.
    family = components(table["first"][is_inner], table["second"][is_inner], len(times))
    own = family[np.maximum(table["first"], table["second"])]
    weights = abs(steps.base + steps.shift) * is_inner, is_inner
    total, count = (np.bincount(own, each, len(times))[own] for each in weights)
    table["unit"] = np.where(total > 0, total / np.maximum(count, 1), 1)
    return table, times
