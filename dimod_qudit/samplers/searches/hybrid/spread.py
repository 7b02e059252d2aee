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
# A search that is told to stop takes longer only while it compiles.
_STOP_SECONDS = 0.4
_STATUSES = "optimal", "unbounded", "target_energy", "infeasible", "time_limit"


class _Share:
    """One search. A pool of threads runs this very object, and any other executor a copy."""

    def __init__(self, program: Program, request: Request, deadline: float) -> None:
        self._program, self._request, self._deadline = program, request, deadline
        self._is_stopped = False
        self.search: Search | None = None

    def run(self) -> Result:
        """A late start gets what is left; the limits allow for another machine's clock."""
        seconds = self._request.seconds
        seconds = min(max(self._deadline - time.time(), seconds / 10), seconds)
        self.search = Search(self._program, self._request._replace(seconds=seconds))
        if self._is_stopped:
            self.search.stop()
        return self.search.run()

    def stop(self) -> None:
        self._is_stopped = True
        if self.search:
            self.search.stop()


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
        shares: dict[Future[Result], _Share] = {}
        pending: set[Future[Result]] = set()
        last_call = float("inf")
        try:
            for seed in request.seed.spawn(self._count):
                share = _Share(self._program, request._replace(seed=seed), began + request.seconds)
                shares[future := self._executor.submit(_Share.run, share)] = share
                pending.add(future)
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
            self._recall({future: shares[future] for future in pending})
        if not self._results:
            raise errors[0]
        if errors:
            lost = f"{len(errors)} of {self._count} searches failed ({type(errors[0]).__name__})"
            warnings.warn(f"{lost}; the result is that of the others", RuntimeWarning, stacklevel=6)
        return self.result

    def _recall(self, shares: dict[Future[Result], _Share]) -> None:
        """End the searches that run in this process, and keep what they found.

        One in another process cannot be reached, and ends at its own time limit.
        """
        for future, share in shares.items():
            future.cancel()
            share.stop()
        own = {future: share.search for future, share in shares.items() if share.search}
        wait(own, _STOP_SECONDS)
        self._results += [search.result for search in own.values()]


def _count_workers(executor: Executor) -> int:
    """``Executor`` has no way to ask, so this knows the standard pools and Dask's."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(sum(client.nthreads().values()), 1)  # type: ignore[union-attr]
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
