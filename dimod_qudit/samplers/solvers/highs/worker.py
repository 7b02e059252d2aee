"""Calling HiGHS on arrays. Run as a script, it does so for a parent process, through pipes.

This file imports nothing of the package, so that the process starts in a tenth of a second.
"""

import io
import os
import queue
import signal
import struct
import sys
import threading
from collections.abc import Callable
from typing import IO, Any

import numpy as np

Message = dict[str, Any]

_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
}


def load(problem: Message) -> Any:
    """A silent HiGHS that holds the problem, whose matrix is given row by row."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("large_matrix_value", 1e18)
    highs.setOptionValue("small_matrix_value", 1e-12)
    sizes = len(problem["cost"]), len(problem["row_lower"]), len(problem["data"])
    names = "cost lower upper row_lower row_upper indptr indices data is_integer"
    arrays = [np.ascontiguousarray(problem[name]) for name in names.split()]
    by_rows, minimize = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    highs.passModel(*sizes, by_rows, minimize, float(problem["offset"]), *arrays)
    return highs


def solve(
    problem: Message,
    report: Callable[[Message], object],
    hint: Callable[[], Any] = lambda: None,
) -> Message:
    """Branch and bound, or simplex if no variable is an integer.

    Args:
        problem: As for :func:`load`, with HiGHS's options under ``option.NAME`` and perhaps a
            ``start``.
        report: Called with each better ``point`` and now and then with the ``bound``.
        hint: Returns a better point that was found elsewhere, or None.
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
        if (point := hint()) is not None:
            event.data_in.setSolution(point)

    if problem.get("is_followed"):
        highs.cbMipImprovingSolution += lambda event: report({"point": event.data_out.mip_solution})
        highs.cbMipUserSolution += exchange
    highs.run()

    result: Message = {"status": _STATUSES.get(highs.getModelStatus().name, "stopped")}
    info, solution, is_mip = highs.getInfo(), highs.getSolution(), problem["is_integer"].any()
    if info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible):
        result["point"] = np.array(solution.col_value)
    if is_mip and result["status"] in ("optimal", "stopped"):
        result["bound"] = info.mip_dual_bound
    elif result["status"] == "optimal":
        result |= {"bound": info.objective_function_value, "prices": np.array(solution.col_dual)}
    return result


def send(pipe: IO[bytes], message: Message) -> None:
    """Write named arrays."""
    buffer = io.BytesIO()
    np.save(buffer, np.array(list(message), str))
    for value in message.values():
        np.save(buffer, value, allow_pickle=False)
    pipe.write(struct.pack("<Q", buffer.tell()) + buffer.getvalue())
    pipe.flush()


def receive(pipe: IO[bytes]) -> Message | None:
    """Read what :func:`send` wrote; None once the other end has gone."""
    if len(header := pipe.read(8)) < 8:
        return None
    (size,) = struct.unpack("<Q", header)
    if len(data := pipe.read(size)) < size:
        return None
    buffer = io.BytesIO(data)
    return {name: np.load(buffer, allow_pickle=False)[()] for name in np.load(buffer).tolist()}


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C ends.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints now and then, even when it is told not to.
    problems: queue.SimpleQueue[Message] = queue.SimpleQueue()
    hints: list[Any] = []

    def listen() -> None:
        while (message := receive(sys.stdin.buffer)) is not None:
            if "hint" in message:
                hints[:] = [message["hint"]]
            else:
                hints.clear()
                problems.put(message)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    import highspy  # noqa: F401

    while True:
        hint = lambda: hints.pop() if hints else None  # noqa: E731
        send(answers, solve(problems.get(), lambda news: send(answers, news), hint))


if __name__ == "__main__":
    _serve()
