"""SCIP as a sampler."""

import math
from itertools import pairwise
from types import ModuleType
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.solvers.branch_and_bound import (
    BranchAndBoundSolver,
    Outcome,
    SolverSettings,
    outcome_of,
    solver_types,
)
from dimod_qudit.search.exact.proofs import STRICT_TOLERANCE

_STATUSES = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible_or_unbounded",
    "timelimit": "time_limit",
    "primallimit": "target_energy",
}


class SCIPSolver(BranchAndBoundSolver):
    """Branch and bound with SCIP, to a gap of zero. It needs the ``scip`` extra.

    SCIP searches on one thread; ``num_threads`` only caps those of its LP solver.
    :class:`~dimod_qudit.samplers.branch_and_bound.BranchAndBoundSolver` lists the parameters and
    the contents of ``info``.
    """

    _module, _extra = "pyscipopt", "scip"

    def _solve(self, library: ModuleType, problem: Program, settings: SolverSettings) -> Outcome:
        model = library.Model()
        model.hideOutput()
        x = _build(library.scip, model, problem)
        _configure(model, settings)
        return _run(model, x)


def _build(scip: Any, model: Any, problem: Program) -> list[Any]:
    # PySCIPOpt's matrix classes add up expressions term by term; a dict of terms is far quicker.
    objective, rows = problem.objective, problem.rows
    columns = zip(
        solver_types(problem), problem.lower, problem.upper, objective.linear, strict=True
    )
    x = [
        model.addVar(vtype=vtype, lb=_finite(lower), ub=_finite(upper), obj=bias)
        for vtype, lower, upper, bias in columns
    ]
    model.addObjoffset(objective.offset)
    if objective.matrix.nnz:
        # SCIP's objective is linear, so one more variable bounds the quadratic part from above.
        terms = zip(*(part.tolist() for part in objective.terms()), strict=True)
        quadratic = {scip.Term(x[u], x[v]): bias for u, v, bias in terms}
        quadratic[scip.Term(model.addVar(lb=None, obj=1))] = -1
        model.addCons(scip.ExprCons(scip.Expr(quadratic), rhs=0))

    monomials = [*map(scip.Term, x), *(scip.Term(x[u], x[v]) for u, v in rows.pairs.tolist())]
    entries = list(
        zip([monomials[i] for i in rows.matrix.indices], rows.matrix.data.tolist(), strict=True)
    )
    for r, (start, stop) in enumerate(pairwise(rows.matrix.indptr)):
        lhs = scip.Expr(dict(entries[start:stop]))
        model.addCons(scip.ExprCons(lhs, _finite(rows.lower[r]), _finite(rows.upper[r])))
    return x


def _finite(limit: float) -> float | None:
    return float(limit) if math.isfinite(limit) else None


def _configure(model: Any, settings: SolverSettings) -> None:
    parameters = {
        "limits/primal": settings.target,
        "misc/catchctrlc": False,
        "constraints/linear/upgrade/xor": False,  # with which SCIP 10.0 can cut the optimum off
        "randomization/randomseedshift": settings.seed,
        "lp/threads": settings.num_threads and min(settings.num_threads, 64),
        "numerics/feastol": STRICT_TOLERANCE if settings.strict else None,
        "limits/time": settings.seconds_left(),
    }
    model.setParams({name: value for name, value in parameters.items() if value is not None})


def _run(model: Any, x: list[Any]) -> Outcome:
    has_failed = False

    def optimize() -> None:
        nonlocal has_failed
        try:
            model.optimizeNogil()
        except Exception as error:  # PySCIPOpt has no class of its own for this
            if "LP solver" not in str(error):
                raise
            has_failed = True

    def stop() -> None:
        if model.getStageName() in ("PRESOLVING", "SOLVING"):  # it refuses in some others
            model.interruptSolve()

    def read() -> tuple[str, Array | None, float]:
        best, bound = model.getBestSol() if model.getNSols() else None, model.getDualbound()
        point = None if best is None else np.array([best[v] for v in x], float)
        status = "imprecise" if has_failed else _STATUSES.get(model.getStatus(), "imprecise")
        return status, point, -math.inf if model.isInfinity(-bound) else bound

    return outcome_of(optimize, stop, read)
