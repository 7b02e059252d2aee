"""The presolve in front of every search and solver: the same problem, smaller and well scaled."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program.presolve import simplify
from dimod_qudit.program.presolve.bounds import check_rows_can_hold, narrowed, pinned_reals
from dimod_qudit.program.presolve.conflicts import split_products
from dimod_qudit.program.presolve.scaling import check_sides, whole_rows
from dimod_qudit.program.program import Grid, Program, RealStep
from dimod_qudit.program.rows import Rows

# Solvers are built for coefficients in about this range, and do best with them as they are.
_SMALL, _LARGE = 2.0**-7, 2.0**24


@dataclass(frozen=True, eq=False)
class Presolved:
    """A program of free INTEGER and REAL variables, and the way back to its ``source``.

    Attributes:
        program: It has the source's feasible points. Bounds may be infinite.
        grid: From its values, with 0 for the fixed variables, to the user's.
        kept: The source's variables that it holds.
        unit: The source's energy for each unit of its energy.
        proof: Why no point is feasible, if presolve found that out. ``program`` then keeps the
            declared bounds and every row, for a search of near misses.
    """

    source: Program
    program: Program
    grid: Grid
    kept: Array
    unit: float
    proof: InfeasibleError | None = None

    @property
    def origin(self) -> Array:
        """The user's value of each of the program's variables where that is 0."""
        return self.grid.origin[self.kept]

    def restore(self, points: Array) -> Array:
        """Rows of the program's values as rows of the user's."""
        full = np.zeros((len(points), len(self.source.variables)))
        full[:, self.kept] = points
        return np.clip(self.grid.values(full), self.source.lower, self.source.upper)

    def reduce(self, values: Array) -> Array:
        """Rows of the user's values as the nearest points within the program's bounds."""
        points = ((values - self.grid.origin) / self.grid.step)[:, self.kept]
        points = np.where(self.program.is_real, points, np.rint(points))
        return np.clip(points, self.program.lower, self.program.upper)


def presolved(source: Program, real_step: RealStep = None, narrows: bool = True) -> Presolved:
    """Tighten bounds, drop what is fixed or redundant, and scale the rows and the objective.

    REAL variables with a ``real_step`` become integers, and the others stay continuous. Without
    ``narrows``, the bounds stay as they are.
    """
    program, grid = source.on_integers(real_step, keep_reals=True)
    try:
        check_rows_can_hold(program)
        program = pinned_reals(program)
        lower, upper = narrowed(program) if narrows else (program.lower, program.upper)
        # What the rows imply for a continuous variable includes their tolerance, which a solver
        # would then spend.
        lower = np.where(program.is_real, program.lower, lower)
        upper = np.where(program.is_real, program.upper, upper)
        return _reduced(source, replace(program, lower=lower, upper=upper), grid, None)
    except InfeasibleError as proof:
        return _reduced(source, source.on_integers(real_step, keep_reals=True)[0], grid, proof)


def _reduced(
    source: Program, program: Program, grid: Grid, proof: InfeasibleError | None
) -> Presolved:
    is_free = program.lower < program.upper
    # Counted from the value nearest 0, a date such as 20250115 is a small number.
    origin = np.where(program.is_real & is_free, 0, np.clip(0, program.lower, program.upper))
    shifted = program.substituted(origin, np.ones(len(origin)))
    program = replace(shifted, lower=program.lower - origin, upper=program.upper - origin)
    program = simplify.without_constant_rows(program.restricted(np.flatnonzero(is_free)))
    rows = program.rows
    if proof is None and len(rows):
        check_rows_can_hold(program)
        rows = split_products(replace(program, rows=_simplified(program))).rows
    rows = rows.times(1 / _units(rows.reduce(np.maximum, np.abs(rows.matrix.data), 0), rows))

    soft = ~rows.hard
    largest = rows.reduce(np.maximum, np.abs(rows.matrix.data), 0)[soft]
    prices = rows.weight[soft] * largest ** (1 + rows.squared[soft])
    unit = _objective_unit(np.abs(np.concatenate([program.costs(), prices])))
    program = replace(program, rows=rows).in_units_of(unit)
    grid = Grid(grid.values(origin), grid.step)
    return Presolved(source, program, grid, np.flatnonzero(is_free), unit, proof)


def _simplified(program: Program) -> Rows:
    """Hard rows over integers in whole numbers where they have a step, and none twice."""
    box, is_real = (program.lower, program.upper), program.is_real
    rows = simplify.drop_redundant(program.rows, *box, is_real)
    rows = simplify.shrink_big_m(rows, *box, is_real)
    # The searches look for groups and counts among positive coefficients.
    rows = rows.times(np.where(rows.reduce(np.maximum, rows.matrix.data, -1) < 0, -1.0, 1.0))
    whole = whole_rows(rows, *box, rows.hard & ~rows.holds(is_real))
    check_sides(rows, whole)
    exact = whole.is_exact
    rows = replace(
        rows.with_data(np.where(rows.each(exact), whole.data, rows.matrix.data)),
        lower=np.where(exact, whole.lower, rows.lower),
        upper=np.where(exact, whole.upper, rows.upper),
        tolerance=np.where(exact, 0, rows.tolerance),
    )
    return simplify.merge_parallel(rows, exact)[0]


def _units(largest: Array, rows: Rows) -> Array:
    """A power of two for each row that is far from size 1, unless it is of whole numbers."""
    smallest = rows.reduce(np.minimum, np.abs(rows.matrix.data), np.inf)
    is_far = (largest > 0) & ((largest < _SMALL) | (smallest > 1 / _SMALL)) & (rows.tolerance > 0)
    return np.exp2(np.floor(np.log2(np.where(is_far, np.minimum(largest, smallest * 2**10), 1))))


def _objective_unit(sizes: Array) -> float:
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return 1.0
    largest, typical = float(sizes.max()), _median(sizes[:: len(sizes) // 1000 + 1])
    if typical < _SMALL:
        return 2.0 ** np.floor(np.log2(max(typical, largest / _LARGE, 1e-300)))
    if largest > _LARGE:
        return 2.0 ** np.floor(np.log2(max(min(typical, largest / 2**10), 1)))
    return 1.0


def _median(values: Array) -> float:
    """A tenth of the cost of NumPy's on a short array."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] / 2 + ordered[len(values) // 2] / 2)
