"""HiGHS in a process of its own."""

from collections.abc import Callable

from dimod_qudit.search.exact.highs import child
from dimod_qudit.search.exact.pipes import Message
from dimod_qudit.search.exact.process import SolverProcess


class HighsProcess(SolverProcess):
    """Where Python cannot be started, it runs on the calling thread, and stops at its next look."""

    def __init__(self) -> None:
        super().__init__(child)

    def _solve_here(self, problem: Message, report: Callable[[Message], object]) -> Message:
        return child.solve(problem, report, self._hints, self._must_stop)

    def _must_stop(self) -> bool:
        while not self.was_killed and not self._may_run.wait(0.1):
            pass
        return self.was_killed
