"""Reading dimod's models into a :class:`Program`, refusing what has no meaning."""

from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit._checks import instance_of
from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.quadratic import Array, Quadratic, row_of_entries
from dimod_qudit.program.program import Program
from dimod_qudit.program.rows import ATOL, RTOL, Rows

# Files and dimod write "no bound" as 1e10, 1e15, 2**53 - 1 or 1e30.
NO_BOUND = 1e10


def read(model: Any) -> Program:
    """A BQM, DQIM or CQM as a program."""
    if isinstance(model, dimod.BinaryQuadraticModel):
        return read_bqm(model)
    return read_dqim(model) if isinstance(model, DQIM) else read_cqm(model)


def read_bqm(bqm: dimod.BinaryQuadraticModel) -> Program:
    """A BQM as a program without rows."""
    instance_of("bqm", bqm, dimod.BinaryQuadraticModel)
    labels, objective, kind = list(bqm.variables), bridge.read_function(bqm), bqm.vartype.name
    objective.check_finite(labels, "the model")
    size = len(labels)
    lower, upper = np.full(size, float(min(bqm.vartype.value))), np.ones(size)
    return Program(kind, labels, np.full(size, kind), lower, upper, objective, Rows.empty(size))


def read_dqim(dqim: DQIM) -> Program:
    """A DQIM as a program without rows."""
    instance_of("dqim", dqim, DQIM)
    linear, matrix, offset, lower, upper, labels = dqim.to_arrays()
    objective = Quadratic(linear, matrix, offset)
    objective.check_finite(labels, "the model")
    vartypes, rows = np.full(len(labels), "INTEGER"), Rows.empty(len(labels))
    return Program("DQIM", labels, vartypes, lower * 1.0, upper * 1.0, objective, rows)


def read_cqm(cqm: dimod.ConstrainedQuadraticModel) -> Program:
    """A CQM as a program, with its own vartypes and declared bounds."""
    instance_of("cqm", cqm, dimod.ConstrainedQuadraticModel)
    labels = list(cqm.variables)
    vartypes = np.array([cqm.vartype(v).name for v in labels], dtype="U7")
    lower, upper = _read_bounds(cqm, labels, vartypes)

    indices, biases = bridge.linear_terms(cqm.objective, cqm.variables)
    u, v, bias = bridge.quadratic_terms(cqm.objective)
    linear = np.zeros(len(labels))
    linear[indices] = biases
    objective = Quadratic.from_terms(linear, indices[u], indices[v], bias, cqm.objective.offset)
    objective.check_finite(labels, "the objective")

    rows = _read_rows(cqm, labels)
    _check_rows_can_hold(rows, lower, upper)
    return Program("CQM", labels, vartypes, lower, upper, objective, rows)


def _read_bounds(cqm: Any, labels: list[Hashable], vartypes: Array) -> tuple[Array, Array]:
    given_lower = np.array([cqm.lower_bound(v) for v in labels], float)
    given_upper = np.array([cqm.upper_bound(v) for v in labels], float)
    lower = np.where(vartypes == "REAL", given_lower, np.ceil(given_lower))
    upper = np.where(vartypes == "REAL", given_upper, np.floor(given_upper))
    for i in np.flatnonzero(~(lower <= upper))[:1]:
        raise ValueError(
            f"variable {labels[i]!r} has no value from {given_lower[i]} to {given_upper[i]}; "
            "widen its bounds"
        )
    # A huge bound close to the other one was meant as it stands.
    vast = upper - lower >= NO_BOUND / 2
    lower[vast & (lower <= -NO_BOUND)], upper[vast & (upper >= NO_BOUND)] = -np.inf, np.inf
    return lower, upper


def _read_rows(cqm: Any, labels: list[Hashable]) -> Rows:
    if not len(cqm.constraints):
        return Rows.empty(len(labels))
    names, columns, biases, products, numbers, senses = [], [], [], [], [], []
    variables = cqm.variables
    for row, (name, constraint) in enumerate(cqm.constraints.items()):
        lhs = constraint.lhs
        indices, linear = bridge.linear_terms(lhs, variables)
        if not lhs.is_linear():
            u, v, bias = bridge.quadratic_terms(lhs)
            products.append((np.full(len(u), row), indices[u], indices[v], bias))
        names.append(name)
        columns.append(indices)
        biases.append(linear)
        senses.append(constraint.sense.value)
        numbers.append((constraint.rhs, lhs.offset, lhs.weight(), lhs.penalty() == "quadratic"))

    indptr = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    shape = len(names), len(labels)
    matrix = sp.csr_array((np.concatenate(biases), np.concatenate(columns), indptr), shape)
    matrix, pairs = _with_products(matrix, products)
    matrix.eliminate_zeros()
    matrix.sort_indices()

    (rhs, offset, weight, squared), sense = np.array(numbers, float).T, np.array(senses)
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
    lower = np.where(sense == "<=", -np.inf, rhs - offset)
    upper = np.where(sense == ">=", np.inf, rhs - offset)
    return Rows(names, matrix, pairs, lower, upper, ATOL + RTOL * abs(rhs), weight, squared > 0)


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


def _check_rows_can_hold(rows: Rows, lower: Array, upper: Array) -> None:
    least, most = rows.activity_bounds(lower, upper)
    miss = np.maximum(least - rows.upper, rows.lower - most)
    for row in np.flatnonzero(rows.hard & (miss > rows.tolerance))[:1]:
        raise InfeasibleError(
            f"constraint {rows.labels[row]!r} cannot hold within the bounds of its variables: it "
            f"misses by at least {miss[row]:g}; widen the bounds, or relax or soften the constraint"
        )
