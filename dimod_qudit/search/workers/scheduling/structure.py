"""The tables of a disjunctive program: times, with a bit for each pair that must not overlap."""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.graphs import components
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.engine.tables import record, starts_of
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.scheduling import differences
from dimod_qudit.search.workers.scheduling.differences import Disjunctions, Precedences

_TIME = record("lower upper cost origin", "variable chain", flags="is_rounded")
_ARC = record("lag", "other", flags="is_before")
_GAP = record("early late", "other bit", flags="is_early_one")
_TIE = record("middle", "first second bit", flags="is_early_one")
_SIDE_ROW = record("lower upper unit price", flags="is_squared")
_TERM = record("coefficient", counts="variable factor")
_COLUMN = record("lower upper", counts="time", flags="is_outside is_real")
_TRIAL = record("violation shortfall former", counts="row changed", flags="keeps_order")
# Of all rows, and of the disjunctions that tie operations at the same stage of two jobs.
_LEAST_SHARE, _FLOW_SHARE = 0.5, 0.8


class Side(NamedTuple):
    """The rest of the program, which the schedule carries as weighted violations.

    Attributes:
        rows, starts, terms: The side constraints, and last the costs other than those of lateness.
            A ``unit`` of violation is about one step's worth; a hard row has no finite ``price``.
        ties: How the bits that these hold follow from the times.
        columns: For each variable its ``time``, or -1, and whether it is outside the schedule.
    """

    rows: Array
    starts: Array
    terms: Array
    ties: Array
    columns: Array


class Sequencing(NamedTuple):
    """The times, and what ties them.

    Attributes:
        times: Times of one ``chain`` are linked by precedences, as the operations of a job are.
            An integer among REAL times ``is_rounded``, since its lags need not be whole.
        arc_starts, arcs: Each time is at least ``lag`` after the ``other`` ones before it. The
            arcs to those after it are listed too.
        gap_starts, gaps: Each time is at most ``early`` or at least ``late`` after the ``other``.
            ``bit`` says which, and ``is_early_one`` whether 1 stands for the first.
        priced: The times that have a cost.
        by_chains: An order that the precedences allow, with one chain after the other.
        scale: The typical cost of putting one time after another.
        is_chronological: Whether no time can come before one that must precede it.
        is_flow: Whether all chains meet their rivals in the same order, as in a flow shop.
        is_permutation: Whether the chains keep one order throughout, as when they share bits.
        is_regular: Whether the costs are only those of lateness, and no variable is outside.
    """

    times: Array
    arc_starts: Array
    arcs: Array
    gap_starts: Array
    gaps: Array
    priced: Array
    by_chains: Array
    side: Side
    scale: float
    is_chronological: bool
    is_flow: bool
    is_permutation: bool
    is_regular: bool


class Lists(NamedTuple):
    """What one thread changes: the accepted order and its causes, and those under trial.

    Attributes:
        releases: No time is placed before its own. They meet side constraints that want delays.
        outcome: What the last trial violated, and the one variable that it changed. Unless it
            ``keeps_order``, a time may fill a hole before rivals that were placed earlier.
    """

    order: Array
    causes: Array
    trial: Array
    trial_causes: Array
    values: Array
    trial_values: Array
    marks: Array
    held: Array
    walls: Array
    releases: Array
    outcome: Array


def find(program: Program, origin: Array) -> tuple[Sequencing, Lists] | None:
    """The tables of a program whose rows are mostly those of a schedule, or None."""
    if (found := differences.find(program, origin)) is None or found[2].mean() < _LEAST_SHARE:
        return None
    (gaps, arcs, is_covered), linear = found, program.objective.linear
    variables = np.unique(np.r_[gaps.i, gaps.j, arcs.first, arcs.second])
    number, size = np.full(len(linear), -1), len(variables)
    number[variables] = np.arange(size)
    gaps = gaps._replace(i=number[gaps.i], j=number[gaps.j])
    arcs = arcs._replace(first=number[arcs.first], second=number[arcs.second])

    times = np.zeros(size, _TIME)
    times["lower"], times["upper"] = program.lower[variables], program.upper[variables]
    times["cost"], times["variable"] = np.maximum(linear[variables], 0), variables
    times["origin"] = origin[variables]
    times["is_rounded"] = ~program.is_real[variables] & program.is_real[variables].any()
    times["chain"], by_chains, stage = _chains(size, gaps, arcs)
    rivals = np.sort(times["chain"][np.column_stack([gaps.i, gaps.j])])
    bits = len(np.unique(gaps.bit))
    is_permutation = bits < len(gaps.bit)
    if is_permutation and len(np.unique(np.column_stack([gaps.bit, rivals]), axis=0)) > bits:
        return None

    priced, length = np.flatnonzero(times["cost"]), float((gaps.late - gaps.early).mean() / 2)
    side = _side(program, is_covered, gaps, number, length or 1.0)
    costs = side.terms[side.starts[-2] :]
    steps = np.where(number[costs["variable"]] >= 0, length, 1) * abs(costs["coefficient"])
    scale = length * times["cost"][priced].mean() if len(priced) else np.median([*steps, length])
    is_flow = (stage[gaps.i] == stage[gaps.j]).mean() >= _FLOW_SHARE and stage.max() > 0
    sequencing = Sequencing(
        times,
        *_arc_table(arcs, size),
        *_gap_table(gaps, size),
        priced,
        by_chains,
        side,
        float(scale) or 1.0,
        bool((arcs.lag + times["origin"][arcs.second] - times["origin"][arcs.first] >= 0).all()),
        bool(is_flow or is_permutation),
        is_permutation,
        not len(costs) and not side.columns["is_outside"].any(),
    )
    numbers, values = np.zeros(size, np.int64), np.zeros(size)
    walls = np.zeros(np.diff(sequencing.gap_starts).max(), _GAP)
    orders = numbers, numbers, numbers, numbers, values, values
    return sequencing, Lists(*orders, numbers, numbers, walls, values, np.zeros(2, _TRIAL))


def _chains(size: int, gaps: Disjunctions, arcs: Precedences) -> tuple[Array, Array, Array]:
    """Each time's chain, an order by chains, and how many disjunctive times come before each."""
    before: dict[int, list[int]] = {i: [] for i in range(size)}
    for first, second in zip(arcs.first.tolist(), arcs.second.tolist(), strict=True):
        before[second].append(first)
    order = list(TopologicalSorter(before).static_order())
    leads = np.isin(np.arange(size), np.r_[gaps.i, gaps.j])
    is_owner, stage = leads.copy(), np.zeros(size, int)
    for i in order:
        stage[i] = (stage[before[i]] + is_owner[before[i]]).max(initial=0)
    for i in reversed(order):
        leads[before[i]] |= leads[i]
    # A makespan follows every job, and a common start precedes them. Neither makes them one chain.
    part = np.where(leads, np.where(is_owner | (stage > 0), 1, 0), 2)
    is_link = (part[arcs.first] == 1) & (part[arcs.second] == 1)
    chain = components(arcs.first[is_link], arcs.second[is_link], size)
    return chain, np.lexsort([np.argsort(order), chain * (part == 1), part]), stage * is_owner


def _arc_table(arcs: Precedences, size: int) -> tuple[Array, Array]:
    table, ends = np.zeros(2 * len(arcs.lag), _ARC), np.r_[arcs.second, arcs.first]
    table["lag"], table["other"] = np.tile(arcs.lag, 2), np.r_[arcs.first, arcs.second]
    table["is_before"][: len(arcs.lag)] = True
    return starts_of(ends, size), table[np.argsort(ends, kind="stable")]


def _gap_table(gaps: Disjunctions, size: int) -> tuple[Array, Array]:
    table, owner = np.zeros(2 * len(gaps.bit), _GAP), np.r_[gaps.i, gaps.j]
    table["early"], table["late"] = np.r_[gaps.early, -gaps.late], np.r_[gaps.late, -gaps.early]
    table["other"], table["bit"] = np.r_[gaps.j, gaps.i], np.tile(gaps.bit, 2)
    table["is_early_one"] = np.r_[gaps.is_early_one, ~gaps.is_early_one]
    return starts_of(owner, size), table[np.argsort(owner, kind="stable")]


def _side(
    program: Program, is_covered: Array, gaps: Disjunctions, number: Array, length: float
) -> Side:
    rows, size = program.rows.select(np.flatnonzero(~is_covered)), len(number)
    linear = np.where(
        number >= 0, np.minimum(program.objective.linear, 0), program.objective.linear
    )
    (u, v, bias), priced = program.objective.terms(), np.flatnonzero(linear)
    factors = np.r_[np.column_stack([np.arange(size), np.full(size, -1)]), rows.pairs]
    terms = np.zeros(rows.matrix.nnz + len(priced) + len(bias), _TERM)
    terms["coefficient"] = np.r_[rows.matrix.data, linear[priced], bias]
    used = np.r_[factors[np.r_[rows.matrix.indices, priced]], np.column_stack([u, v])]
    terms["variable"], terms["factor"] = used.T

    table, step = np.zeros(len(rows) + 1, _SIDE_ROW), np.r_[np.where(number >= 0, length, 1), 1]
    steps = abs(terms["coefficient"]) * step[used].prod(axis=1)
    table["unit"][:-1] = rows.reduce(np.maximum, steps[: rows.matrix.nnz], 1e-300)
    slack = rows.hard * rows.tolerance
    table["lower"][:-1], table["upper"][:-1] = rows.lower - slack, rows.upper + slack
    table["price"][:-1], table["is_squared"][:-1] = rows.weight, rows.squared

    tied = np.flatnonzero(np.isin(gaps.bit, used))
    ties = np.zeros(len(tied), _TIE)
    ties["middle"], ties["bit"] = (gaps.early + gaps.late)[tied] / 2, gaps.bit[tied]
    ties["first"], ties["second"] = gaps.i[tied], gaps.j[tied]
    ties["is_early_one"] = gaps.is_early_one[tied]
    columns = np.zeros(size, _COLUMN)
    columns["lower"], columns["upper"], columns["time"] = program.lower, program.upper, number
    columns["is_real"] = program.is_real
    columns["is_outside"] = (number < 0) & ~np.isin(np.arange(size), gaps.bit)
    columns["is_outside"] &= np.isin(np.arange(size), used)
    starts = np.r_[rows.matrix.indptr, len(terms)].astype(np.int64)
    return Side(table, starts, terms, ties, columns)


def find_schedule(problem: SearchProblem) -> tuple[Sequencing, Lists] | None:
    """For :meth:`Task.shared`: the tables of the schedule in what the kernels search."""
    engine = problem.shared(Engine)
    origin = np.broadcast_to(problem.origin, problem.program.lower.shape)[engine.kept]
    return None if engine.is_free else find(engine.reduced, origin)
