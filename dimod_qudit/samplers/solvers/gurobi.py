"""Gurobi as a sampler."""

import math
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array, row_of_entries
from dimod_qudit.program import Program, Rows
from dimod_qudit.samplers.solvers.branch_and_bound import (
    BranchAndBoundSolver,
    Outcome,
    SolverSettings,
    outcome_of,
    solver_types,
)
from dimod_qudit.search.exact.proofs import STRICT_TOLERANCE


class GurobiSolver(BranchAndBoundSolver):
    """Branch and bound with Gurobi, to a gap of zero. It needs the ``gurobi`` extra.

    The free licence takes 2,000 variables, or 200 with quadratic terms; past that it raises
    :class:`SizeLimitError`. :class:`~dimod_qudit.samplers.branch_and_bound.BranchAndBoundSolver`
    lists the parameters and the contents of ``info``.
    """

    _module, _extra = "gurobipy", "gurobi"

    def _solve(self, library: ModuleType, problem: Program, settings: SolverSettings) -> Outcome:
        try:
            # Only an environment that starts silent leaves out the licence banner.
            with library.Env(params={"OutputFlag": 0}) as env, library.Model(env=env) as model:
                x = _build(model, problem)
                _configure(model, settings)
                return _run(library.GRB, model, x)
        except library.GurobiError as error:
            if error.errno != library.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            raise SizeLimitError(
                f"a model of {len(problem.variables):,} variables and {len(problem.rows):,} "
                "constraints is too large for this Gurobi licence (the free one takes 2,000 of "
                "each, or 200 variables with quadratic terms); install a full licence, or use "
                "SCIPSolver or IntegerAnnealingSampler"
            ) from error


def _build(model: Any, problem: Program) -> Any:
    linear, matrix, offset = problem.objective
    x = model.addMVar(len(linear), problem.lower, problem.upper, vtype=solver_types(problem))
    model.setMObjective(matrix if matrix.nnz else None, linear, offset, x, x, x)
    _add_rows(model, problem.rows, x)
    return x


def _add_rows(model: Any, rows: Rows, x: Any) -> None:
    size, matrix = rows.num_variables, rows.matrix
    sense = np.select([rows.lower == rows.upper, np.isinf(rows.lower)], ["=", "<"], ">")
    rhs = np.where(sense == ">", rows.lower, rows.upper)
    quadratic = np.unique(row_of_entries(matrix)[matrix.indices >= size])
    linear = np.setdiff1d(np.arange(len(rows)), quadratic)
    if len(linear):
        model.addMConstr(matrix[linear][:, :size], x, sense[linear], rhs[linear])
    for r in quadratic:
        entries = slice(matrix.indptr[r], matrix.indptr[r + 1])
        column, bias = matrix.indices[entries], matrix.data[entries]
        product = column >= size
        u, v = rows.pairs[column[product] - size].T
        form = sp.coo_array((bias[product], (u, v)), (size, size))
        model.addMQConstr(form, bias[~product], sense[r], rhs[r], x, x, x[column[~product]])


def _configure(model: Any, settings: SolverSettings) -> None:
    tolerance = STRICT_TOLERANCE if settings.strict else None
    parameters = {
        "MIPGap": 0,
        "OptimalityTol": 1e-7,
        "BestObjStop": settings.target,
        "Seed": settings.seed,
        "Threads": settings.num_threads,
        "FeasibilityTol": tolerance,
        "IntFeasTol": tolerance,
        "TimeLimit": settings.seconds_left(),
    }
    for name, value in parameters.items():
        if value is not None:
            model.setParam(name, value)


def _run(grb: Any, model: Any, x: Any) -> Outcome:
    statuses = {
        grb.OPTIMAL: "optimal",
        grb.INFEASIBLE: "infeasible",
        # Gurobi's "unbounded" speaks of a ray, and not of whether any point is feasible.
        grb.UNBOUNDED: "infeasible_or_unbounded",
        grb.INF_OR_UNBD: "infeasible_or_unbounded",
        grb.TIME_LIMIT: "time_limit",
        grb.INTERRUPTED: "interrupted",  # Gurobi 13 takes Ctrl-C for itself.
        grb.USER_OBJ_LIMIT: "target_energy",
    }

    def read() -> tuple[str, Array | None, float]:
        status = statuses.get(model.Status, "imprecise")
        point = np.array(x.X, float) if model.SolCount else None
        bound = getattr(model, "ObjBound", model.ObjVal if status == "optimal" else -math.inf)
        return status, point, bound if bound > -grb.INFINITY else -math.inf

    return outcome_of(model.optimize, model.terminate, read)
