"""The model that is sampled in the caller's place: without the fixed variables, with the prices.

The price of a variable that can leave its start in only one direction is a linear term. Any other
is the soft constraint ``x == start``, whose linear penalty is ``price * abs(x - start)``.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit.model import DQIM, PolynomialModel
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.quadratization import fresh
from dimod_qudit.samplers.cases import Cases
from dimod_qudit.samplers.replanning.terms import ReplanTerms


def replanned(model: Any, source: Program, terms: ReplanTerms) -> Any:
    """A new model of the same kind, or a CQM in place of a DQIM that needs soft constraints."""
    start, is_fixed = np.nan_to_num(terms.start), terms.is_fixed
    lower, upper = np.where(is_fixed, terms.fixed, [source.lower, source.upper])
    directions = np.select([start <= lower, start >= upper], [1, -1], 0)
    slopes = terms.prices * directions / (1 + source.is_spin)
    offset = float(slopes @ (np.nan_to_num(terms.fixed) - start))
    labels, free = source.variables, np.flatnonzero(~is_fixed)
    linear = {labels[i]: float(slopes[i]) for i in free[slopes[free] != 0]}
    fixed = {labels[i]: float(terms.fixed[i]) for i in np.flatnonzero(is_fixed)}
    inner = np.flatnonzero((directions == 0) & (terms.prices > 0)).tolist()

    if isinstance(model, PolynomialModel):
        new = _polynomial(model, fixed, linear, offset, _settled(source, terms))
        new._kind = "CQM" if inner else model._kind
    elif isinstance(model, dimod.ConstrainedQuadraticModel):
        new = _cqm(model, fixed, linear, offset, _settled(source, terms))
    else:
        prices = Quadratic.zero(len(free))._replace(linear=slopes[free], offset=offset)
        function = _fixed(source.objective, terms.fixed).plus(prices)
        new = _unconstrained(replace(source.restricted(free), objective=function), bool(inner))
    names = fresh([("change", i) for i in inner], source.rows.labels)
    for i, name in zip(inner, names, strict=True):
        # On the right side, a large start would widen the tolerance, within which moving is free.
        change = [(labels[i], 1), (-start[i],)]
        new.add_constraint(change, "==", 0, label=name, weight=terms.prices[i])
    return new


def replanned_dqm(cases: Cases, terms: ReplanTerms) -> dimod.DiscreteQuadraticModel:
    """The same for a DQM, where every case but the start's has the price."""
    counts = np.diff(cases.starts)
    case = np.arange(cases.starts[-1]) - cases.starts[:-1].repeat(counts)
    prices = terms.prices.repeat(counts) * (case != terms.start.repeat(counts))
    bits = np.where(terms.is_fixed.repeat(counts), case == terms.fixed.repeat(counts), np.nan)
    function = _fixed(cases.function._replace(linear=cases.function.linear + prices), bits)
    free = np.flatnonzero(~terms.is_fixed)
    starts, labels = np.cumsum(counts[free]) - counts[free], [cases.variables[i] for i in free]
    return dimod.DiscreteQuadraticModel.from_numpy_vectors(
        starts, function.linear, function.terms(), labels, function.offset
    )


def _fixed(function: Quadratic, values: Array) -> Quadratic:
    """The function of the variables whose value is NaN."""
    linear, matrix, offset = function.shifted(np.nan_to_num(values))
    free = np.flatnonzero(np.isnan(values))
    return Quadratic(linear[free], sp.csr_array(matrix[free][:, free]), offset)


def _settled(source: Program, terms: ReplanTerms) -> set[Hashable]:
    """The rows of fixed variables that hold. Their constants alone would get another tolerance."""
    rows = source.rows
    holds = rows.violations(np.nan_to_num(terms.fixed)[None])[0] <= rows.tolerance
    return {rows.labels[r] for r in np.flatnonzero(holds & ~rows.holds(~terms.is_fixed))}


def _unconstrained(program: Program, as_cqm: bool) -> Any:
    (linear, matrix, offset), labels = program.objective, program.variables
    if program.kind != "DQIM":
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear, program.objective.terms(), offset, program.kind, variable_order=labels
        )
    dqim = DQIM.from_arrays(linear, matrix, offset, program.lower, program.upper, labels)
    return dimod.ConstrainedQuadraticModel.from_quadratic_model(dqim.to_qm()) if as_cqm else dqim


def _cqm(
    cqm: dimod.ConstrainedQuadraticModel,
    fixed: Mapping[Hashable, float],
    linear: Mapping[Hashable, float],
    offset: float,
    settled: set[Hashable],
) -> dimod.ConstrainedQuadraticModel:
    new = cqm.fix_variables(fixed, inplace=False)
    for v, slope in linear.items():
        new.objective.add_linear(v, slope)
    new.objective.offset += offset
    for row in map(new.constraints.__getitem__, settled):
        row.lhs.offset = row.rhs
    return new


def _polynomial(
    model: PolynomialModel,
    fixed: Mapping[Hashable, float],
    linear: Mapping[Hashable, float],
    offset: float,
    settled: set[Hashable],
) -> PolynomialModel:
    def substituted(expression: Any) -> list[tuple[Any, ...]]:
        return [
            (*(v for v in term if v not in fixed), bias * math.prod(fixed.get(v, 1) for v in term))
            for term, bias in expression.terms.items()
        ]

    new = PolynomialModel()
    for v in (v for v in model.variables if v not in fixed):
        bounds = {"lower_bound": model.lower_bound(v), "upper_bound": model.upper_bound(v)}
        new.add_variable(model.vartype(v), v, **bounds)
    new.set_objective([*substituted(model.objective), *linear.items(), (offset,)])
    for label, row in model.constraints.items():
        weight, penalty = model._soft.get(label, (None, "linear"))
        lhs = [(row.rhs,)] if label in settled else substituted(row.lhs)
        new.add_constraint(lhs, row.sense, row.rhs, label, weight=weight, penalty=penalty)
    new._discrete = {label for label in model._discrete if new.constraints[label].lhs.degree}
    return new
