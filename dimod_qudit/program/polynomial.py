"""A program of degree 3 or more."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dimod_qudit.model.polynomial import Polynomial, diagonal
from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries
from dimod_qudit.program.program import Grid, Program


@dataclass(frozen=True, kw_only=True)
class PolynomialProgram(Program):
    """Its objective is the linear ``objective`` plus ``products`` at ``grid.values(point)``.

    The grid keeps the products as they were written. Multiplied out, a product of eight spins
    would be 256 products of bits.
    """

    products: Polynomial
    grid: Grid

    @classmethod
    def of(cls, program: Program, whole: Polynomial) -> PolynomialProgram:
        """A program's variables and rows, with this objective of sorted factors."""
        size, shared = len(program.variables), Program.__dataclass_fields__
        fields = {name: getattr(program, name) for name in shared}
        fields["objective"] = whole.quadratic(degree=1)
        grid = Grid(np.zeros(size), np.ones(size))
        return cls(**fields, products=whole.part(whole.degrees > 1), grid=grid)

    def substituted(self, origin: Array, step: Array) -> Program:
        """The objective and rows as functions of ``y``, where ``x = origin + step * y``."""
        grid = Grid(self.grid.values(origin), self.grid.step * step)
        return replace(super().substituted(origin, step), grid=grid)  # type: ignore[call-arg]

    def restricted(self, kept: Array) -> Program:
        """The problem in the variables at the sorted indices ``kept``, with the others at 0."""
        if len(kept) == len(self.variables):
            return self
        is_kept = np.isin(np.arange(len(self.variables)), kept)
        fixed = self.products.mapped(self.grid.origin * ~is_kept, diagonal(is_kept)).merged()
        grid, products = Grid(*(part[kept] for part in self.grid)), fixed.restricted(is_kept)
        return replace(super().restricted(kept), products=products, grid=grid)  # type: ignore[call-arg]

    def with_objective(self, objective: Quadratic) -> Program:
        """The same constraints, with this as the whole objective."""
        return PolynomialProgram.of(self, Polynomial.of(objective).merged())

    def padded(self, size: int) -> Program:
        """With an objective of ``size`` variables; the caller appends them to all else."""
        added, products = (
            (0, size - len(self.variables)),
            replace(self.products, num_variables=size),
        )
        grid = Grid(
            np.pad(self.grid.origin, added), np.pad(self.grid.step, added, constant_values=1)
        )
        return replace(self, objective=self.objective.padded(size), products=products, grid=grid)

    def costs(self) -> Array:
        """The coefficients of the objective's terms."""
        return np.concatenate([self.objective.linear, self.products.values])

    def in_units_of(self, unit: float) -> Program:
        """The same problem, with every energy divided by ``unit``."""
        return Program.in_units_of(replace(self, products=self.products.times(1 / unit)), unit)

    def objectives(self, points: Array) -> Array:
        """The objective at each point, without soft penalties."""
        return super().objectives(points) + self.products.energies(self.grid.values(points))

    def term_sizes(self, points: Array) -> Array:
        """At each point, the summed sizes of the objective's terms other than the constant."""
        sizes = replace(self.products, values=np.abs(self.products.values))
        return super().term_sizes(points) + sizes.energies(np.abs(self.grid.values(points)))

    def gradient(self, point: Array) -> Array:
        """That of the objective, without soft penalties."""
        slopes = self.products.gradient(self.grid.values(point)) * self.grid.step
        return super().gradient(point) + slopes

    def in_products(self) -> Array:
        """Which variables are a factor of a product, in the objective or in a row."""
        return super().in_products() | self.products.used()

    @np.errstate(over="ignore", invalid="ignore")
    def product_bounds(self) -> tuple[float, float]:
        """The sum of the products, each at its least within the bounds, and at its greatest."""
        return self.products.term_bounds(*map(self.grid.values, (self.lower, self.upper)))


def whole_objective(program: Program) -> Polynomial:
    """The objective of any program, multiplied out and merged."""
    whole = Polynomial.of(program.objective)
    if isinstance(program, PolynomialProgram):
        whole = whole.plus(
            program.products.mapped(program.grid.origin, diagonal(program.grid.step))
        )
    return whole.merged(program.is_bit)


def with_whole_objective(program: Program, whole: Polynomial) -> Program:
    """The program with this merged objective: a plain one unless its degree is above 2."""
    if whole.degree > 2 or program.rows.is_wide:
        return PolynomialProgram.of(program, whole)
    fields = {name: getattr(program, name) for name in Program.__dataclass_fields__}
    return replace(Program(**fields), objective=whole.quadratic())


def multiplied_out(program: Program) -> Program:
    """The same program without a grid, and a plain one if fixed variables have made it so."""
    rows = program.rows
    terms = row_of_entries(rows.matrix), rows.factors[rows.matrix.indices], rows.matrix.data
    program = replace(program, rows=rows.with_terms(rows.num_variables, *terms))
    return with_whole_objective(program, whole_objective(program))
