"""Which problems a floating-point solver can be trusted with, and how to relax the others."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program, Rows
from dimod_qudit.program.feasibility import tolerances_without_big_m
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.program.presolve.simplify import shrink_big_m
from dimod_qudit.search.exact.reformulation import with_carries, without_ranges

# The widest ratios of costs, of a row's coefficients and of a side to them that solvers resolve.
_COST_RANGE, _ROW_RANGE, _SIDE_RANGE = 2.0**30, 1e6, 1e10
# What the largest cost is scaled to: at most, and at least unless all are whole numbers.
_LARGEST_COST, _LEAST_LARGEST_COST = 2.0**25, 2.0**10
# On whole coefficients far above this, SCIP can loop without a look at its clock.
_LARGEST_WHOLE = 1e9
_WILD_RANGE = 1e10


def has_sound_costs(problem: Program) -> bool:
    """Whether a solver still sees the smallest cost beside the largest."""
    sizes = _cost_sizes(problem)
    return bool(sizes.max(initial=0) <= _COST_RANGE * sizes.min(initial=math.inf))


def has_exact_costs(problem: Program, unit: float) -> bool:
    """Whether all costs are whole, and a step of 1e-9 of the largest stays short of the next."""
    finest, is_whole = finest_cost(problem, unit)
    return is_whole and bool(_cost_sizes(problem).max() <= 2**29 * finest)


def has_sound_rows(problem: Program) -> bool:
    """Whether a solver's tolerances leave each row its meaning."""
    rows, (u, v, _) = problem.rows, problem.objective.terms()
    smallest, largest = _extremes(rows)
    # In a row of whole numbers, a difference of 1 counts, however large they all are.
    smallest = np.where(rows.tolerance == 0, np.minimum(smallest, 1), smallest)
    sides = np.nan_to_num(np.abs([rows.lower, rows.upper]), posinf=0).max(axis=0)
    # A solver turns the range of a product's factor into a coefficient.
    spans = (problem.upper - problem.lower)[np.r_[u[u != v], v[u != v], rows.pairs.ravel()]]
    return bool(
        (largest <= _ROW_RANGE * smallest).all()
        and (sides <= _SIDE_RANGE * smallest).all()
        and (spans[np.isfinite(spans)] <= _ROW_RANGE).all()
    )


def has_wild_rows(problem: Program) -> bool:
    """Whether a row spreads so far that a solver's points are of no use either. HiGHS can crash."""
    smallest, largest = _extremes(problem.rows)
    return bool((largest > _WILD_RANGE * smallest).any())


def has_huge_whole_rows(problem: Program) -> bool:
    """Whether some row must be split into digits before a solver sees it at all."""
    rows = problem.rows
    return bool((_extremes(rows)[1][rows.tolerance == 0] > _LARGEST_WHOLE).any())


def may_be_unbounded(problem: Program) -> bool:
    """Whether the bounds, given or implied, leave the energy without a floor."""
    with suppress(InfeasibleError):
        lower, upper = narrowed(problem)
        return least_energy(replace(problem, lower=lower, upper=upper)) == -math.inf
    return False


def finest_cost(problem: Program, unit: float) -> tuple[float, bool]:
    """The smallest cost or, if all are whole times ``unit``, their common divisor; and which."""
    sizes = _cost_sizes(problem) * unit
    if len(sizes) and (sizes % 1 == 0).all() and sizes.max() < 2**62:
        return float(np.gcd.reduce(sizes.astype(np.int64))) / unit, True
    return float(sizes.min(initial=math.inf)) / unit, False


def cost_scale(problem: Program, unit: float) -> float:
    """The power of two to divide the costs by, which lifts the finest above the tolerances."""
    largest, (finest, is_whole) = _cost_sizes(problem).max(initial=0), finest_cost(problem, unit)
    if not largest or not has_sound_costs(problem):
        return 1.0
    scale = finest if is_whole else min(finest, largest / _LEAST_LARGEST_COST)
    return 2.0 ** math.floor(math.log2(max(scale, largest / _LARGEST_COST)))


def without_big_m_tolerance(program: Program) -> Program:
    """Take from each row the tolerance that only a big M gave it, unless it cannot hold without."""
    rows = program.rows
    if not program.is_real.any() or not len(rows):
        return program
    tight = tolerances_without_big_m(rows, program.is_real)
    if (tight == rows.tolerance).all():
        return program
    least, most = rows.activity_bounds(program.lower, program.upper)
    can_hold = (least <= rows.upper + tight) & (most >= rows.lower - tight)
    return replace(program, rows=replace(rows, tolerance=np.where(can_hold, tight, rows.tolerance)))


def relaxed(problem: Program, best: Array | None, unit: float) -> Program:
    """A better conditioned problem that has every point as good as ``best``, at no higher energy.

    So a bound on it holds for ``problem``, which must have no soft rows.
    """
    with suppress(InfeasibleError):
        problem = _tightened(problem, best)
    rows = without_ranges(replace(problem, rows=_without_small_terms(problem))).rows
    return with_carries(
        replace(problem, objective=_with_fewer_costs(problem, best, unit), rows=rows)
    )


def _cost_sizes(problem: Program) -> Array:
    sizes = np.abs(np.r_[problem.objective.linear, problem.objective.matrix.data])
    return sizes[sizes > 0]


def _extremes(rows: Rows) -> tuple[Array, Array]:
    """The size of each row's smallest and largest coefficient."""
    size = np.abs(rows.matrix.data)
    return rows.reduce(np.minimum, size, np.inf), rows.reduce(np.maximum, size, 0)


def _tightened(problem: Program, best: Array | None) -> Program:
    """Narrow the bounds to what a point as good as ``best`` can afford, and cut big Ms to suit."""
    lower, upper = narrowed(problem)
    if best is not None:
        lower, upper = narrowed(_affordable(replace(problem, lower=lower, upper=upper), best))
    # Implied bounds include the rows' tolerance, which a solver must not be led to spend.
    lower = np.where(problem.is_real, np.maximum(lower - 1, problem.lower), lower)
    upper = np.where(problem.is_real, np.minimum(upper + 1, problem.upper), upper)
    is_fixed = lower == upper
    problem = problem.substituted(np.where(is_fixed, lower, 0), 1.0 * ~is_fixed)
    rows = problem.rows.with_data(problem.rows.matrix.data)  # without the fixed variables' zeros
    rows = shrink_big_m(rows, lower, upper, problem.is_real)
    return replace(problem, lower=lower, upper=upper, rows=rows)


@np.errstate(all="ignore")
def _affordable(problem: Program, best: Array) -> Program:
    """Keep each variable where its own cost does not lift the least energy above ``best``'s."""
    linear, lower, upper = problem.objective.linear, problem.lower, problem.upper
    energy, floor = problem.objective.energies(best[None])[0], least_energy(problem)
    reach = (max(energy - floor, 0) + 1e-12 * (abs(energy) + abs(floor))) / np.abs(linear)
    # A solver takes a continuous variable with a tiny range for a constant.
    reach = np.where(problem.is_real, np.maximum(reach, 1), np.floor(reach))
    return replace(
        problem,
        lower=np.where(linear < 0, np.fmax(lower, upper - reach), lower),
        upper=np.where(linear > 0, np.fmin(upper, lower + reach), upper),
    )


def _without_small_terms(problem: Program) -> Rows:
    """Terms too small for their row give way to the most that they can add, to either side."""
    rows, a = problem.rows, problem.rows.matrix.data
    is_inexact = rows.tolerance > 0  # Rows of whole numbers are split into digits instead.
    is_small = np.abs(a) * _ROW_RANGE < rows.each(_extremes(rows)[1] * is_inexact)
    least, most = rows.with_data(a * is_small).activity_bounds(problem.lower, problem.upper)
    rows = replace(rows.with_data(a * ~is_small), lower=rows.lower - most, upper=rows.upper - least)

    smallest = _extremes(rows)[0]
    far = np.where(is_inexact, _SIDE_RANGE * smallest, np.inf)
    lower = np.where(np.abs(rows.lower) > far, -np.inf, rows.lower)
    upper = np.where(np.abs(rows.upper) > far, np.inf, rows.upper)
    # What is left of a row may be huge, so its smallest term is brought near 1.
    sizes = np.where(is_small.any() & is_inexact & np.isfinite(smallest), smallest, 1)
    rows = replace(rows, lower=lower, upper=upper).times(np.exp2(-np.floor(np.log2(sizes))))
    return rows.select(np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)))


def _with_fewer_costs(problem: Program, best: Array | None, unit: float) -> Quadratic:
    """An objective that is nowhere higher, and whose costs do not spread too far.

    Costs above those that ``best`` pays are capped, and those far below them are left out.
    """
    (linear, _, offset), (u, v, bias) = problem.objective, problem.objective.terms()
    costs, products = np.r_[linear, bias], replace(problem.rows, pairs=np.column_stack([u, v]))
    ends = products.monomial_bounds(problem.lower, problem.upper)
    sizes, cheapest = np.abs(costs), np.where(costs > 0, *ends)
    is_paid = np.isinf(cheapest)
    if best is not None:
        is_paid |= np.abs(np.r_[best, best[u] * best[v]] - cheapest) > 1e-9
    cap = max(sizes[is_paid].max(initial=0), finest_cost(problem, unit)[0] * _ROW_RANGE)
    is_small = (sizes * _COST_RANGE < min(cap, sizes.max(initial=0))) & np.isfinite(cheapest)
    kept = np.where(is_small, 0, np.clip(costs, -cap, cap))
    offset += math.fsum((costs - kept)[kept != costs] * cheapest[kept != costs])
    return Quadratic.from_terms(kept[: len(linear)], u, v, kept[len(linear) :], offset)
