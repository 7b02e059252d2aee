"""Reading dimod's models into a :class:`Program`, refusing what has no meaning."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit._checks import instance_of
from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model import DQIM, PolynomialModel, bridge
from dimod_qudit.model.polynomial import padded
from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries, whole_bounds
from dimod_qudit.program.feasibility import tolerances
from dimod_qudit.program.overflow import held
from dimod_qudit.program.polynomial import with_whole_objective
from dimod_qudit.program.presolve.bounds import check_rows_can_hold, narrowed
from dimod_qudit.program.program import Program
from dimod_qudit.program.rows import Rows

# Files and dimod write "no bound" as 1e10, or as 1e15, 2**53 - 1, 1e30 and the like.
NO_BOUND, _NEVER_MEANT = 1e10, 1e15
_SENSES = {dimod.sym.Le: -1, dimod.sym.Eq: 0, dimod.sym.Ge: 1}
_BLOCK = 48


def read(model: Any, allow_impossible: bool = False) -> Program:
    """A BQM, DQIM, CQM or polynomial model as a program."""
    if isinstance(model, PolynomialModel):
        return read_polynomial(model, allow_impossible)
    if isinstance(model, dimod.BinaryQuadraticModel):
        return read_bqm(model)
    return read_dqim(model) if isinstance(model, DQIM) else read_cqm(model, allow_impossible)


def read_bqm(bqm: dimod.BinaryQuadraticModel) -> Program:
    """A BQM as a program without rows."""
    instance_of("bqm", bqm, dimod.BinaryQuadraticModel)
    labels, objective, kind = list(bqm.variables), bridge.read_function(bqm), bqm.vartype.name
    objective.check_finite(labels, "the model")
    size = len(labels)
    lower, upper = np.full(size, float(min(bqm.vartype.value))), np.ones(size)
    vartypes, rows = np.full(size, kind), Rows.empty(size)
    return held(Program(kind, labels, vartypes, lower, upper, objective, rows))


def read_dqim(dqim: DQIM) -> Program:
    """A DQIM as a program without rows."""
    instance_of("dqim", dqim, DQIM)
    linear, matrix, offset, lower, upper, labels = dqim.to_arrays()
    objective = Quadratic(linear, matrix, offset)
    objective.check_finite(labels, "the model")
    vartypes, rows = np.full(len(labels), "INTEGER"), Rows.empty(len(labels))
    return held(Program("DQIM", labels, vartypes, lower * 1.0, upper * 1.0, objective, rows))


def read_cqm(cqm: dimod.ConstrainedQuadraticModel, allow_impossible: bool = False) -> Program:
    """A CQM as a program, with its own vartypes and declared bounds.

    Raises:
        InfeasibleError: A row cannot hold within the bounds, unless ``allow_impossible``.
    """
    instance_of("cqm", cqm, dimod.ConstrainedQuadraticModel)
    labels = list(cqm.variables)
    vartypes = np.array([cqm.vartype(v)._name_ for v in labels], dtype="U7")
    lower, upper = _read_bounds(cqm, labels, vartypes)

    indices, biases = bridge.linear_terms(cqm.objective, cqm.variables)
    u, v, bias = bridge.quadratic_terms(cqm.objective)
    linear = np.zeros(len(labels))
    linear[indices] = biases
    objective = Quadratic.from_terms(linear, indices[u], indices[v], bias, cqm.objective.offset)
    objective.check_finite(labels, "the objective")

    rows, rhs, discrete = _read_rows(cqm, labels)
    program = Program("CQM", labels, vartypes, lower, upper, objective, rows, discrete)
    return finished(program, rhs, allow_impossible)


def read_polynomial(model: PolynomialModel, allow_impossible: bool = False) -> Program:
    """As :func:`read_cqm`. Up to degree 2 the program is just that of a CQM."""
    instance_of("model", model, PolynomialModel)
    labels, names = list(model._domains.labels), list(model.constraints)
    vartypes = np.array([vartype.name for vartype in model._domains.vartypes], dtype="U7")
    lower, upper = _read_bounds(model, labels, vartypes)

    constraints = model.constraints.values()
    rhs = np.array([row.rhs for row in constraints], float)
    sense = np.array([_SENSES[type(row)] for row in constraints], int)
    soft = [model._soft.get(name, (np.inf, "linear")) for name in names]
    sides = np.where(sense < 0, -np.inf, rhs), np.where(sense > 0, np.inf, rhs), np.zeros(len(rhs))
    prices = np.array([w for w, _ in soft], float), np.array([p != "linear" for _, p in soft], bool)
    terms = [row.lhs._terms for row in constraints]
    row = np.repeat(np.arange(len(names)), list(map(len, terms)))
    indices = padded([key for each in terms for key in each])
    values = np.array([bias for each in terms for bias in each.values()], float)
    rows = Rows(names, sp.csr_array((0, 0)), np.empty(0), *sides, *prices)
    rows = rows.with_terms(len(labels), *(part[values != 0] for part in (row, indices, values)))

    discrete = np.flatnonzero([name in model._discrete for name in names])
    kind: Any = model._kind
    bare = Program(kind, labels, vartypes, lower, upper, Quadratic.zero(0), rows, discrete)
    program = with_whole_objective(bare, model.objective._polynomial())
    return finished(program, rhs, allow_impossible)


def finished(program: Program, rhs: Array, allow_impossible: bool) -> Program:
    """With the tolerances that these right sides give, and infinity for the missing bounds."""
    if len(rows := program.rows):
        tolerance = tolerances(rows, rhs, program.vartypes, program.lower == program.upper)
        program = replace(program, rows=replace(rows, tolerance=tolerance))
    program = held(_with_open_ends(program))
    if not allow_impossible:
        check_rows_can_hold(program)
    return program


def _read_bounds(cqm: Any, labels: list[Hashable], vartypes: Array) -> tuple[Array, Array]:
    given_lower = np.array([cqm.lower_bound(v) for v in labels], float)
    given_upper = np.array([cqm.upper_bound(v) for v in labels], float)
    given = given_lower, given_upper
    lower, upper = np.where(vartypes == "REAL", given, whole_bounds(*given))
    for i in np.flatnonzero(~(lower <= upper))[:1]:
        raise ValueError(
            f"variable {labels[i]!r} has no value from {given_lower[i]} to {given_upper[i]}; "
            "widen its bounds"
        )
    return lower, upper


def _with_open_ends(program: Program) -> Program:
    """Infinity in place of the huge numbers that stand for it."""
    declared, outwards = np.array([program.lower, program.upper]), np.array([[-1.0], [1.0]])
    is_open = (declared * outwards == NO_BOUND) | (declared * outwards >= _NEVER_MEANT)
    # A huge bound close to the other one was meant as it stands.
    is_open &= program.upper - program.lower >= NO_BOUND / 2
    if not is_open.any():
        return program
    ends = np.where(is_open, outwards * np.inf, declared)
    if (is_open & (abs(declared) < 2**53 - 1)).any():
        # Where the rows give such a variable a range, its declared bound must still cut it.
        with suppress(InfeasibleError):
            implied = np.array(narrowed(replace(program, lower=ends[0], upper=ends[1])))
            is_cut = np.isfinite(implied) & (abs(implied) > abs(declared))
            ends = np.where(is_cut | (abs(declared - implied[::-1]) < NO_BOUND / 2), declared, ends)
    return replace(program, lower=ends[0], upper=ends[1])


def _read_rows(cqm: Any, labels: list[Hashable]) -> tuple[Rows, Array, Array]:
    """The rows without their tolerances, their right sides as written, and the discrete ones."""
    names = list(cqm.constraint_labels)
    if not names:
        return Rows.empty(len(labels)), np.empty(0), np.empty(0, int)
    # A block makes too few objects to wake the garbage collector, which would take the most time.
    starts, has_soft = range(0, len(names), _BLOCK), bool(cqm.num_soft_constraints())
    products: list[Any] = []
    blocks = [_read_block(cqm, names[i : i + _BLOCK], i, has_soft, products) for i in starts]
    lengths, columns, biases, numbers = map(np.concatenate, zip(*blocks, strict=True))
    rhs, offset, sense, weight, squared, discrete = numbers.T.copy()

    indptr = np.r_[0, np.cumsum(lengths)].astype(np.int32)
    matrix = sp.csr_array((biases, columns, indptr), (len(names), len(labels)))
    matrix, pairs = _with_products(matrix, products)
    matrix.eliminate_zeros()
    matrix.sort_indices()

    for k in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        column = matrix.indices[k]
        factors = [column] if column < len(labels) else pairs[column - len(labels)]
        raise ValueError(
            f"constraint {names[row_of_entries(matrix)[k]]!r} has the bias {matrix.data[k]} on "
            f"{' * '.join(repr(labels[i]) for i in factors)}; every coefficient must be finite"
        )
    for row in np.flatnonzero(~np.isfinite(rhs) | ~np.isfinite(offset) | np.isnan(weight))[:1]:
        raise ValueError(
            f"constraint {names[row]!r} has a right side, constant or weight that is NaN or "
            "infinite; make it finite or remove the constraint"
        )
    lower = np.where(sense < 0, -np.inf, rhs - offset)
    upper = np.where(sense > 0, np.inf, rhs - offset)
    rows = Rows(names, matrix, pairs, lower, upper, np.zeros(len(names)), weight, squared > 0)
    return rows, rhs, np.flatnonzero(discrete)


def _read_block(
    cqm: Any, names: list[Hashable], first: int, has_soft: bool, products: list[Any]
) -> tuple[Array, ...]:
    """The linear terms of some rows and a table of their numbers. Products join ``products``."""
    constraints = list(map(cqm.constraints.__getitem__, names))
    sides = [constraint.lhs for constraint in constraints]
    numbers = np.zeros((len(names), 6))
    numbers[:, 0] = [constraint.rhs for constraint in constraints]
    numbers[:, 1] = [lhs.offset for lhs in sides]
    numbers[:, 2] = [_SENSES[type(constraint)] for constraint in constraints]
    numbers[:, 3] = [lhs.weight() for lhs in sides] if has_soft else np.inf
    numbers[:, 4] = [lhs.penalty() == "quadratic" for lhs in sides] if has_soft else 0
    for k in np.flatnonzero(numbers[:, 2] == 0).tolist():
        numbers[k, 5] = sides[k].is_discrete()
    for k in [k for k, lhs in enumerate(sides) if not lhs.is_linear()]:
        indices, _ = bridge.linear_terms(sides[k], cqm.variables)
        u, v, bias = bridge.quadratic_terms(sides[k])
        products.append((np.full(len(u), first + k), indices[u], indices[v], bias))
    return *bridge.linear_rows(sides, cqm.variables), numbers


def _with_products(matrix: sp.csr_array, products: list[Any]) -> tuple[sp.csr_array, Array]:
    """Append one column for each distinct product of two variables."""
    if not products:
        return matrix, np.empty((0, 2), int)
    row, u, v, bias = map(np.concatenate, zip(*products, strict=True))
    size = np.int64(matrix.shape[1])
    keys = np.maximum(u, v).astype(np.int64) * size + np.minimum(u, v)
    distinct, column = np.unique(keys, return_inverse=True)
    extra = sp.csr_array((bias, (row, column)), (matrix.shape[0], len(distinct)))
    return sp.hstack([matrix, extra], format="csr"), np.column_stack(np.divmod(distinct, size))


def finite_bounds(lower: Array, upper: Array) -> tuple[Array, Array]:
    """As far as a search goes: a missing bound lies ``NO_BOUND`` beyond 0 and the other bound."""
    lower = np.where(np.isinf(lower), np.minimum(upper, 0) - NO_BOUND, lower)
    return lower, np.where(np.isinf(upper), np.maximum(lower, 0) + NO_BOUND, upper)
