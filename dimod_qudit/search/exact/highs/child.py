"""Calling HiGHS on arrays. Its process loads this file alone, so it imports none of ours."""

import time
from collections.abc import Callable, Iterator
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
            ``start``. With ``dive_seconds``, it calls :func:`dive` instead.
        report: Called with each better ``point`` and now and then with the ``bound``.
        hints: Better points that were found elsewhere, which it takes out.
        must_stop: Asked now and then, if given.
    """
    import highspy

    if "dive_seconds" in problem:
        return dive(problem, report, must_stop or (lambda: False))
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


def dive(
    problem: Message, report: Callable[[Message], object], must_stop: Callable[[], bool]
) -> Message:
    """Round some variables up and solve the relaxation again, until all of them are whole.

    It reports each better ``point``. After one or a dead end it starts anew, which does better
    than backtracking, unless the ``dive_seconds`` have passed.
    """
    is_integer, began, cutoff = problem["is_integer"] > 0, time.monotonic(), np.inf
    highs = load(problem | {"is_integer": np.zeros_like(problem["is_integer"])})
    highs.setOptionValue("time_limit", limit := float(problem["option.time_limit"]))
    rng = np.random.default_rng(problem["option.random_seed"])
    every = np.arange(len(is_integer), dtype=np.int32)

    def holds(lower: Any, upper: Any) -> bool:
        if must_stop() or time.monotonic() > began + limit:
            return False
        highs.changeColsBounds(len(every), every, lower, upper)
        highs.run()
        is_solved = highs.getModelStatus().name == "kOptimal"
        return is_solved and highs.getInfo().objective_function_value < cutoff

    bounds: tuple[Any, Any] | None
    while holds(*(bounds := (problem["lower"], problem["upper"]))):
        basis = highs.getBasis()
        while bounds:
            point = np.array(highs.getSolution().col_value)
            part = point - np.floor(point)
            split = np.flatnonzero(is_integer & (np.abs(part - 0.5) < 0.5 - 1e-6))
            if not len(split):
                cutoff = highs.getInfo().objective_function_value
                cutoff -= 1e-7 * abs(cutoff) + 1e-9
                report({"point": point})
                break
            order = split[np.argsort(-part[split] * rng.uniform(0.7, 1, len(split)))]
            bounds = next((b for b in _branches(*bounds, point, order) if holds(*b)), None)
        if time.monotonic() > began + problem["dive_seconds"]:
            break
        highs.setBasis(basis)
    return {"status": "stopped"}


def _branches(lower: Any, upper: Any, point: Any, order: Any) -> Iterator[tuple[Any, Any]]:
    """Bounds to try in turn: the first few of ``order`` rounded up, only one, or that one down."""
    for count in sorted({len(order) // 20 + 1, 1}, reverse=True):
        raised = lower.copy()
        raised[order[:count]] = np.ceil(point[order[:count]])
        yield raised, upper
    lowered = upper.copy()
    lowered[order[0]] = np.floor(point[order[0]])
    yield lower, lowered
