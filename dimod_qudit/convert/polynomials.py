"""The public converters of polynomial models."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.digits.choose import Choice
from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.digits.size import MAX_TERMS
from dimod_qudit.convert.inverter.inverter import Inverter
from dimod_qudit.convert.inverter.layout import Lifting
from dimod_qudit.convert.penalties.weights import Multiplier
from dimod_qudit.convert.pipeline import convert_polynomial
from dimod_qudit.model import PolynomialModel, bridge
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.program.program import RealStep
from dimod_qudit.program.quadratization import fresh, quadratized
from dimod_qudit.program.reading import read_polynomial


def poly_to_cqm(model: PolynomialModel) -> tuple[dimod.ConstrainedQuadraticModel, Inverter]:
    """Convert a polynomial model to a CQM with the same feasible points and energies.

    The pair of variables that most of the higher terms share becomes a variable
    ``("product", k)``, until no term has more than two factors. Constraints tie each to its pair.
    A quadratic penalty on integers or reals, which a CQM lacks, moves to the objective, with a
    variable ``("excess", k)`` for the violation.

    Examples:
        >>> model = PolynomialModel()
        >>> model.add_variables("INTEGER", "xyz", upper_bound=3)
        >>> model.set_objective({("x", "y", "z"): 1, ("x", "x", "y"): -2})
        >>> cqm, invert = poly_to_cqm(model)
        >>> list(cqm.variables)
        ['x', 'y', 'z', ('product', 0)]
        >>> float(cqm.objective.energy(invert.encode({"x": 2, "y": 3, "z": 1})))
        -18.0
    """
    source = read_polynomial(model, allow_impossible=True)
    program, factors = quadratized(source)
    # dimod squares a penalty only over bits and spins.
    is_wide = ~np.isin(program.vartypes, ["BINARY", "SPIN"])
    excesses = np.flatnonzero(
        program.rows.squared & ~program.rows.hard & program.rows.holds(is_wide)
    )
    program = _with_excesses(program, excesses)
    return _as_cqm(program), lifting_inverter(source, Lifting(program.variables, factors, excesses))


def poly_to_huio(
    model: PolynomialModel,
    lagrange_multiplier: Multiplier = None,
    encoding: Choice = "native",
    device: Device | None = None,
    *,
    slack_encoding: Choice | None = None,
    real_step: RealStep = None,
    feasible_point: Any = None,
    unbalanced: bool = False,
    max_terms: int = MAX_TERMS,
) -> tuple[PolynomialModel, Inverter]:
    """Convert a polynomial model to one of integers from 0, without constraints.

    A constraint becomes a penalty of twice its degree. If ``device`` does not take that degree
    with so many variables, auxiliary variables lower it as far as needed. Without a device the
    Dirac-3's degrees are met where that is possible, and no variable is split for its levels.

    The arguments are those of :func:`cqm_to_quio`. HUIO stands for higher-order unconstrained
    integer optimization.

    Examples:
        >>> model = PolynomialModel()
        >>> model.add_variables("INTEGER", "xy", upper_bound=7)
        >>> model.set_objective({("x",): -2, ("y",): -3})
        >>> _ = model.add_constraint({("x", "y"): 1}, "==", 12)
        >>> poly_to_huio(model)[0]
        <PolynomialModel: 2 variables, 0 constraints, degree 4>
    """
    (polynomial, labels, levels), invert = convert_polynomial(
        read_polynomial(model),
        encoding,
        lagrange_multiplier=lagrange_multiplier,
        device=device,
        slack_encoding=slack_encoding,
        real_step=real_step,
        feasible_point=feasible_point,
        unbalanced=unbalanced,
        max_terms=max_terms,
    )
    free, label = PolynomialModel(), [None, *labels].__getitem__
    for v, count in zip(labels, levels.tolist(), strict=True):
        free.add_variable("BINARY" if count == 2 else "INTEGER", v, upper_bound=count - 1)
    terms = zip(polynomial.indices.tolist(), polynomial.values.tolist(), strict=True)
    free.set_objective({tuple(map(label, filter(None, term))): bias for term, bias in terms})
    return free, invert


def lifting_inverter(source: Program, lifting: Lifting) -> Inverter:
    """The way back from a model that has the source's own variables, and no penalties."""
    weights = np.where(source.rows.hard, 0, source.rows.weight).tolist()
    penalties = dict(zip(source.rows.labels, weights, strict=True))
    return Inverter(source, lifting, penalties, is_exact=True)


def _with_excesses(program: Program, soft: Array) -> Program:
    """Make these rows hard, each less a new variable whose square has the row's price."""
    rows, size, count = program.rows, len(program.variables), len(soft)
    if not count:
        return program
    columns = sp.csr_array((-np.ones(count), (soft, np.arange(count))), (len(rows), count))
    least, most = rows.activity_bounds(program.lower, program.upper)
    has_fraction = rows.reduce(np.logical_or, rows.matrix.data % 1 != 0, False)
    has_fraction |= np.where(np.isinf(rows.lower), rows.upper, rows.lower) % 1 != 0
    is_real, new = (has_fraction | rows.holds(program.is_real))[soft], size + np.arange(count)
    prices = Quadratic.from_terms(np.zeros(size + count), new, new, rows.weight[soft], 0)
    weight = np.where(np.isin(np.arange(len(rows)), soft), np.inf, rows.weight)
    labels = fresh([("excess", k) for k in range(count)], program.variables)
    with np.errstate(invalid="ignore"):
        lower, upper = np.fmin(least - rows.lower, 0), np.fmax(most - rows.upper, 0)
    return replace(
        program,
        variables=[*program.variables, *labels],
        vartypes=np.r_[program.vartypes, np.where(is_real, "REAL", "INTEGER")],
        lower=np.r_[program.lower, lower[soft]],
        upper=np.r_[program.upper, upper[soft]],
        objective=program.objective.padded(size + count).plus(prices),
        rows=replace(rows.with_columns(columns), weight=weight),
    )


def _as_cqm(program: Program) -> dimod.ConstrainedQuadraticModel:
    """Of a quadratic program whose rows each have one side, or two equal ones."""
    rows, (linear, _, offset), size = program.rows, program.objective, len(program.variables)
    widest = np.where(program.is_real, 1e30, 2**53 - 1)
    bounds = np.clip([program.lower, program.upper], -widest, widest).tolist()
    with bridge.real_interactions():
        cqm = dimod.ConstrainedQuadraticModel()
        for i, (vartype, lower, upper) in enumerate(
            zip(program.vartypes.tolist(), *bounds, strict=True)
        ):
            cqm.add_variable(vartype, i, lower_bound=lower, upper_bound=upper)
        products = zip(*(part.tolist() for part in program.objective.terms()), strict=True)
        cqm.set_objective([*enumerate(linear.tolist()), *products, (offset,)])
        columns = [*zip(range(size)), *rows.pairs.tolist()]
        entries = zip(rows.matrix.indices.tolist(), rows.matrix.data.tolist(), strict=True)
        terms = [(*columns[column], bias) for column, bias in entries]
        for r, (start, stop) in enumerate(pairwise(rows.matrix.indptr.tolist())):
            low, high = rows.lower[r], rows.upper[r]
            side = ("==", low) if low == high else (">=", low) if np.isinf(high) else ("<=", high)
            soft = {
                "weight": rows.weight[r],
                "penalty": "quadratic" if rows.squared[r] else "linear",
            }
            soft = soft if rows.weight[r] < np.inf else {}
            cqm.add_constraint_from_iterable(terms[start:stop], *side, rows.labels[r], **soft)
    for r in program.discrete.tolist():
        cqm.constraints[rows.labels[r]].lhs.mark_discrete()
    return cqm.relabel_variables(dict(enumerate(program.variables)))
