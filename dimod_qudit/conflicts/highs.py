"""Many calls of HiGHS under one time limit."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from dimod_qudit._threads import interruptibly
from dimod_qudit._warn import warn
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.process import HighsProcess

# On small problems these take most of the time.
_LEAN = {"option.mip_heuristic_run_feasibility_jump": False}
_SMALL = 2000


class _Ended(Exception):
    """The time is up, the user has pressed Ctrl-C, or HiGHS has gone."""


class TimedHighs:
    """The clock only ever ends the work. Since it decides nothing else, the work repeats."""

    def __init__(self, seconds: float) -> None:
        self._deadline, self._has_failed = time.perf_counter() + seconds, False
        self._process = HighsProcess()
        self._timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._process.kill)

    def __enter__(self) -> "TimedHighs":
        self._timer.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._timer.cancel()
        self._process.close()

    def do(self, work: Callable[[], object]) -> None:
        """Run ``work``, which alone may call the other methods, until it or the time ends."""
        with suppress(_Ended):
            interruptibly(work, self._process.kill)
        if self._has_failed:
            warn("HiGHS's process ended early; check `import highspy`", RuntimeWarning)

    def seconds_left(self) -> float:
        """Until the deadline."""
        return max(self._deadline - time.perf_counter(), 0)

    def check(self) -> None:
        """Leave the work if it must end."""
        if self._process.was_killed or not self.seconds_left():
            raise _Ended

    def solve(
        self, problem: Message, report: Callable[[Message], object] = lambda news: None
    ) -> Message:
        """As :meth:`HighsProcess.solve`."""
        self.check()
        result = self._process.solve(
            (_LEAN if len(problem["data"]) < _SMALL else {}) | problem, report
        )
        self.check()
        if result is None:
            self._has_failed = True
            raise _Ended
        return result
