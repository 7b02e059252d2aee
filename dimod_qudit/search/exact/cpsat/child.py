"""Calling CP-SAT. Its process loads this file alone, so it imports none of ours.

OR-Tools and highspy each bring a HiGHS of their own, and no process can load both.
"""

import importlib
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

Message = dict[str, Any]

# The compiled part alone, which starts in a fifth of the time that `cp_model` takes.
LIBRARY = "ortools.sat.python.cp_model_helper"

_COMMON = "num_workers:1 catch_sigint_signal:false absolute_gap_limit:0 "
_COMPLETION = "fix_variables_to_their_hinted_value:true max_deterministic_time:0.5"


def solve(problem: Message, report: Callable[[Message], object], hints: list[Any]) -> Message:
    """Search until there is a verdict. CP-SAT takes no point midway, so a hint starts it anew.

    Args:
        problem: The ``model`` and the ``parameters`` in the text format of protocol buffers, and
            perhaps a ``start``. A point has the values of the first ``size`` variables.
        report: Called with each better ``point`` and each better ``bound``.
        hints: Better points that were found elsewhere, which it takes out.
    """
    library, size = importlib.import_module(LIBRARY), int(problem["size"])
    model, start = library.CpModelProto(), problem.get("start")
    if not model.parse_text_format(problem["model"].decode()):
        return {"status": "imprecise"}

    class Listener(library.SolutionCallback):  # type: ignore[name-defined]
        def OnSolutionCallback(self) -> None:
            report({"point": np.array(self.Response().solution)[:size]})

    def run(options: str, hint: Any, is_heard: bool) -> Any:
        solver, parameters = library.SolveWrapper(), library.SatParameters()
        parameters.parse_text_format(_COMMON)
        parameters.merge_text_format(options)
        solver.set_parameters(parameters)
        model.clear_solution_hint()
        if hint is not None:
            model.solution_hint.vars.extend(range(len(hint)))
            model.solution_hint.values.extend(map(int, hint))
        if is_heard:
            solver.add_solution_callback(listener)
            solver.add_best_bound_callback(lambda bound: report({"bound": bound}))

        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(0.02):
                if hints and is_heard:
                    solver.stop_search()

        threading.Thread(target=watch, daemon=True).start()
        response = solver.solve(model)
        ended.set()
        return response

    listener = Listener()
    while True:
        if start is not None and size < len(model.variables):  # Only a whole hint is a solution.
            start = list(run(_COMPLETION, start, False).solution) or start
        response = run(problem["parameters"].decode(), start, True)
        if response.status.name == "OPTIMAL":
            point = np.array(response.solution)[:size]
            return {"status": "optimal", "point": point, "bound": response.objective_value}
        if response.status.name == "INFEASIBLE":
            return {"status": "infeasible", "bound": np.inf}
        if not hints:
            return {"status": "stopped"}
        start = hints.pop()
