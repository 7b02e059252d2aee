"""Free solvers on a program, each in its best ordinary formulation.

Each function builds its solver's model, which is not timed, and returns a function of the
seconds, a seed and a target that gives the best point, or None. SCIP and HiGHS stop at the target.
"""

import importlib
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Quadratic
from dimod_qudit.program import Program, Rows
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.samplers.solvers import scip as scip_model
from dimod_qudit.samplers.solvers.branch_and_bound import SolverSettings
from dimod_qudit.search.exact.highs import child
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.reformulation import without_soft_rows

Run = Callable[[float, int, float], np.ndarray | None]


def scip(program: Program, threads: int) -> Run:
    """With its own handling of products."""
    library = importlib.import_module("pyscipopt")
    model = library.Model()
    model.hideOutput()
    x = scip_model._build(library.scip, model, without_soft_rows(program))

    def run(seconds: float, seed: int, target: float) -> np.ndarray | None:
        scip_model._configure(model, SolverSettings(time.perf_counter() + seconds, target, seed, 1))
        return scip_model._run(model, x).point

    return run


def highs(program: Program, threads: int) -> Run:
    problem = _linear(program) | {"option.mip_rel_gap": 0.0, "option.threads": 1}

    def run(seconds: float, seed: int, target: float) -> np.ndarray | None:
        options = {"option.time_limit": seconds, "option.random_seed": seed}
        options["option.objective_target"] = target
        return child.solve(problem | options, bool, []).get("point")

    return run


def cp_sat(program: Program, threads: int) -> Run:
    """Through OR-Tools' model builder, which scales fractions and continuous variables."""
    from ortools.linear_solver.python import model_builder

    problem, model = _linear(program), model_builder.Model()
    shape = len(problem["row_lower"]), len(problem["cost"])
    matrix = sp.csr_matrix((problem["data"], problem["indices"], problem["indptr"]), shape)
    names = "lower", "upper", "cost", "row_lower", "row_upper"
    model.helper.fill_model_from_sparse_data(*(problem[name] for name in names), matrix)
    for i in np.flatnonzero(problem["is_integer"]).tolist():
        model.helper.set_var_integrality(i, True)

    def run(seconds: float, seed: int, target: float) -> np.ndarray | None:
        solver = model_builder.Solver("sat")
        solver.set_time_limit_in_seconds(seconds)
        solver.set_solver_specific_parameters(f"num_workers:{threads} random_seed:{seed}")
        if solver.solve(model).name not in ("OPTIMAL", "FEASIBLE"):
            return None
        return np.array(
            [solver.value(model.var_from_index(i)) for i in range(len(program.variables))]
        )

    return run


def local_mip(program: Program, threads: int) -> Run:
    library, problem = importlib.import_module("localmip_py"), _linear(program)
    builder, kinds = library.ModelBuilder(), (library.VarType.real, library.VarType.general_integer)
    ends = (np.clip(problem[name], -1e20, 1e20).tolist() for name in ("lower", "upper"))
    for i, column in enumerate(zip(*ends, problem["cost"].tolist(), strict=True)):
        builder.add_var(f"x{i}", *column, kinds[problem["is_integer"][i]])
    starts, indices, data = (problem[name].tolist() for name in ("indptr", "indices", "data"))
    sides = (np.clip(problem[name], -1e20, 1e20).tolist() for name in ("row_lower", "row_upper"))
    for low, high, start, end in zip(*sides, starts, starts[1:], strict=False):
        if start < end:  # it refuses an empty row
            builder.add_con(low, high, indices[start:end], data[start:end])
    solver = library.LocalMIP(builder.prepare())

    def run(seconds: float, seed: int, target: float) -> np.ndarray | None:
        solver.set_time_limit(seconds)
        solver.set_random_seed(seed + 1)
        solver.run()
        return np.array(solver.get_solution()) if solver.is_feasible() else None

    return run


def _linear(program: Program) -> dict:
    linear = Linear.of(program) or Linear.of(_with_bits(without_soft_rows(program)))
    return linear.problem


def _with_bits(program: Program) -> Program:
    """Spell one factor of each product of two wide integers in bits, so that it linearizes."""
    lower, upper = narrowed(program)
    rows, size, (u, v, bias) = program.rows, len(lower), program.objective.terms()
    wide = np.flatnonzero(upper - lower > 1)
    wide = wide[np.isin(wide, np.r_[u, rows.pairs[:, 0]])]
    counts = np.log2(upper - lower + 0.5 * (upper > lower))[wide].astype(int) + 1
    owner, total = np.repeat(wide, counts), size + counts.sum()
    weights = np.concatenate([2.0 ** np.arange(count) for count in counts])
    bits = sp.csr_array((weights, (owner, np.arange(size, total))), (size, total))
    is_wide = np.isin(np.arange(size), wide)
    spelt, shift = sp.csr_array(bits + sp.diags(1.0 * ~is_wide, shape=bits.shape)), lower * is_wide

    def expanded(first: np.ndarray, second: np.ndarray) -> tuple[sp.csr_array, np.ndarray]:
        """Each product as a row over the variables and the new products."""
        terms = spelt[first].tocoo()
        values = np.r_[shift[first], terms.data]
        places = (
            np.r_[np.arange(len(first)), terms.row],
            np.r_[second, total + np.arange(terms.nnz)],
        )
        pairs = np.sort(np.column_stack([terms.col, second[terms.row]]))[:, ::-1]
        return sp.csr_array((values, places), (len(first), total + terms.nnz)), pairs

    table, pairs = expanded(u, v)
    costs = bias @ table
    linear = np.pad(program.objective.linear, (0, total - size)) + costs[:total]
    objective = Quadratic.from_terms(linear, *pairs.T, costs[total:], program.objective.offset)
    table, pairs = expanded(*rows.pairs.T)
    same = sp.eye(size, table.shape[1], format="csr")
    links = sp.hstack([bits, sp.csr_array((size, len(pairs)))], format="csr")
    matrix, ones = sp.csr_array(rows.matrix @ sp.vstack([same, table])), np.ones(len(wide))
    sides = lower[wide], lower[wide], 0 * ones, np.inf * ones, ones < 0
    ties = Rows([None] * len(wide), sp.csr_array(same - links)[wide], pairs, *sides)
    return Program(
        "CQM",
        list(range(total)),
        np.r_[program.vartypes, ["BINARY"] * (total - size)],
        np.r_[lower, np.zeros(total - size)],
        np.r_[upper, np.ones(total - size)],
        objective,
        replace(rows, matrix=matrix, pairs=pairs).joined(ties),
    )
