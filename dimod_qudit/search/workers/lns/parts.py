"""Solving a part of a program by HiGHS."""

from collections.abc import Callable

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.highs.process import HighsProcess
from dimod_qudit.search.workers.lns.neighbourhoods.base import decisions_of

# A part is solved many times over, so HiGHS does without restarts and neighbourhoods of its own.
_OPTIONS = {
    "option.mip_rel_gap": 1e-7,
    "option.mip_pscost_minreliable": 0,
    "option.mip_allow_restart": False,
    "option.mip_detect_symmetry": False,
    "option.mip_heuristic_run_rens": False,
    "option.mip_heuristic_run_rins": False,
    "option.mip_heuristic_run_root_reduced_cost": False,
    "option.mip_heuristic_run_feasibility_jump": False,
}
# What whole quantities may cost beyond fractional ones, as a share of the costs.
_ROUNDING = 1e-4


def with_decisions_held(linear: Linear, point: Array) -> Message:
    """The problem of finding the quantities that go with the decisions of a point."""
    request, held = dict(linear.problem), np.flatnonzero(decisions_of(linear.program))
    for end in "lower", "upper":
        request[end] = request[end].copy()
        request[end][held] = point[held]
    return request


class PartSolver:
    """Wide integers slow HiGHS down, so it first finds the decisions with those left fractional.

    Where that promises a gain that whole values do not keep, the next part is solved as it is.
    """

    def __init__(self, process: HighsProcess) -> None:
        self._process, self._was_misled = process, False

    def solve(
        self,
        linear: Linear,
        start: Array | None,
        seconds: float,
        seed: int,
        offer: Callable[[Array], None],
    ) -> float:
        """The share of its time that the part took; 1 or more if it was not solved in that."""
        part, cost = linear.program, linear.problem["cost"]
        options = _OPTIONS | {"option.time_limit": seconds, "option.random_seed": seed}
        first = {} if start is None else {"start": linear.lifted(start)}

        def run(request: Message, is_heard: bool = True) -> Message:
            def take(news: Message) -> None:
                if "point" in news and is_heard:
                    offer(linear.projected(news["point"]))

            take(result := self._process.solve(options | request, take) or {"status": "stopped"})
            return result

        is_decision = decisions_of(part)
        if self._was_misled or (is_decision | part.is_real).all():
            result, self._was_misled = run(linear.problem | first), False
        else:
            is_integer = np.zeros_like(linear.problem["is_integer"])
            is_integer[: len(is_decision)] = is_decision
            result = run(linear.problem | first | {"is_integer": is_integer}, is_heard=False)
            if "point" in result:
                point, rough = linear.projected(result["point"]), result["point"]
                before = cost @ first["start"] if first else np.inf
                is_promising = cost @ rough < before - _ROUNDING * abs(cost) @ abs(rough)
                if is_promising or (point != start)[is_decision].any():
                    whole = run(with_decisions_held(linear, point))
                    is_kept = "point" in whole and cost @ whole["point"] < before
                    self._was_misled = is_promising and not is_kept
        effort = result.get("seconds", seconds) / seconds
        return max(effort, 1) if result["status"] == "stopped" else min(effort, 0.9)
