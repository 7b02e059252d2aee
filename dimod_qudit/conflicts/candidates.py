"""Guesses at a small infeasible set of rows. Only the oracle proves anything of them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.conflicts.oracle import (
    Effort,
    Finding,
    broken_rows,
    decide,
    quadratic,
    used_variables,
)
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, Rows
from dimod_qudit.program.checker import nearest_values
from dimod_qudit.program.presolve.bounds import least_misses
from dimod_qudit.program.presolve.simplify import shrink_big_m
from dimod_qudit.search.exact.conditioning import has_wild_rows
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear

_CERTIFICATES, _REWEIGHTINGS = 4, 2
# A point need only be fairly near, so HiGHS stops at the root, or within one unit of the best.
_ROUGHLY = {"option.mip_max_nodes": 1, "option.mip_abs_gap": 1.0, "option.mip_rel_gap": 0.5}
_AT_ONCE = {"option.mip_max_improving_sols": 1}
# A first point that violates more rows than this is worth improving.
_FEW = 50
# A round adds one link of a chain. After so many, the rows are doubled each time.
_SLOW_ROUNDS = 30
# Rounds of up to this many rows are cheap, whatever their share of the model.
_MANY = 100


def part(program: Program, rows: Array) -> Program:
    """The program with only the rows at these indices."""
    return replace(program, rows=program.rows.select(rows))


def guesses(highs: TimedHighs, program: Program) -> Iterator[Array]:
    """The shortest row that the bounds alone rule out, and then the relaxation's conflicts."""
    rows = program.rows
    if len(found := np.flatnonzero(least_misses(program) > rows.tolerance)):
        yield found[[np.diff(rows.matrix.indptr)[found].argmin()]]
    yield from _farkas_rows(highs, _with_small_ms(program))


def _farkas_rows(highs: TimedHighs, program: Program) -> list[Array]:
    """The rows of some certificates that the linear relaxation is infeasible, the fewest first.

    The multipliers of the least largest violation are a Farkas certificate of least weighted sum.
    At a vertex its rows are irreducible (Gleeson and Ryan, 1990), and weights from the last
    certificate make the next one sparser (Candes, Wakin and Boyd, 2008). A smaller conflict may
    be missed by less, so it then looks again without these rows.
    """
    problem, count = _relaxation(program).problem, len(program.rows)
    shape = len(problem["row_lower"]), len(problem["cost"])
    matrix = sp.csr_array((problem["data"], problem["indices"], problem["indptr"]), shape)
    # The relaxation's own rows follow the program's, and must hold.
    sizes = np.pad(_sizes(program.rows), (0, shape[0] - count), constant_values=1)
    room = np.pad(program.rows.tolerance, (0, shape[0] - count))
    sides = np.r_[problem["row_upper"] + room, room - problem["row_lower"]]
    owner = np.tile(np.arange(shape[0]), 2)[finite := np.flatnonzero(np.isfinite(sides))]
    matrix, scale = sp.csr_array(sp.vstack([matrix, -matrix]))[finite], sizes[owner]
    matrix.data /= scale.repeat(np.diff(matrix.indptr))
    sides, is_own = sides[finite] / scale, owner < count

    def multipliers(weights: Array, is_left: Array) -> Array:
        wide = sp.hstack([matrix, sp.csr_array(-weights[:, None])], format="csr")
        result = highs.solve(
            {
                "cost": np.r_[np.zeros(shape[1]), 1],
                "offset": 0.0,
                "lower": np.r_[problem["lower"], 0],
                "upper": np.r_[problem["upper"], np.inf],
                "row_lower": np.full(len(sides), -np.inf),
                "row_upper": np.where(is_left, sides, np.inf),
                "indptr": wide.indptr.astype(np.int32),
                "indices": wide.indices.astype(np.int32),
                "data": wide.data,
                "is_integer": np.zeros(shape[1] + 1, np.int32),
            }
        )
        if not result.get("bound", 0) > 0:
            return np.zeros(len(sides))
        prices = abs(result["multipliers"]) * is_own
        return prices * (prices > 1e-11 * prices.max())

    found, is_left = list[Array](), np.ones(len(sides), bool)
    for _ in range(_CERTIFICATES):
        prices, size = multipliers(1.0 * is_own, is_left), np.inf
        if not prices.any():
            break
        for turn in range(_REWEIGHTINGS + 1):
            if not 0 < len(rows := np.unique(owner[prices > 0])) < size:
                break
            found.append(rows)
            if (size := len(rows)) <= 2:
                return found[::-1]
            if turn < _REWEIGHTINGS:
                prices = multipliers(is_own / (0.1 + prices / prices.max()), is_left)
        is_left &= ~np.isin(owner, found[-1])
    return sorted(found, key=len)


def grown_rows(highs: TimedHighs, program: Program, effort: Effort) -> tuple[Array, Finding]:
    """Rows that a near miss violates, then those that mending them breaks, and so on.

    This is Chinneck's elastic filter, except that each round after the first solves only the rows
    so far, for a point near the last one. A feasible finding holds for all rows.
    """
    rows, weights = _with_small_ms(program).rows, np.ones(len(program.rows))
    elastic = replace(rows.times(1 / _sizes(rows)), weight=weights, squared=weights < 0)
    point, chosen = nearest_values(program, np.zeros(len(program.variables))), np.empty(0, int)
    for options in _ROUGHLY | _AT_ONCE, _ROUGHLY:
        found = _cheap_point(highs, replace(program, rows=elastic), options)
        if len(broken_rows(program, point := point if found is None else found)) <= _FEW:
            break
    rounds = itertools.count()
    while len(broken := broken_rows(program, point)):
        chosen = np.union1d(chosen, broken)
        chosen = chosen if next(rounds) < _SLOW_ROUNDS else _doubled(program, chosen)
        if len(chosen) > max(len(rows) / 2, _MANY):  # Each round would cost as much as the whole.
            return np.arange(len(rows)), decide(highs, program, effort)
        inner = part(program, chosen)
        inner = inner.restricted(used := np.flatnonzero(used_variables(inner)))
        found = _cheap_point(highs, _drawn_to(_with_small_ms(inner), point[used]), _ROUGHLY)
        if found is None or len(broken_rows(inner, found)):
            finding = decide(highs, inner, effort)
            if (found := finding.point) is None:
                return chosen, finding
        point[used] = found
    return chosen, Finding("feasible", point)


def _doubled(program: Program, chosen: Array) -> Array:
    """With the rows that are nearest by shared variables, until there are twice as many."""
    size, before = len(chosen), 0
    while before < len(chosen) < 2 * size:
        is_near = program.rows.holds(used_variables(part(program, chosen)))
        before, chosen = len(chosen), np.union1d(chosen, np.flatnonzero(is_near))
    return chosen


def _with_small_ms(program: Program) -> Program:
    """The same rows within these bounds. A spin takes steps of 2, so its coefficient stays."""
    is_kept = program.is_real | program.is_spin
    return replace(program, rows=shrink_big_m(program.rows, program.lower, program.upper, is_kept))


def _sizes(rows: Rows) -> Array:
    largest = rows.reduce(np.maximum, abs(rows.matrix.data), 0)
    return np.where(largest > 0, largest, 1)


def _relaxation(program: Program) -> Linear:
    """Of the program with its spins as bits."""
    return Linear.relaxation(quadratic(program).on_integers(keep_reals=True)[0])


def _cheap_point(highs: TimedHighs, program: Program, options: Message) -> Array | None:
    """Of the points that HiGHS meets on the relaxation, one that violates the fewest rows."""
    if has_wild_rows(program):
        return None
    messages = list[Message]()
    messages.append(highs.solve(_relaxation(program).problem | options, messages.append))
    values = np.array([m["point"][: len(program.variables)] for m in messages if "point" in m])
    if not len(values):
        return None
    points = nearest_values(program, np.where(program.is_spin, 2 * values - 1, values))
    is_broken = program.rows.violations(points) > program.rows.tolerance
    return points[np.lexsort((is_broken.sum(axis=1), is_broken @ program.rows.hard))[0]]


def _drawn_to(program: Program, point: Array) -> Program:
    """With a price on each variable's distance from the point."""
    rows, ones, each = program.rows, np.ones(len(point)), np.arange(len(point) + 1)
    matrix = sp.csr_array((ones, each[:-1], each), (len(point), rows.matrix.shape[1]))
    pulls = Rows(program.variables, matrix, rows.pairs, point, point, 0 * ones, ones, ones < 0)
    return replace(program, rows=rows.joined(pulls))
