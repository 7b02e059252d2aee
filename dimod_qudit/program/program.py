"""An optimization problem as arrays, and how its samples are scored."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit._checks import positive_number
from dimod_qudit._warn import warn
from dimod_qudit.model.quadratic import Array, Quadratic, check_held
from dimod_qudit.program.feasibility import tolerances_without_big_m
from dimod_qudit.program.rows import Rows

RealStep = float | Mapping[Any, float] | None

_BLOCK_VALUES = 2**18


class Grid(NamedTuple):
    """The user's values ``origin + step * k`` as a function of integers ``k``."""

    origin: Array
    step: Array

    def values(self, integers: Array) -> Array:
        """From integers to the user's values."""
        return self.origin + self.step * integers

    def integers(self, values: Array) -> Array:
        """From the user's values to the nearest integers."""
        return np.rint((values - self.origin) / self.step)


@dataclass(frozen=True)
class Program:
    """Minimize ``objective`` over the box ``lower..upper`` subject to ``rows``.

    Attributes:
        kind: The class of model that was read, which decides the form of its sample sets.
        vartypes: The name of each variable's dimod vartype.
        lower, upper: Infinite where the model gives no bound.
        discrete: The rows that a CQM marks as discrete; they hold for the rows as they were read.
    """

    kind: Literal["CQM", "DQIM", "BINARY", "SPIN", "REAL"]
    variables: list[Hashable]
    vartypes: Array
    lower: Array
    upper: Array
    objective: Quadratic
    rows: Rows
    discrete: Array = field(default_factory=lambda: np.empty(0, int))

    @cached_property
    def is_real(self) -> Array:
        """Which variables are continuous."""
        return self.vartypes == "REAL"

    @cached_property
    def is_spin(self) -> Array:
        """Which variables take -1 and 1."""
        return self.vartypes == "SPIN"

    @cached_property
    def is_bit(self) -> Array:
        """Which variables take just 0 and 1."""
        return (self.lower == 0) & (self.upper == 1) & ~self.is_real

    def on_integers(
        self, real_step: RealStep = None, keep_reals: bool = False
    ) -> tuple[Program, Grid]:
        """The same problem with spins as bits and REAL variables as counts of ``real_step``.

        With ``keep_reals``, a REAL variable without a step stays as it is.
        """
        spin = self.is_spin
        origin, step = np.where(spin, -1.0, 0.0), np.where(spin, 2.0, 1.0)
        real = self._place_reals(real_step, keep_reals, origin, step)
        if not (spin | real).any():
            return self, Grid(origin, step)
        self._warn_of_skipped_steps(real & (self.lower < self.upper), step)
        # The allowance keeps 0.3 / 0.1 from rounding down to 2, however far from 0 it starts.
        rounding = 2.0**-51 * (np.abs(self.upper) + np.abs(origin)) / step
        allowance = np.where(real, np.minimum(1e-9 + rounding, 0.25), 0)
        kept = self.is_real & ~real
        program = replace(
            self.substituted(origin, step),
            vartypes=np.where(kept, "REAL", "INTEGER"),
            lower=np.where(kept, self.lower, np.ceil((self.lower - origin) / step)),
            upper=np.where(kept, self.upper, np.floor((self.upper - origin) / step + allowance)),
        )
        return program, Grid(origin, step)

    def _place_reals(self, real_step: RealStep, keep: bool, origin: Array, step: Array) -> Array:
        """Fill in the grid of the REAL variables, and return which got one."""
        placed = np.zeros(len(step), bool)
        reals = {self.variables[i]: i for i in np.flatnonzero(self.vartypes == "REAL").tolist()}
        steps = real_step if isinstance(real_step, Mapping) else dict.fromkeys(reals, real_step)
        for v in steps.keys() - reals.keys():
            raise ValueError(f"real_step names {v!r}, which is not a REAL variable of the model")
        for v, i in reals.items():
            if steps.get(v) is None and keep:
                continue
            placed[i] = True
            if steps.get(v) is None and self.lower[i] < self.upper[i]:
                raise ValueError(
                    f"variable {v!r} is REAL; choose the spacing of its grid with real_step=, "
                    "one number or a mapping by variable, or use LocalHybridSampler or "
                    "DecompositionComposite, which need none"
                )
            if steps.get(v) is not None:
                step[i] = positive_number(f"real_step of {v!r}", steps[v])
            origin[i] = self.lower[i] if np.isfinite(self.lower[i]) else 0.0
        return placed

    def _warn_of_skipped_steps(self, is_on_grid: Array, step: Array) -> None:
        """Every point of a grid within a row's tolerance is feasible, and a big M widens that."""
        if not is_on_grid.any():
            return
        rows, steps = self.rows, np.where(is_on_grid, step, np.inf)
        steps = np.r_[np.inf, steps][rows.factors].min(axis=1)[rows.matrix.indices]
        sizes = np.where(rows.matrix.data == 0, np.inf, np.abs(rows.matrix.data))
        spans_a_step = rows.tolerance >= rows.reduce(np.minimum, sizes * steps, np.inf)
        is_widened = tolerances_without_big_m(rows, self.is_real) < rows.tolerance
        for r in np.flatnonzero(spans_a_step & is_widened)[:1]:
            warn(
                f"constraint {rows.labels[r]!r} counts as met when it is missed by "
                f"{rows.tolerance[r]:.3g}, a step of real_step or more, since a big M on its right "
                "side widens its tolerance; make M smaller, or the variables INTEGER",
                RuntimeWarning,
            )

    def substituted(self, origin: Array, step: Array) -> Program:
        """The objective and rows as functions of ``y``, where ``x = origin + step * y``."""
        if not origin.any() and (step == 1).all():
            return self
        with np.errstate(over="ignore", invalid="ignore"):
            objective = self.objective.shifted(origin)
        objective.check_held()
        if (step != 1).any():
            u, v, bias = objective.terms()
            shape, indptr = objective.matrix.shape, objective.matrix.indptr
            matrix = sp.csr_array((bias * step[u] * step[v], v, indptr), shape)
            objective = Quadratic(objective.linear * step, matrix, objective.offset)
        return replace(self, objective=objective, rows=self.rows.substituted(origin, step))

    def from_zero(self) -> Program:
        """The same problem in ``y = x - lower``, with fixed variables out of every term."""
        span = self.upper - self.lower
        shifted = self.substituted(self.lower, (span > 0).astype(float))
        return replace(shifted, lower=np.zeros(len(span)), upper=span)

    def restricted(self, kept: Array) -> Program:
        """The problem in the variables at the sorted indices ``kept``, with the others at 0."""
        size = len(self.variables)
        if len(kept) == size:
            return self
        (linear, matrix, offset), rows = self.objective, self.rows
        position = np.r_[np.full(size, -2), -1]  # The last is for what fills up short products.
        position[kept] = np.arange(len(kept))
        pairs = position[rows.pairs]
        products = np.flatnonzero((pairs > -2).all(axis=1))
        columns = rows.matrix[:, np.r_[kept, size + products]]
        return replace(
            self,
            variables=[self.variables[i] for i in kept.tolist()],
            vartypes=self.vartypes[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            objective=Quadratic(linear[kept], sp.csr_array(matrix[kept][:, kept]), offset),
            rows=replace(rows, matrix=columns, pairs=pairs[products]),
            discrete=np.empty(0, int),
        )

    def with_objective(self, objective: Quadratic) -> Program:
        """The same constraints, with this as the whole objective."""
        return replace(self, objective=objective)

    def padded(self, size: int) -> Program:
        """With an objective of ``size`` variables; the caller appends them to all else."""
        return replace(self, objective=self.objective.padded(size))

    def costs(self) -> Array:
        """The coefficients of the objective's terms."""
        return np.concatenate([self.objective.linear, self.objective.matrix.data])

    def in_units_of(self, unit: float) -> Program:
        """The same problem, with every energy divided by ``unit``."""
        linear, matrix, offset = self.objective
        objective = Quadratic(linear / unit, matrix / unit if unit != 1 else matrix, offset / unit)
        objective.check_held()
        rows = replace(self.rows, weight=self.rows.weight / unit)
        return replace(self, objective=objective, rows=rows)

    def objectives(self, points: Array) -> Array:
        """The objective at each point, without soft penalties."""
        return self.objective.energies(points)

    def term_sizes(self, points: Array) -> Array:
        """At each point, the summed sizes of the objective's terms other than the constant."""
        linear, matrix, _ = self.objective
        return Quadratic(np.abs(linear), abs(matrix)).energies(np.abs(points))

    def gradient(self, point: Array) -> Array:
        """That of the objective, without soft penalties."""
        return self.objective.gradient(point)

    def in_products(self) -> Array:
        """Which variables are a factor of a product, in the objective or in a row."""
        (u, v, bias), marked = self.objective.terms(), np.zeros(len(self.variables) + 1, bool)
        marked[u[bias != 0]] = marked[v[bias != 0]] = marked[self.rows.pairs] = True
        return marked[:-1]

    def capped(self, values: Array) -> Array:
        """Grid values held to the upper bounds: three steps of 0.1 overshoot a bound of 0.3."""
        return np.minimum(values, self.upper)

    def blocks(self, points: Array) -> list[Array]:
        """Views of so few points that a value for each of their rows takes little memory."""
        size = max(_BLOCK_VALUES // (sum(self.rows.matrix.shape) + 1), 16)
        return [points[i : i + size] for i in range(0, max(len(points), 1), size)]

    def score(self, points: Array) -> tuple[Array, Array, Array]:
        """Energies with soft penalties, ``is_satisfied`` and ``is_feasible``."""
        blocks = map(self._score, self.blocks(points))
        energies, satisfied = map(np.concatenate, zip(*blocks, strict=True))
        return energies, satisfied, np.asarray(satisfied[:, self.rows.hard].all(axis=1))

    def _score(self, points: Array) -> tuple[Array, Array]:
        rows, soft = self.rows, ~self.rows.hard
        with np.errstate(over="ignore", invalid="ignore"):
            violations = rows.violations(points)
            satisfied = violations <= rows.tolerance
            missed = np.where(satisfied[:, soft], 0, violations[:, soft]) ** (
                1 + rows.squared[soft]
            )
            energies = self.objectives(points) + missed @ rows.weight[soft]
        if not np.isfinite(violations).all():
            r = np.argmin(np.isfinite(violations).all(axis=0))
            check_held(violations, f"constraint {rows.labels[r]!r}")
        check_held(energies, "the objective")
        return energies, satisfied

    def sampleset(
        self, points: Array, info: Mapping[str, Any] | None = None, **vectors: Array
    ) -> dimod.SampleSet:
        """The sample set that Ocean returns for this kind of model."""
        info = dict(info or {})
        energies, satisfied, feasible = self.score(points)
        if self.kind == "CQM":
            vectors.update(is_satisfied=satisfied, is_feasible=feasible)
            info["constraint_labels"] = list(self.rows.labels)
        vartype = self.kind if self.kind in ("BINARY", "SPIN", "REAL") else "INTEGER"
        # A narrower type would wrap around in the user's arithmetic.
        wide = np.float64 if self.is_real.any() else np.int64
        points = points.astype(np.int8 if vartype in ("BINARY", "SPIN") else wide, copy=False)
        return dimod.SampleSet.from_samples(
            (points, self.variables), vartype, energies, info, sort_labels=False, **vectors
        )
