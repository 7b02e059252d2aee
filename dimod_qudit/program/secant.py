"""A quadratic stand-in for a polynomial program near one point."""

from dataclasses import replace

import numpy as np

from dimod_qudit.model.polynomial import Polynomial, powers
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program.polynomial import PolynomialProgram, with_whole_objective
from dimod_qudit.program.program import Grid, Program


def secant_model(program: PolynomialProgram, centre: Array, radius: Array) -> Program:
    """The program within ``radius`` of the centre, with no product of more than two factors.

    It is exact where one variable moves by the radius or two bits flip, and in quadratic terms.
    """
    rows, size = program.rows, len(centre)
    identity = Grid(np.zeros(size), np.ones(size))
    lower, upper = np.clip([centre - radius, centre + radius], program.lower, program.upper)

    indices, values, term = _terms(program.products.indices, centre, radius, program.grid)
    own = Polynomial(indices, values * program.products.values[term], size)
    whole = own.plus(Polynomial.of(program.objective)).merged()

    indices, values, entry = _terms(rows.factors[rows.matrix.indices], centre, radius, identity)
    terms = row_of_entries(rows.matrix)[entry], indices, values * rows.matrix.data[entry]
    local = replace(program, lower=lower, upper=upper, rows=rows.with_terms(size, *terms))
    return with_whole_objective(local, whole)


def _terms(indices: Array, centre: Array, radius: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """Quadratic terms that stand for products: their factors, their values, and whose each is."""
    exponents, every = powers(indices - 1), np.arange(len(indices))
    at, reach = np.r_[0, centre][indices], np.r_[1, np.maximum(radius, 1e-9)][indices]
    origin, step = np.r_[1, grid.origin][indices], np.r_[0, grid.step][indices]
    below, here, above = ((origin + step * (at + k * reach)) ** exponents for k in (-1, 0, 1))
    slopes, bends = (above - below) / (2 * reach), (above + below - 2 * here) / (2 * reach**2)
    bends[exponents < 2] = 0

    def rest(*places: int) -> Array:
        return np.delete(here, places, axis=1).prod(axis=1)

    none = np.zeros(len(indices), np.int64)
    parts = [(none, none, rest())]
    for a, u in enumerate(indices.T):
        slope = rest(a) * slopes[:, a]
        parts += [(none, u, slope), (none, none, -slope * at[:, a])]
        for b, v in list(enumerate(indices.T))[a:]:
            bias = rest(a, b) * (bends[:, a] if a == b else slopes[:, a] * slopes[:, b])
            parts += [(u, v, bias), (none, u, -bias * at[:, b]), (none, v, -bias * at[:, a])]
            parts.append((none, none, bias * at[:, a] * at[:, b]))
    first, second, values = map(np.concatenate, zip(*parts, strict=True))
    kept = np.flatnonzero(values)
    return np.column_stack([first, second])[kept], values[kept], np.tile(every, len(parts))[kept]
