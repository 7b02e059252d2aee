"""Calling HiGHS on arrays. Its process loads this file alone, so it imports none of ours."""

from collections.abc import Callable
from typing import Any

import numpy as np

Message = dict[str, Any]

LIBRARY = "highspy"

_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kInterrupt": "stopped",
    "kSolutionLimit": "node_limit",
}


def load(problem: Message) -> Any:
    """A silent HiGHS that holds the problem, whose matrix is given row by row.

    Never run it on the user's thread: HiGHS ties its number of threads to the thread that first
    runs it, and refuses any other number there afterwards.
    """
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("large_matrix_value", 1e18)
    highs.setOptionValue("small_matrix_value", 1e-12)
    sizes = len(problem["cost"]), len(problem["row_lower"]), len(problem["data"])
    names = "cost lower upper row_lower row_upper indptr indices data is_integer"
    arrays = [np.ascontiguousarray(problem[name]) for name in names.split()]
    by_rows, minimize = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    highs.passModel(*sizes, by_rows, minimize, float(problem["offset"]), *arrays)
    if "hessian.data" in problem:  # its lower triangle, column by column
        parts = [problem[f"hessian.{name}"] for name in ("indptr", "indices", "data")]
        highs.passHessian(sizes[0], len(parts[2]), int(highspy.HessianFormat.kTriangular), *parts)
    return highs


def solve(
    problem: Message,
    report: Callable[[Message], object],
    hints: list[Any],
    must_stop: Callable[[], bool] | None = None,
) -> Message:
    """Branch and bound, or simplex if no variable is an integer.

    Args:
        problem: As for :func:`load`, with HiGHS's options under ``option.NAME`` and perhaps a
            ``start``.
        report: Called with each better ``point`` and now and then with the ``bound``.
        hints: Better points that were found elsewhere, which it takes out.
        must_stop: Asked now and then, if given.
    """
    import highspy

    highs, last_bound = load(problem), -np.inf
    for name, value in problem.items():
        if name.startswith("option."):
            highs.setOptionValue(name.removeprefix("option."), np.asarray(value).item())
    if "start" in problem:
        start = highspy.HighsSolution()
        start.col_value = problem["start"]
        highs.setSolution(start)

    def exchange(event: Any) -> None:
        nonlocal last_bound
        if (bound := event.data_out.mip_dual_bound) > last_bound:
            report({"bound": (last_bound := bound)})
        if hints:
            event.data_in.setSolution(hints.pop())

    highs.cbMipImprovingSolution += lambda event: report({"point": event.data_out.mip_solution})
    highs.cbMipUserSolution += exchange
    if must_stop is not None:
        highs.cbMipInterrupt += lambda event: event.interrupt(must_stop())
        highs.cbSimplexInterrupt += lambda event: event.interrupt(must_stop())
    highs.run()

    result: Message = {"status": _STATUSES.get(highs.getModelStatus().name, "imprecise")}
    info, solution, is_mip = highs.getInfo(), highs.getSolution(), problem["is_integer"].any()
    if info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible):
        result["point"] = np.array(solution.col_value)
    if is_mip and result["status"] in ("optimal", "stopped", "node_limit"):
        result["bound"] = info.mip_dual_bound
    elif result["status"] == "optimal":
        result |= {"bound": info.objective_function_value, "prices": np.array(solution.col_dual)}
        result |= {
            "point": np.array(solution.col_value),
            "multipliers": np.array(solution.row_dual),
        }
    return result | {"seconds": highs.getRunTime()}
