"""Independent searches on an executor, merged."""

import os
import time
import warnings
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from dimod_qudit.program import Program
from dimod_qudit.samplers.progress import Report
from dimod_qudit.samplers.searches.hybrid.board import MOST_SAMPLES
from dimod_qudit.samplers.searches.hybrid.search import Request, Result, Search
from dimod_qudit.samplers.searches.portfolio import Elite

# How long to wait for the other searches once the time is up and one has answered.
_GRACE_SECONDS = 2.0
_STATUSES = "optimal", "unbounded", "target_energy", "infeasible", "time_limit"


class Spread:
    """As :class:`Search`, with one search for each of the executor's workers."""

    def __init__(
        self, program: Program, request: Request, executor: Executor, count: int | None
    ) -> None:
        self._program, self._request, self._executor = program, request, executor
        self._count = count or _count_workers(executor)
        self._results: list[Result] = []

    @property
    def result(self) -> Result:
        """What the searches that have ended found."""
        elite, found_by = Elite(MOST_SAMPLES), ""
        for result in self._results:
            for found in result.found:
                found_by = result.found_by if elite.offer(found) else found_by
        status = min((r.status for r in self._results), key=_STATUSES.index, default="time_limit")
        bound = max((r.bound for r in self._results), default=-float("inf"))
        compiling = max((r.compile_seconds for r in self._results), default=0.0)
        return Result(elite.members, status, bound, found_by, compiling)

    def run(self, report: Report = lambda share, energy: None) -> Result:
        """Wait for the searches. One that fails loses only its own share."""
        request, began, errors = self._request, time.time(), list[BaseException]()
        pending: set[Future[Result]] = set()
        last_call = float("inf")
        try:
            for seed in request.seed.spawn(self._count):
                own = request._replace(seed=seed)
                pending.add(
                    self._executor.submit(_search, self._program, own, began + request.seconds)
                )
            while pending and time.time() < last_call and self.result.status == "time_limit":
                done, pending = wait(pending, 0.1, FIRST_COMPLETED)
                for future in done:
                    try:
                        self._results.append(future.result())
                    except Exception as error:
                        errors.append(error)
                if self._results:
                    last_call = min(
                        last_call, max(time.time(), began + request.seconds) + _GRACE_SECONDS
                    )
                best = min(
                    (f.energy for r in self._results for f in r.found if not f.miss),
                    default=float("inf"),
                )
                report(min((time.time() - began) / request.seconds, 1), best)
        finally:
            for future in pending:
                future.cancel()
        if not self._results:
            raise errors[0]
        if errors:
            lost = f"{len(errors)} of {self._count} searches failed ({type(errors[0]).__name__})"
            warnings.warn(f"{lost}; the result is that of the others", RuntimeWarning, stacklevel=6)
        return self.result


def _search(program: Program, request: Request, deadline: float) -> Result:
    """A search that starts late gets what is left; the limits allow for another machine's clock."""
    seconds = min(max(deadline - time.time(), request.seconds / 10), request.seconds)
    return Search(program, request._replace(seconds=seconds)).run()


def _count_workers(executor: Executor) -> int:
    """``Executor`` has no way to ask, so this knows the standard pools and Dask's."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
