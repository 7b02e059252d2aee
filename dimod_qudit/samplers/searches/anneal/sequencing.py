"""Finding the disjunctive programs: times, with a bit for each pair that must not overlap.

Job shops, flow shops and machine schedules have this form, with big-M rows or with products.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, fold
from dimod_qudit.program import Program, Rows
from dimod_qudit.samplers.searches.anneal.tables import record, starts_of

_TIME = record("lower upper cost origin", "variable chain")
_ARC = record("lag", "other", flags="is_before")
_GAP = record("early late", "other bit", flags="is_early_one")


class Sequencing(NamedTuple):
    """The times in an order that the precedences allow, and what ties them.

    Attributes:
        times: Times of one ``chain`` are linked by precedences, as the operations of a job are.
        arc_starts, arcs: Each time is at least ``lag`` after the ``other`` ones before it. The
            arcs to those after it are listed too.
        gap_starts, gaps: Each time is at most ``early`` or at least ``late`` after the ``other``.
            ``bit`` says which, and ``is_early_one`` whether 1 stands for the first.
        priced: The times that have a cost.
        scale: The typical cost of putting one time after another.
        is_chronological: Whether no time can come before one that must precede it.
    """

    times: Array
    arc_starts: Array
    arcs: Array
    gap_starts: Array
    gaps: Array
    priced: Array
    scale: float
    is_chronological: bool


class Lists(NamedTuple):
    """What one thread changes: the accepted order and its causes, and those under trial."""

    order: Array
    causes: Array
    trial: Array
    trial_causes: Array
    values: Array
    trial_values: Array
    marks: Array
    held: Array
    walls: Array


def find(program: Program, origin: Array) -> tuple[Sequencing, Lists] | None:
    """The tables of a disjunctive program, or None for any other."""
    rows, linear, is_bit = program.rows, program.objective.linear, program.is_bit
    if is_bit.all() or not is_bit.any() or program.objective.matrix.nnz or not rows.hard.all():
        return None
    if (linear < 0).any() or linear[is_bit].any() or np.diff(rows.matrix.indptr).max(initial=0) > 5:
        return None
    # The bit of each row, which may stand in a product.
    own = np.where(is_bit, np.arange(len(linear)), -1)
    bits = np.r_[own, own[rows.pairs].max(axis=1)][rows.matrix.indices]
    bit = rows.reduce(np.maximum, bits, -1)
    if ((bits >= 0) & (bits != rows.each(bit))).any() or (
        is_bit[rows.pairs].sum(axis=1) != 1
    ).any():
        return None
    cases = [_differences(rows.substituted(value * is_bit, 1.0 * ~is_bit)) for value in (0.0, 1.0)]
    if cases[0] is None or cases[1] is None or (cases[0][0] != cases[1][0]).any():
        return None
    number = np.cumsum(~is_bit) - 1
    pairs, spans = number[cases[0][0]], np.array([cases[0][1], cases[1][1]])
    gaps, arcs = (
        _gaps(pairs[bit >= 0], spans[:, bit >= 0], bit[bit >= 0]),
        _arcs(pairs[bit < 0], spans[0, bit < 0]),
    )
    return None if gaps is None or arcs is None else _tables(program, origin, gaps, *arcs)


def _differences(rows: Rows) -> tuple[Array, Array] | None:
    """If every row bounds ``t[i] - t[j]`` with ``i < j``: those pairs, and their two bounds."""
    matrix = rows.matrix.copy()
    matrix.eliminate_zeros()
    if (np.diff(matrix.indptr) != 2).any():
        return None
    a = matrix.data.reshape(-1, 2)
    if (a[:, 0] != -a[:, 1]).any():
        return None
    return matrix.indices.reshape(-1, 2), np.sort(
        np.column_stack([rows.lower, rows.upper]) / a[:, :1]
    )


def _gaps(pairs: Array, spans: Array, bit: Array) -> tuple[Array, Array] | None:
    """The owners and records of the gap that each bit leaves between its two ranges."""
    order = np.argsort(bit, kind="stable")
    bits, firsts = np.unique(bit[order], return_index=True)
    pairs, spans, indptr = pairs[order], spans[:, order], np.r_[firsts, len(order)]
    if not len(bits) or (pairs != np.repeat(pairs[firsts], np.diff(indptr), axis=0)).any():
        return None
    low = np.array([fold(np.maximum, indptr, span[:, 0], -np.inf) for span in spans])
    high = np.array([fold(np.minimum, indptr, span[:, 1], np.inf) for span in spans])
    is_early_one, (i, j) = high[1] < high[0], pairs[firsts].T
    early, late = np.where(is_early_one, high[1], high[0]), np.where(is_early_one, low[0], low[1])
    if not np.isfinite(late - early).all():
        return None
    gaps = np.zeros(2 * len(bits), _GAP)
    gaps["early"], gaps["late"] = np.r_[early, -late], np.r_[late, -early]
    gaps["other"], gaps["bit"] = np.r_[j, i], np.tile(bits, 2)
    gaps["is_early_one"] = np.r_[is_early_one, ~is_early_one]
    return np.r_[i, j], gaps


def _arcs(pairs: Array, spans: Array) -> tuple[Array, Array, Array] | None:
    """The earlier time, the later one and the lag of each precedence."""
    is_later = np.isfinite(spans[:, 0])
    if (is_later & np.isfinite(spans[:, 1])).any():
        return None
    first, second = np.where(is_later, pairs.T[::-1], pairs.T)
    return first, second, np.where(is_later, spans[:, 0], -spans[:, 1])


def _tables(
    program: Program,
    origin: Array,
    gaps: tuple[Array, Array],
    first: Array,
    second: Array,
    lag: Array,
) -> tuple[Sequencing, Lists] | None:
    variables = np.flatnonzero(~program.is_bit)
    size, (owner, records) = len(variables), gaps
    # Unlike csr_array, csr_matrix picks the 32-bit indices that csgraph needs in SciPy 1.11.
    graph = sp.csr_matrix((np.ones(len(lag)), (first, second)), (size, size))
    if sp.csgraph.connected_components(graph, connection="strong")[0] < size:
        return None  # a circle of precedences
    times = np.zeros(size, _TIME)
    times["lower"], times["upper"] = program.lower[variables], program.upper[variables]
    times["cost"], times["variable"] = program.objective.linear[variables], variables
    times["origin"] = origin[variables]
    # A makespan follows every job, and must not join them into one chain.
    is_link = np.isin(first, owner) & np.isin(second, owner)
    links = sp.csr_matrix((np.ones(is_link.sum()), (first[is_link], second[is_link])), graph.shape)
    times["chain"] = sp.csgraph.connected_components(links, directed=False)[1]

    arcs, ends = np.zeros(2 * len(lag), _ARC), np.r_[second, first]
    arcs["lag"], arcs["other"] = np.tile(lag, 2), np.r_[first, second]
    arcs["is_before"][: len(lag)] = True
    priced = np.flatnonzero(times["cost"])
    length = np.abs(records["late"] - records["early"]).mean() / 2
    sequencing = Sequencing(
        times,
        starts_of(ends, size),
        arcs[np.argsort(ends, kind="stable")],
        starts_of(owner, size),
        records[np.argsort(owner, kind="stable")],
        priced,
        float(length * (times["cost"][priced].mean() if len(priced) else 1)),
        bool((lag + times["origin"][second] - times["origin"][first] >= 0).all()),
    )
    numbers, values = np.zeros(size, np.int64), np.zeros(size)
    walls = np.zeros(np.diff(sequencing.gap_starts).max(), _GAP)
    return sequencing, Lists(
        numbers, numbers, numbers, numbers, values, values, numbers, numbers, walls
    )
