"""Independent searches on an executor, merged."""

import math
import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from typing import Any, NamedTuple

from dimod_qudit._checks import instance_of, whole_number
from dimod_qudit._warn import warn
from dimod_qudit.search.control import Run
from dimod_qudit.search.distributed.signal import StopSignal
from dimod_qudit.search.pool import Solution
from dimod_qudit.search.run import UNSETTLED, Options, Search, SearchResult, Watch, merged

# How long to wait for the other searches once the time is up and one has answered, or once they
# are told to stop, which takes this long only while they compile.
_GRACE_SECONDS = 2.0
# The points of a search in this process can be read without its ending.
_OWN_SECONDS = 0.4

#: Makes a search. It is pickled.
Maker = Callable[[Options], Search]


class _Share:
    """One search. A pool of threads runs this very object, and any other executor a copy."""

    def __init__(self, make: Maker, options: Options, deadline: float, signal: StopSignal) -> None:
        self._make, self._options, self._deadline = make, options, deadline
        self._signal, self._is_stopped = signal, False
        self.search: Search | None = None

    def run(self) -> SearchResult:
        """A late start gets what is left; the limits allow for another machine's clock."""
        seconds = self._options.seconds
        seconds = min(max(self._deadline - time.time(), seconds / 10), seconds)
        options = self._options._replace(seconds=seconds, compilers=0, head_start=0)
        self.search = search = self._make(options)

        def listen(*_: float) -> None:
            if self._is_stopped or self._signal.is_set():
                search.stop()

        listen()
        run = Run(time.perf_counter(), options, listen)
        with suppress(KeyboardInterrupt):  # A terminal sends Ctrl-C to a pool's processes too.
            run.drive(search, 1.0)
        return (result := search.result)._replace(status=run.status(result.status))

    def stop(self) -> None:
        self._is_stopped = True
        if self.search:
            self.search.stop()


class Distribution(NamedTuple):
    """Where the searches of a call run: here, or so many of each on an executor."""

    executor: Executor | None = None
    searches: int | None = None

    @classmethod
    def checked(cls, executor: Any = None, num_searches: Any = None) -> "Distribution":
        """From the keyword arguments of a sampler."""
        if executor is not None:
            instance_of("executor", executor, Executor)
        if num_searches is not None and whole_number("num_searches", num_searches) and not executor:
            raise ValueError("num_searches needs an executor; without one, set num_threads")
        return cls(executor, num_searches)

    def search(self, make: Maker, options: Options) -> "Search | DistributedSearch":
        """One that is ready to run."""
        if self.executor is None:
            return make(options)
        count = self.searches or _count_workers(self.executor)
        return DistributedSearch(make, options, self.executor, count)


class DistributedSearch:
    """Used like a :class:`Search`. Its news come only as each of its searches ends."""

    is_local, share_done = False, 0.0

    def __init__(self, make: Maker, options: Options, executor: Executor, count: int) -> None:
        self._make, self._options, self._executor, self._count = make, options, executor, count
        self.news: deque[tuple[Solution, str]] = deque()
        self.result = merged([])
        self._results: list[SearchResult] = []
        self._signal, self._is_stopped = StopSignal(), False

    @property
    def compile_seconds(self) -> float:
        """The longest of any search."""
        return self.result.compile_seconds

    @property
    def bound(self) -> float:
        """The best of the searches that have ended."""
        return self.result.bound

    def exported(self, solution: Solution) -> Solution:
        """They come in the form of the result."""
        return solution

    def stop(self) -> None:
        """Make :meth:`run` return soon."""
        self._is_stopped = True

    def run(self, watch: Watch = lambda: None) -> SearchResult:
        """Wait for the searches. One that fails loses only its own share."""
        options, errors = self._options, list[BaseException]()
        shares: dict[Future[SearchResult], _Share] = {}
        pending: set[Future[SearchResult]] = set()
        deadline, last_call = time.time() + options.seconds, math.inf
        try:
            for seed in options.seed.spawn(self._count):
                share = _Share(self._make, options._replace(seed=seed), deadline, self._signal)
                shares[future := self._executor.submit(_Share.run, share)] = share
                pending.add(future)
            while pending and time.time() < last_call and self._goes_on():
                done, pending = wait(pending, 0.1, FIRST_COMPLETED)
                for future in done:
                    try:
                        self._add(future.result())
                    except Exception as error:
                        errors.append(error)
                if self._results:
                    last_call = min(last_call, max(time.time(), deadline) + _GRACE_SECONDS)
                watch()
        finally:
            self._stop({future: shares[future] for future in pending})
        if errors and not self._results:
            raise errors[0]
        if errors:
            lost = f"{len(errors)} of {self._count} searches failed ({type(errors[0]).__name__})"
            warn(f"{lost}; the result is that of the others", RuntimeWarning)
        return self.result

    def _goes_on(self) -> bool:
        return self.result.status in UNSETTLED and not self._is_stopped

    def _add(self, result: SearchResult) -> None:
        self._results.append(result)
        self.result = merged(self._results)
        self.news.extend((each, result.found_by) for each in result.found[:1] if not each.violation)

    def _stop(self, shares: dict[Future[SearchResult], _Share]) -> None:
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
            self._signal.set(others, client)
        done, late = wait(others, _GRACE_SECONDS if self.result.status in UNSETTLED else 0)
        for future in late:
            future.cancel()
        for future in done:
            with suppress(Exception, KeyboardInterrupt):
                self._add(future.result())
        wait(own, _OWN_SECONDS)
        for search in own.values():
            self._add(search.result)


def _dask_client(executor: Executor) -> Any:
    return client if hasattr(client := getattr(executor, "_client", None), "nthreads") else None


def _count_workers(executor: Executor) -> int:
    """``Executor`` has no way to ask, so this knows the standard pools and Dask's."""
    if client := _dask_client(executor):
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
