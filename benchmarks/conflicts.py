"""The time to an irreducible conflict, beside Gurobi's, SCIP's and HiGHS's. It needs fork.

Each entry is a first call in a process of its own, with the model already in memory. A peer's
ratio is its seconds over ours, so above 1 we are faster.
"""

import multiprocessing
import random
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import common
import conflict_models
import dimod
import gurobipy
import highspy
import pyscipopt

import dimod_qudit as dq

FILES = "miplib/p0033", "miplib-mixed/blend2", "miplib-mixed/pp08aCUTS", "miplib-mixed/misc06"


class Found(NamedTuple):
    """``is_irreducible`` is the solver's own claim."""

    seconds: float
    rows: int
    is_irreducible: bool


def ours(cqm: Any, path: str, limit: float) -> Found | str:
    conflict, seconds = common.timed(dq.find_conflict, cqm, limit)
    return Found(seconds, len(conflict.constraints), conflict.is_irreducible)


def gurobi(cqm: Any, path: str, limit: float) -> Found | str:
    model = gurobipy.read(path, gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}))
    model.Params.TimeLimit = limit
    try:
        seconds = common.timed(model.computeIIS)[1]
        return Found(seconds, sum(model.getAttr("IISConstr", model.getConstrs())), model.IISMinimal)
    except gurobipy.GurobiError as error:
        return "licence" if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED else "none"


def scip(cqm: Any, path: str, limit: float) -> Found | str:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParams({"iis/time": limit, "iis/silent": True})
    found, seconds = common.timed(model.generateIIS)
    rows = found.getSubscip().getNConss() * found.isSubscipInfeasible()
    return Found(seconds, rows, found.isSubscipIrreducible())


def highs(cqm: Any, path: str, limit: float) -> Found | str:
    solver, strategy = highspy.Highs(), highspy.IisStrategy
    solver.silent()
    solver.readModel(path)
    both = int(strategy.kIisStrategyFromLp) | int(strategy.kIisStrategyIrreducible)
    solver.setOptionValue("iis_strategy", both)
    solver.setOptionValue("iis_time_limit", limit)
    (status, found), seconds = common.timed(solver.getIis)
    return Found(seconds, len(found.row_index_), status == highspy.HighsStatus.kOk)


def apart(find: Callable[..., Found | str], cqm: Any, path: str, limit: float) -> Found | str:
    """A solver that overruns its limit by a second is stopped."""
    context = multiprocessing.get_context("fork")
    answers, pipe = context.Pipe(duplex=False)
    process = context.Process(target=lambda: pipe.send(find(cqm, path, limit)))
    process.start()
    found = answers.recv() if answers.poll(limit + 1) else "none"
    process.kill()
    process.join()
    return "none" if isinstance(found, Found) and not found.rows else found


def cell(found: Found | str, own: Found | str | None = None) -> str:
    if isinstance(found, str):
        return found
    if not found.is_irreducible:
        return f"unfinished, {found.rows} rows"
    has_ratio = isinstance(own, Found) and own.is_irreducible
    time = f"{found.seconds / own.seconds:.2g}x" if has_ratio else f"{found.seconds:.2f} s"
    return f"{time}, {found.rows} rows"


def main() -> None:
    arguments = common.parse(__doc__, ["families", "files"], "the suite", seconds=4.0, seed=2)
    models = {}
    if "families" in arguments.only:
        families = conflict_models.FAMILIES.items()
        models |= {name: make(random.Random(arguments.seed)) for name, make in families}
    if "files" in arguments.only:
        table = common.read_table(arguments.folder / "reference.csv")
        optima = {row["file"]: float(row["reference"]) for row in table}
        for name in FILES:
            best = optima[file := f"{name}.mps.gz"]
            goal = best - abs(best) / 10
            models[Path(name).name] = conflict_models.overasked(arguments.folder / file, goal)

    common.header("Model", "Rows", "Ours", "Gurobi", "SCIP", "HiGHS")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        for name, cqm in models.items():
            # Without an objective no solver spends time on it, and any solver reads these names.
            cqm.set_objective([])
            cqm.relabel_variables({v: f"var{k}" for k, v in enumerate(cqm.variables)})
            cqm.relabel_constraints({c: f"row{k}" for k, c in enumerate(cqm.constraints)})
            path.write_text(dimod.lp.dumps(cqm))
            own, *peers = (
                apart(find, cqm, str(path), arguments.seconds)
                for find in (ours, gurobi, scip, highs)
            )
            common.row(name, len(cqm.constraints), cell(own), *(cell(p, own) for p in peers))


if __name__ == "__main__":
    main()
