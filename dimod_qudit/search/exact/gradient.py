"""Descent to a local minimum in the REAL variables, for those in products. SciPy does the steps."""

import time
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.program.reading import finite_bounds
from dimod_qudit.search.exact.reformulation import with_violations, without_soft_rows

# A step of SLSQP takes the cube of its size, so larger problems get an augmented Lagrangian.
_MOST_VARIABLES, _MOST_ROWS = 120, 400
_ITERATIONS, _UPDATES, _PROJECTIONS = 300, 14, 8


class _TimeIsUp(Exception):
    """SciPy's solvers have no time limit."""


class GradientSolver:
    """Keeps the integers as they are. Any thread may use it."""

    def __init__(self, program: Program) -> None:
        import scipy.optimize  # noqa: F401  # It is slow to load, which no descent should pay for.

        self.source, self.program = program, without_soft_rows(program)
        program = self.program
        self.free = np.flatnonzero(program.is_real & (program.lower < program.upper))
        self.rows = program.rows.select(np.flatnonzero(program.rows.holds(program.is_real)))
        self.lower, self.upper = finite_bounds(program.lower[self.free], program.upper[self.free])

    @staticmethod
    def is_needed(program: Program) -> bool:
        """Whether a REAL variable is in a product, so that no linear program sets it."""
        return bool(program.is_real.any() and (program.is_real & program.in_products()).any())

    @np.errstate(all="ignore")
    def descended(self, point: Array, seconds: float = np.inf) -> Array:
        """Where the descent from a point ends, which need be neither feasible nor better."""
        if not len(self.free):
            return point
        descent = _ScaledDescent(
            self, with_violations(self.source, point), time.perf_counter() + seconds
        )
        is_small = len(self.free) <= _MOST_VARIABLES and len(self.rows) <= _MOST_ROWS
        with suppress(_TimeIsUp):
            if not (is_small and len(self.rows) and descent.by_slsqp()):
                descent.by_multipliers()
        found = descent.projected()[: len(point)]
        return found + 0.0 if np.isfinite(found).all() else point


class _ScaledDescent:
    """One descent, in units in which the values and all slopes at the start are about 1."""

    def __init__(self, solver: GradientSolver, start: Array, deadline: float) -> None:
        self._solver, self._start, self._deadline = solver, start.astype(float), deadline
        values, rows = start[solver.free], solver.rows
        self._scale = np.minimum(solver.upper - solver.lower, np.abs(values).max() or 1.0)
        self._box = np.column_stack([solver.lower, solver.upper]) / self._scale[:, None]
        self.u = values / self._scale
        self._unit, self._row_units = 1.0, np.ones(len(rows))
        self._last: Any = None
        self._unit = np.abs(self._slopes(self.u)).max() or 1.0
        self._row_units = np.ravel(abs(self._jacobian(self.u)).max(axis=1).toarray())
        self._row_units[self._row_units == 0] = 1
        self._low, self._high = rows.lower / self._row_units, rows.upper / self._row_units

    def by_slsqp(self) -> bool:
        """Sequential quadratic programming. It fails where equalities depend on each other."""
        is_equal, constraints = self._low == self._high, []
        floors, caps = (np.isfinite(side) & ~is_equal for side in (self._low, self._high))
        for kind, mask, side, sign in (
            ("eq", is_equal, self._low, 1),
            ("ineq", floors, self._low, 1),
            ("ineq", caps, self._high, -1),
        ):
            if mask.any():
                constraints.append(self._constraint(kind, mask, side, sign))
        if is_equal.sum() > len(self.u):
            return False
        given = {"jac": self._slopes, "constraints": constraints, "method": "SLSQP"}
        return self._minimize(self._energy, {"ftol": 1e-14}, **given) in (0, 8, 9)

    def by_multipliers(self) -> None:
        """The method of multipliers around L-BFGS-B, which alone is enough without rows."""
        prices, weight, missed = np.zeros(len(self._low)), 10.0, np.inf

        def excess(u: Array) -> Array:
            shifted = self._activities(u) + prices / weight
            return shifted - np.clip(shifted, self._low, self._high)

        def lagrangian(u: Array) -> tuple[float, Array]:
            over = excess(u)
            slopes = self._slopes(u) + weight * over @ self._jacobian(u)
            return self._energy(u) + weight / 2 * float(over @ over), slopes

        for _ in range(_UPDATES):
            self._minimize(lagrangian, {"ftol": 1e-14, "gtol": 1e-9}, jac=True, method="L-BFGS-B")
            before, missed = missed, np.abs(excess(self.u) - prices / weight).max(initial=0)
            prices = weight * excess(self.u)
            if missed < 1e-9:
                return
            weight *= 8 if missed > before / 4 else 1

    def projected(self) -> Array:
        """The point after Gauss and Newton's shortest steps onto the rows that it misses."""
        from scipy.sparse.linalg import lsqr

        u, (lower, upper), is_held = self.u, self._box.T, self._low == self._high
        for _ in range(_PROJECTIONS):
            activities = self._activities(u)
            misses = np.clip(activities, self._low, self._high) - activities
            if not 1e-14 < np.abs(misses).max(initial=0) < np.inf:
                break
            is_held, inside = is_held | (misses != 0), np.flatnonzero((lower < u) & (u < upper))
            if not len(inside):
                break
            matrix, u = self._jacobian(u)[np.flatnonzero(is_held)][:, inside], u.copy()
            u[inside] += lsqr(matrix, misses[is_held], atol=1e-12, btol=1e-12, iter_lim=100)[0]
            u = np.clip(u, lower, upper)
        return self._point(u)

    def _minimize(self, function: Any, options: dict[str, float], **given: Any) -> int:
        from scipy.optimize import minimize

        def keep(u: Array) -> None:
            self.u = np.clip(u, *self._box.T) if np.isfinite(u).all() else self.u

        options = {"maxiter": _ITERATIONS, **options}
        found = minimize(
            function, self.u, bounds=self._box, callback=keep, options=options, **given
        )
        keep(found.x)
        return found.status

    def _constraint(self, kind: str, mask: Array, side: Array, sign: int) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda u: sign * (self._activities(u) - side)[mask],
            "jac": lambda u: sign * self._jacobian(u).toarray()[mask],
        }

    def _point(self, u: Array) -> Array:
        solver, point = self._solver, self._start.copy()
        point[solver.free] = np.clip(u * self._scale, solver.lower, solver.upper)
        return point

    def _energy(self, u: Array) -> float:
        if time.perf_counter() > self._deadline:
            raise _TimeIsUp
        program = self._solver.program
        energy = program.objectives(self._point(u)[None])[0] - program.objective.offset
        return float(energy / self._unit)

    def _slopes(self, u: Array) -> Array:
        slopes = self._solver.program.gradient(self._point(u))[self._solver.free]
        return slopes * self._scale / self._unit

    def _activities(self, u: Array) -> Array:
        return self._solver.rows.activities(self._point(u)[None])[0] / self._row_units

    def _jacobian(self, u: Array) -> sp.csr_array:
        rows = self._solver.rows
        if self._last is None or len(rows.pairs):
            self._last = rows.jacobian(self._point(u))[:, self._solver.free]
            self._last.data *= self._scale[self._last.indices]
        scaled = self._last.copy()
        scaled.data /= np.repeat(self._row_units, np.diff(scaled.indptr))
        return scaled
