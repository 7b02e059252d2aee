"""One call of a local sampler: its time, what it tells the caller, and what ends it early."""

import math
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple

from dimod_qudit.search.pool import Solution
from dimod_qudit.search.run import Options
from dimod_qudit.search.stopping import Report

#: Set by whoever runs a call on another thread, and may want to stop it.
STOP_REQUEST: ContextVar[threading.Event | None] = ContextVar("stop_request", default=None)
# How often progress is shown, and how long a callback may lag before it skips to the latest answer.
_REPORT_SECONDS = 0.1

#: The energy and the sample that the user's model gives a solution, or None if it refuses it.
Describe = Callable[[Solution], tuple[float, Any] | None]


class Improvement(NamedTuple):
    """What a ``callback`` hears of a feasible answer that is better than all before it.

    Attributes:
        energy: The answer's energy.
        sample: The value of each variable or, of a nonlinear model, a list with each decision's.
        bound: No feasible point has a lower energy. It is minus infinity until one is known.
        seconds: Since the call began. As for ``time_limit``, compiling does not count.
        found_by: The search method.
    """

    energy: float
    sample: Any
    bound: float
    seconds: float
    found_by: str

    @property
    def gap(self) -> float:
        """``(energy - bound) / abs(energy)``, which ``relative_gap`` is compared with."""
        return _gap(self.energy, self.bound)


class Run:
    """Drives the searches of one call, one after another.

    Attributes:
        energy, bound: The best of all its searches, in the user's units.
        stopped_by: The status of the rule that has ended the call, if one has.
    """

    def __init__(
        self,
        began: float,
        options: Options,
        report: Report = lambda share, energy: None,
        callback: Callable[[Improvement], object] | None = None,
    ) -> None:
        self.began, self.options, self._report, self._callback = began, options, report, callback
        self.energy, self.bound, self.compile_seconds = math.inf, -math.inf, 0.0
        self.stopped_by: str | None = None
        self._request = STOP_REQUEST.get()
        self._search: Any = None
        self._told, self._improved, self._reported, self._share = math.inf, 0.0, -math.inf, 0.0

    @property
    def seconds(self) -> float:
        """The time used, compilation aside."""
        return -self.seconds_until(self.began)

    def seconds_until(self, deadline: float) -> float:
        """A ``deadline`` is a reading of ``time.perf_counter()`` as if nothing were compiled."""
        compiling = self._search.compile_seconds if self._search else 0.0
        return deadline + self.compile_seconds + compiling - time.perf_counter()

    def drive(
        self, search: Any, unit: float | None = None, describe: Describe | None = None
    ) -> None:
        """Run a :class:`Search` or a distributed one.

        ``unit`` is the user's energy for one of its own. Without it, its points are no answers.
        """

        def watch() -> None:
            if unit is not None:
                self._take_news(search, unit, describe)
            if (now := time.perf_counter()) > self._reported + _REPORT_SECONDS:
                self._reported, used = now, self.seconds / self.options.seconds
                self._share = min(max(self._share, used, search.share_done), 1.0)
                self._report(self._share, self.energy)
                if unit is not None and self.options.relative_gap >= 0:
                    self.bound = max(self.bound, search.bound * unit)
            if self.must_stop(search.is_local):
                search.stop()

        self._search = search
        try:
            if self.must_stop(search.is_local):
                search.stop()
            status = search.run(watch).status
            if unit is not None:
                self._take_news(search, unit, describe)
            if status in ("stall_seconds", "relative_gap"):  # from searches on an executor
                self.stopped_by = self.stopped_by or status
        finally:
            self._search = None
            self.compile_seconds += search.compile_seconds

    def must_stop(self, sees_progress: bool = True) -> bool:
        """Apply the rules. Searches on an executor notice for themselves that they stall."""
        options, has_answer = self.options, self.energy < math.inf
        rules = {
            "stopped": self._request is not None and self._request.is_set(),
            "relative_gap": has_answer and _gap(self.energy, self.bound) <= options.relative_gap,
            "stall_seconds": has_answer
            and sees_progress
            and self.seconds - self._improved >= options.stall_seconds,
        }
        self.stopped_by = self.stopped_by or next(filter(rules.get, rules), None)
        return self.stopped_by is not None

    def status(self, own: str) -> str:
        """A search's status, unless it only says that a rule has ended it."""
        return self.stopped_by if self.stopped_by and own in ("time_limit", "imprecise") else own

    def improve(self, energy: float, describe: Callable[[], Any], found_by: str) -> None:
        """Take in a feasible answer. Only a callback needs its true energy and its sample."""
        if energy + 1e-11 * abs(energy) < self.energy:
            self.energy, self._improved = energy, self.seconds
        if not self._callback or self.stopped_by == "callback" or not energy < self._told:
            return
        energy, sample = describe() or (math.inf, None)
        if energy < self._told:
            self._told, before = energy, self.stopped_by
            news = Improvement(energy, sample, min(self.bound, energy), self.seconds, found_by)
            self.stopped_by = "callback"  # also if it raises
            if not self._callback(news):
                self.stopped_by = before

    def finish(self) -> None:
        """Show that all is done."""
        self._report(1.0, self.energy)

    def _take_news(self, search: Any, unit: float, describe: Describe | None) -> None:
        news = [search.news.popleft() for _ in range(len(search.news))]
        if news and self._callback:
            self.bound = max(self.bound, search.bound * unit)
        began = time.perf_counter()
        for number, (solution, found_by) in enumerate(news, 1):
            if number == len(news) or time.perf_counter() < began + _REPORT_SECONDS:
                described = partial(_described, search, describe, solution)
                self.improve(solution.energy * unit, described, found_by)


def _described(search: Any, describe: Describe | None, solution: Solution) -> Any:
    return describe and describe(search.exported(solution))


def _gap(energy: float, bound: float) -> float:
    return 0.0 if bound >= energy else (energy - bound) / abs(energy) if energy else math.inf
