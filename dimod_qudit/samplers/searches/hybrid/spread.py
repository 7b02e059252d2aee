"""Independent searches on an executor, merged."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from typing import Any

from dimod_qudit._checks import instance_of, whole_number
from dimod_qudit._threads import usable_cores
from dimod_qudit._warn import warn
from dimod_qudit.samplers.searches.hybrid.recall import Recall
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.portfolio import Request, Result, Search
from dimod_qudit.search.proofs import REFUTATION
from dimod_qudit.search.scheduler import Statistics
from dimod_qudit.search.stopping import Report

# How long to wait for the other searches once the time is up and one has answered, or once they
# are told to stop, which takes this long only while they compile.
_GRACE_SECONDS = 2.0
# The points of a search in this process can be read without its ending.
_OWN_SECONDS = 0.4
_UNSETTLED = "imprecise", "time_limit"
_STATUSES = "optimal", "unbounded", "target_energy", "infeasible", *_UNSETTLED

#: Makes a :class:`Search`, or anything with its ``run``, ``stop`` and ``result``. It is pickled.
Maker = Callable[[Request], Any]


class _Share:
    """One search. A pool of threads runs this very object, and any other executor a copy."""

    def __init__(self, make: Maker, request: Request, deadline: float, recall: Recall) -> None:
        self._make, self._request, self._deadline = make, request, deadline
        self._recall, self._is_stopped = recall, False
        self.search: Search | None = None

    def run(self) -> Result:
        """A late start gets what is left; the limits allow for another machine's clock."""
        seconds = self._request.seconds
        seconds = min(max(self._deadline - time.time(), seconds / 10), seconds)
        self.search = search = self._make(self._request._replace(seconds=seconds))

        def listen(*_: float) -> None:
            if self._is_stopped or self._recall.is_set():
                search.stop()

        listen()
        with suppress(KeyboardInterrupt):  # A terminal sends Ctrl-C to a pool's processes too.
            search.run(listen)
        return search.result

    def stop(self) -> None:
        self._is_stopped = True
        if self.search:
            self.search.stop()


class Spread:
    """As :class:`Search`, with one search for each of the executor's workers."""

    def __init__(
        self, make: Maker, request: Request, executor: Executor, count: int | None
    ) -> None:
        self._make, self._request, self._executor = make, request, executor
        self._count = count or _count_workers(executor)
        self._results: list[Result] = []
        self._recall = Recall()

    @property
    def result(self) -> Result:
        """What the searches that have ended found."""
        pool, workers = SolutionPool(), Statistics()
        for result in self._results:
            for found in result.found:
                pool.offer(found, result.found_by)
            for name, counts in result.workers.items():
                known = workers.get(name, {})
                workers[name] = {key: known.get(key, 0) + count for key, count in counts.items()}
        # As within one search, a point of any of them overrules a claim that it refutes.
        slack = REFUTATION * abs(pool.energy) if pool.incumbent is not None else 0
        standing = [r for r in self._results if r.bound <= pool.energy + slack]
        status = min((r.status for r in standing), key=_STATUSES.index, default="time_limit")
        bound = min(max((r.bound for r in standing), default=-math.inf), pool.energy)
        compiling = max((r.compile_seconds for r in self._results), default=0.0)
        notes = tuple(dict.fromkeys(note for result in self._results for note in result.notes))
        return Result(pool.answers, status, bound, pool.found_by, compiling, workers, notes)

    def run(self, report: Report = lambda share, energy: None) -> Result:
        """Wait for the searches. One that fails loses only its own share."""
        request, began, errors = self._request, time.time(), list[BaseException]()
        shares: dict[Future[Result], _Share] = {}
        pending: set[Future[Result]] = set()
        last_call = float("inf")
        try:
            for seed in request.seed.spawn(self._count):
                own = request._replace(seed=seed)
                share = _Share(self._make, own, began + request.seconds, self._recall)
                shares[future := self._executor.submit(_Share.run, share)] = share
                pending.add(future)
            while pending and time.time() < last_call and self.result.status in _UNSETTLED:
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
                    (f.energy for r in self._results for f in r.found if not f.violation),
                    default=float("inf"),
                )
                report(min((time.time() - began) / request.seconds, 1), best)
        finally:
            self._stop({future: shares[future] for future in pending})
        if not self._results:
            raise errors[0]
        if errors:
            lost = f"{len(errors)} of {self._count} searches failed ({type(errors[0]).__name__})"
            warn(f"{lost}; the result is that of the others", RuntimeWarning)
        return self.result

    def _stop(self, shares: dict[Future[Result], _Share]) -> None:
        """End the searches, and keep what they found."""
        if not shares:
            return
        client = _dask_client(self._executor)
        for share in shares.values():
            share.stop()
        # Dask would cancel a search that is under way, and drop its result.
        running = [future for future in shares if client or not future.cancel()]
        own = {future: search for future in running if (search := shares[future].search)}
        if others := [future for future in running if future not in own]:
            self._recall.set(others, client)
        done, late = wait(others, _GRACE_SECONDS if self.result.status in _UNSETTLED else 0)
        for future in late:
            future.cancel()
        for future in done:
            with suppress(Exception, KeyboardInterrupt):
                self._results.append(future.result())
        wait(own, _OWN_SECONDS)
        self._results += [search.result for search in own.values()]


def checked_threads(num_threads: Any, executor: Any, num_searches: Any) -> int:
    """The threads of each search, once the three arguments are known to go together."""
    if executor is not None:
        instance_of("executor", executor, Executor)
    if num_searches is not None and whole_number("num_searches", num_searches) and not executor:
        raise ValueError("num_searches needs an executor; without one, set num_threads")
    if num_threads is not None:
        return whole_number("num_threads", num_threads)
    return usable_cores() if executor is None else 1


def _dask_client(executor: Executor) -> Any:
    return client if hasattr(client := getattr(executor, "_client", None), "nthreads") else None


def _count_workers(executor: Executor) -> int:
    """``Executor`` has no way to ask, so this knows the standard pools and Dask's."""
    if client := _dask_client(executor):
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
