"""Branch and bound on the whole model, for as long as it pays."""

import math
import time

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.searches.hybrid.board import Board
from dimod_qudit.samplers.solvers.highs.linear import Linear
from dimod_qudit.samplers.solvers.highs.worker import Message
from dimod_qudit.samplers.solvers.reformulation import widened, with_carries, without_ranges

# The share of the time that it may go without a better point, if its bound is this far off.
_PATIENCE, _HOPELESS_GAP = 0.25, 0.15
_STRICT = {"option.mip_feasibility_tolerance": 1e-9, "option.primal_feasibility_tolerance": 1e-9}


def linearized(program: Program) -> Linear | None:
    """The program for HiGHS, unless its products would swamp it."""
    most = max(1500, 1.5 * len(program.variables))
    return Linear.of(widened(program, ~program.rows.holds(program.is_real)), most)


class Tree:
    """One run of HiGHS. It gets the incumbents of the other searches, and gives them its own."""

    def __init__(self, board: Board, linear: Linear, seed: int) -> None:
        self._board, self._linear, self._seed = board, linear, seed
        self._process = board.new_process()
        self._last_success = self._end = math.inf

    def run(self, end: float) -> None:
        """Search until ``end``, or until the verdict holds under our rule of feasibility."""
        board, program = self._board, self._linear.program
        self._last_success, self._end = time.perf_counter(), end
        board.listeners.append(self._hint)
        status = self._solve(self._linear, {})
        board.listeners.remove(self._hint)
        has_reals = program.rows.holds(program.is_real)
        if status == "infeasible" and has_reals.any():
            program = widened(program, has_reals)
            status = self._solve(Linear.of(program), _STRICT)
        if status == "imprecise":
            status = self._solve(Linear.of(with_carries(without_ranges(program))), _STRICT)
        if status in ("infeasible", "unbounded"):
            board.verdict = status
        self._last_success = self._end = math.inf
        self._process.kill()
        board.check()

    def watch(self) -> None:
        """End the run if its time is up, or if the annealer is far ahead of its bound."""
        board, now = self._board, time.perf_counter()
        energy, offset = board.elite.energy, board.program.objective.offset
        scale = max(abs(energy), min(abs(energy - offset), abs(board.bound - offset)))
        is_far = energy < math.inf and not energy - board.bound <= _HOPELESS_GAP * scale
        patience = max(_PATIENCE * (board.clock.deadline - board.clock.began), 0.6)
        # Other uses of HiGHS are no reason to stop it.
        is_far &= not board.found_by.endswith(("neighbourhood", "branch and bound"))
        if now > self._end or (is_far and now > self._last_success + patience):
            self._process.kill()

    def _solve(self, linear: Linear | None, options: Message) -> str:
        assert linear is not None  # The rewritten programs have the same products.
        board, size = self._board, len(self._board.program.variables)
        problem = linear.problem | options | {"option.mip_rel_gap": 0.0}
        problem |= {"option.mip_abs_gap": 1e-9, "option.random_seed": self._seed}
        if linear is self._linear and board.elite.energy < math.inf:
            problem["start"] = linear.lifted(board.elite.members[0].point)

        def take(news: Message) -> bool:
            is_true = False
            if "point" in news:
                found = board.completed(linear.projected(news["point"])[:size], is_optimized=True)
                # Through a big M, HiGHS can owe its energy to an integer that is all but whole.
                noise = np.abs(problem["cost"]) @ (1e-6 + 1e-9 * np.abs(news["point"]))
                is_true = not found.miss and found.energy <= news.get("bound", np.inf) + noise
                if board.offer(found, "branch and bound"):
                    self._last_success = time.perf_counter()
            if news.get("status") == "optimal" and is_true:
                news["bound"] = max(news["bound"], min(found.energy, board.elite.energy))
            if "bound" in news and np.isfinite(news["bound"]):
                board.bound = max(board.bound, float(news["bound"]))
                board.check()
            return is_true

        if (result := self._process.solve(problem, take)) is None:
            board.warn_if_lost(self._process)
            return "stopped"
        return (
            "imprecise" if not take(result) and result["status"] == "optimal" else result["status"]
        )

    def _hint(self, point: Array) -> None:
        if self._board.found_by != "branch and bound":
            self._process.hint(self._linear.lifted(point))
