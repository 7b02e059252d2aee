"""Operations that each choose a machine and take a place in its sequence.

The tables are a guess at what the rows mean. Each point is checked against the rows themselves, so
a wrong guess costs only time.
"""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.graphs import components, matrix_of
from dimod_qudit.model.quadratic import Array, fold, row_of_entries
from dimod_qudit.program import Program
from dimod_qudit.search.engine.tables import record, starts_of
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.orders.arcs import Arcs, find_network
from dimod_qudit.search.workers.orders.sides import Sides, side_rows

_NODE = record("lower upper cost", counts="variable")
_MODE = record("cost effort", counts="node bit machine place lags")
_LINK = record("", counts="other arc")
# A machine's operations must know of each other; a row that ties an order to a choice is short.
_LEAST_DENSITY, _LONGEST_TIE = 0.5, 5
# What the mean load of a machine counts for beside a makespan, which it mostly leaves as it is.
_EFFORT = 0.5


class Shop(NamedTuple):
    """The nodes are times in an order that the precedences allow. Node 0 is always at 0.

    Attributes:
        mode_starts, modes: Each node's choices. A mode has a ``place`` among those of its
            ``machine``, and its ``bit`` unless that is -1.
        lags: From ``modes.lags`` on, how long after a mode each of its machine's can follow it.
        link_starts, links: The precedences into each node, and then those out of it.
        base, change_starts, changed, changes: Their lags, and what each mode adds to them.
        watched: The nodes with a cost, or a deadline that no later one implies.
        sink: The only node with a cost, as a makespan is; or -1.
        scale: A typical lag.
    """

    nodes: Array
    mode_starts: Array
    modes: Array
    lags: Array
    link_starts: Array
    links: Array
    base: Array
    change_starts: Array
    changed: Array
    changes: Array
    sides: Sides
    watched: Array
    sink: int
    scale: float


def find_shop(problem: SearchProblem) -> Shop | None:
    """For :meth:`Task.shared`."""
    if (network := problem.shared(find_network)) is None:
        return None
    program, arcs = network.program, network.arcs.select(np.flatnonzero(network.arcs.second >= 0))
    if (program.objective.linear[~program.is_bit] < 0).any():
        return None  # The earliest times need not be the best.
    group = _groups(program)
    is_plain = _is_unconditional(arcs, group)
    plain = _acyclic(arcs.select(np.flatnonzero(is_plain)), group)
    switched = arcs.select(np.flatnonzero(~is_plain & (arcs.first >= 0)))
    if plain is None or not len(switched.base):
        return None
    rivals, group = _rivals(_from_starts(switched, plain), program, group)
    if not len(rivals.base) or (owner := _owners(rivals, plain, group)) is None:
        return None
    return _shop(program, plain, rivals, owner)


def _groups(program: Program) -> Array:
    """For each variable the one-hot row that it is in, or -1."""
    rows, group = program.rows, np.full(len(program.variables), -1)
    entries = rows.each(rows.one_hot(program.is_bit)[1])
    group[rows.matrix.indices[entries]] = row_of_entries(rows.matrix)[entries]
    return group


def _shares(arcs: Arcs, group: Array) -> Array:
    """For each entry, one over the size of its bit's group."""
    return 1 / np.bincount(group + 1)[group[arcs.bits.indices] + 1]


def _is_unconditional(arcs: Arcs, group: Array) -> Array:
    """Which arcs hold only whole groups, whose choice sets a duration and switches nothing."""
    bits, row = arcs.bits, row_of_entries(arcs.bits)
    shape = len(arcs.base), group.max() + 2
    covered = matrix_of(row, group[bits.indices] + 1, shape, _shares(arcs, group))
    return fold(
        np.logical_and, covered.indptr, (covered.indices > 0) & (covered.data > 0.999), True
    )


def _acyclic(arcs: Arcs, group: Array) -> Arcs | None:
    """Without the longest waits, which close cycles."""
    typical = fold(np.add, arcs.bits.indptr, arcs.bits.data * _shares(arcs, group), 0)
    is_wait = arcs.base + arcs.shift + typical < 0

    def in_cycles(arcs: Arcs) -> Array:
        cycle = components(arcs.first + 1, arcs.second + 1, len(group) + 1, "strong")
        return cycle[arcs.first + 1] == cycle[arcs.second + 1]

    arcs = arcs.select(np.flatnonzero(~(is_wait & in_cycles(arcs))))
    return None if in_cycles(arcs).any() else arcs


def _from_starts(switched: Arcs, plain: Arcs) -> Arcs:
    """Arcs that leave an end, which only its start holds up, leave that start instead."""
    size, real = plain.bits.shape[1], np.flatnonzero(plain.first >= 0)
    is_end = np.bincount(plain.second[real], minlength=size) == 1
    is_end[switched.second] = False
    arc = np.zeros(size, int)
    arc[plain.second[real]] = real
    moved = np.flatnonzero(is_end[switched.first])
    through = matrix_of(moved, arc[switched.first[moved]], (len(switched.base), len(plain.base)))
    first = switched.first.copy()
    first[moved] = plain.first[arc[first[moved]]]
    added = (own + through @ other for own, other in zip(switched[2:], plain[2:], strict=True))
    return Arcs._make([first, switched.second, *added])


def _rivals(arcs: Arcs, program: Program, group: Array) -> tuple[Arcs, Array]:
    """Each arc with the lag that it has when it is on, and as its bits the choices that it needs.

    The groups come back without those that only say which of two operations is first.
    """
    bits, row, shape = arcs.bits, row_of_entries(arcs.bits), arcs.bits.shape
    is_guard = 2 * abs(bits.data) >= fold(np.maximum, bits.indptr, abs(bits.data), 0)[row]
    pair = np.unique(
        np.sort([arcs.first, arcs.second], axis=0).T @ [shape[1], 1], return_inverse=True
    )[1]
    guarded = group[bits.indices[is_guard]] + 1, pair[row[is_guard]]
    pairs = np.diff(matrix_of(*guarded, (group.max() + 2, shape[0])).indptr)
    group = np.where(pairs[group + 1] == 1, -1, group)
    is_choice = group[bits.indices] >= 0

    def part(is_taken: Array, data: Array | float = 1.0) -> sp.csr_array:
        return matrix_of(row, bits.indices, shape, data * is_taken)

    needs, ties = part(is_guard & is_choice & (bits.data > 0)), _ties(program, group >= 0)
    is_open = (np.diff(needs.indptr) == 0)[row]
    tied = sp.csr_array(part(is_guard & ~is_choice & is_open) @ ties[0].T)
    counts, arc = np.diff(ties[1].indptr)[tied.indices], row_of_entries(tied)
    is_fullest = counts == fold(np.maximum, tied.indptr, counts, 0)[arc]
    alone = np.flatnonzero(np.diff(tied.indptr) == 0)
    needs = sp.csr_array(sp.vstack([needs[alone], ties[1][tied.indices[is_fullest]]], format="csr"))
    origin = np.r_[alone, arc[is_fullest]]
    lag = arcs.base + fold(np.add, bits.indptr, np.maximum(bits.data, 0) * is_guard, 0)
    lag = lag[origin] + part(~is_guard, bits.data)[origin].multiply(needs) @ np.ones(shape[1])
    found = arcs.select(origin)._replace(base=lag, bits=needs)
    return found.select(np.flatnonzero(lag + found.shift > 1e-6)), group


def _ties(program: Program, is_choice: Array) -> tuple[sp.csr_array, sp.csr_array]:
    """The other bits and the choices of each short row of bits that has one or two choices."""
    rows = program.rows
    is_short = np.diff(rows.matrix.indptr) <= _LONGEST_TIE
    rows = rows.select(np.flatnonzero(is_short & ~rows.holds(~program.is_bit)))
    factors = (rows.factors - 1)[rows.matrix.indices]
    row, bit = np.repeat(row_of_entries(rows.matrix), 2), factors.ravel()
    row, bit, shape = row[bit >= 0], bit[bit >= 0], (len(rows), len(is_choice))
    others, choices = (matrix_of(row, bit, shape, mark[bit]) for mark in (~is_choice, is_choice))
    kept = np.flatnonzero(np.isin(np.diff(choices.indptr), [1, 2]))
    return others[kept], choices[kept].sign()


def _owners(rivals: Arcs, plain: Arcs, group: Array) -> Array | None:
    """For each bit the time whose choice it is, or -1; None if a choice is of several times."""
    shape = group.max() + 2, len(group)

    def votes(arcs: Arcs, ends: Array) -> sp.csr_array:
        end = ends[row_of_entries(arcs.bits)]
        return matrix_of(group[arcs.bits.indices] + 1, end.clip(0), shape, end >= 0)

    touching = votes(rivals, rivals.first) + votes(rivals, rivals.second)
    total = np.bincount(group[rivals.bits.indices] + 1, minlength=shape[0])
    tally = sp.csr_array(touching + 1e-3 * votes(plain, plain.first))
    most = fold(np.maximum, tally.indptr, tally.data, 0)
    owner, is_most = np.full(shape[0], -1), tally.data == most[row_of_entries(tally)]
    owner[row_of_entries(tally)[is_most]], owner[0] = tally.indices[is_most], -1
    owned = owner[owner >= 0]
    return None if (most < total).any() or len(set(owned)) < len(owned) else owner[group + 1]


def _shop(program: Program, plain: Arcs, rivals: Arcs, owner: Array) -> Shop | None:
    sorter = TopologicalSorter({i: [-1] for i in np.unique([rivals.first, rivals.second]).tolist()})
    for first, second in zip(plain.first.tolist(), plain.second.tolist(), strict=True):
        sorter.add(second, first)
        sorter.add(first, *[-1] * (first >= 0))
    variables = np.array(list(sorter.static_order()))
    number, nodes = np.zeros(len(owner) + 1, np.int64), np.zeros(len(variables), _NODE)
    number[variables], nodes["variable"] = np.arange(len(nodes)), variables
    given = program.lower.clip(-1e9), program.upper, program.objective.linear
    nodes["lower"], nodes["upper"], nodes["cost"] = (np.r_[each, 0][variables] for each in given)

    bits = np.flatnonzero(owner >= 0)
    fixed = np.setdiff1d(np.arange(len(nodes)), number[owner[bits]])
    modes = np.zeros(len(bits) + len(fixed), _MODE)
    modes["node"], modes["bit"] = np.r_[number[owner[bits]], fixed], np.r_[bits, 0 * fixed - 1]
    modes = modes[np.argsort(modes["node"], kind="stable")]
    mode_starts, chosen = starts_of(modes["node"], len(nodes)), np.flatnonzero(modes["bit"] >= 0)
    to_bits = matrix_of(chosen, modes["bit"][chosen], (len(modes), len(owner)))
    needs, ends = sp.csr_array(rivals.bits @ to_bits.T), []
    for node in number[rivals.first], number[rivals.second]:
        is_own = modes["node"][needs.indices] == node[row_of_entries(needs)]
        mode = fold(np.maximum, needs.indptr, np.where(is_own, needs.indices, -1), -1)
        ends.append(np.where(mode < 0, mode_starts[node], mode))
    if (lags := _lags(modes, ends[0], ends[1], rivals.base)) is None:
        return None

    priced, changes = np.flatnonzero(nodes["cost"]), sp.csr_array(to_bits @ plain.bits.T)
    modes["cost"] = to_bits @ program.objective.linear
    rate = _EFFORT * nodes["cost"].sum() * (len(priced) == 1) / len(set(modes["machine"][ends[0]]))
    modes["effort"] = rate * fold(np.maximum, changes.indptr, changes.data, 0)
    first, second, links = (
        number[plain.first],
        number[plain.second],
        np.zeros(2 * len(plain.base), _LINK),
    )
    links["other"], links["arc"] = np.r_[first, second], np.tile(np.arange(len(first)), 2)
    holder = np.r_[second, len(nodes) + first]
    has_deadline = np.isfinite(nodes["upper"])
    has_deadline[first[nodes["upper"][first] + plain.base >= nodes["upper"][second]]] = False
    return Shop(
        nodes,
        mode_starts,
        modes,
        lags,
        starts_of(holder, 2 * len(nodes)),
        links[np.argsort(holder, kind="stable")],
        plain.base,
        changes.indptr.astype(np.int64),
        changes.indices.astype(np.int64),
        changes.data,
        side_rows(program, to_bits, owner >= 0),
        np.flatnonzero(has_deadline | (nodes["cost"] > 0)).copy(),
        int(priced[0]) if len(priced) == 1 else -1,
        float((rivals.base + rivals.shift).mean()),
    )


def _lags(modes: Array, first: Array, second: Array, lag: Array) -> Array | None:
    """Give each mode its machine and its places, and return the machines' tables of lags."""
    machine = modes["machine"] = components(first, second, len(modes))
    sizes, order = np.bincount(machine), np.argsort(machine, kind="stable")
    if len(lag) < _LEAST_DENSITY * sizes @ (sizes - 1):
        return None
    modes["place"][order] = np.arange(len(modes)) - (sizes.cumsum() - sizes)[machine[order]]
    modes["lags"] = sizes[machine].cumsum() - sizes[machine]
    # Two of one job have no arc. They get what their arcs with the others have in common.
    leaving, entering = np.full((2, len(modes)), np.inf)
    np.minimum.at(leaving, first, lag)
    np.minimum.at(entering, second, lag - leaving[first])
    row = np.repeat(np.arange(len(modes)), sizes[machine])
    column = order[
        (sizes.cumsum() - sizes)[machine[row]] + np.arange(len(row)) - modes["lags"][row]
    ]
    lags = np.nan_to_num(leaving, posinf=0)[row] + np.nan_to_num(entering, posinf=0)[column]
    np.maximum.at(lags, modes["lags"][first] + modes["place"][second], lag)
    return lags
