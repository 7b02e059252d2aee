"""The options, the driver and the result of a search, whatever the kind of model."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit._threads import usable_cores
from dimod_qudit.search.exact.proofs import REFUTATION
from dimod_qudit.search.pool import POOL_SIZE, Solution, SolutionPool
from dimod_qudit.search.scheduler import Scheduler, Statistics
from dimod_qudit.search.stopping import Clock, with_allowance
from dimod_qudit.search.worker import Task

#: The statuses of a search that could have gone on, and all of them, the most telling first.
UNSETTLED = "imprecise", "stall_seconds", "time_limit"
_STATUSES = "optimal", "unbounded", "target_energy", "relative_gap", "infeasible", *UNSETTLED
#: A proof within this time spares many more seconds of compiling, whatever the time limit is.
LEAST_HEAD_START = 2.0

Watch = Callable[[], object]


class Options(NamedTuple):
    """How to search.

    Attributes:
        target: The user's, with an allowance for rounding.
        patience: The share of the time after which it gives up if nothing is feasible.
        compilers: The most processes that compile missing kernels; with 0 this one does.
        head_start: The seconds that the workers which need no compiling have meanwhile.
    """

    seed: np.random.SeedSequence
    seconds: float = math.inf
    target: float = -math.inf
    threads: int = 1
    stall_seconds: float = math.inf
    relative_gap: float = -math.inf
    min_distance: int = 1
    pool_size: int = POOL_SIZE
    patience: float = math.inf
    compilers: int = 0
    head_start: float = 0.0

    @classmethod
    def checked(
        cls,
        time_limit: Any = None,
        target_energy: Any = None,
        seed: Any = None,
        num_threads: Any = None,
        stall_seconds: Any = None,
        relative_gap: Any = None,
        min_distance: Any = None,
    ) -> "Options":
        """From the keyword arguments of a sampler, of which None leaves the default."""
        given: dict[str, Any] = {"threads": usable_cores()}
        if time_limit is not None:
            given["seconds"] = positive_number("time_limit", time_limit)
        if target_energy is not None:
            given["target"] = with_allowance(finite_number("target_energy", target_energy))
        if num_threads is not None:
            given["threads"] = whole_number("num_threads", num_threads)
        if stall_seconds is not None:
            given["stall_seconds"] = positive_number("stall_seconds", stall_seconds)
        if relative_gap is not None:
            given["relative_gap"] = finite_number("relative_gap", relative_gap)
            if relative_gap < 0:
                raise ValueError(f"relative_gap must be at least 0, not {relative_gap!r}")
        if min_distance is not None:
            given["min_distance"] = whole_number("min_distance", min_distance)
        seed = None if seed is None else whole_number("seed", seed, least=0)
        return cls(np.random.SeedSequence(seed), compilers=given["threads"], **given)


class SearchResult(NamedTuple):
    """What a search found, best first. ``seconds`` are those in which its workers had turns."""

    found: list[Solution]
    status: str = "time_limit"
    bound: float = -math.inf
    found_by: str = ""
    workers: Statistics = {}  # noqa: RUF012
    notes: tuple[str, ...] = ()
    compile_seconds: float = 0.0
    seconds: float = 0.0

    @property
    def energy(self) -> float:
        """The lowest feasible one, or infinity."""
        return min((each.energy for each in self.found if not each.violation), default=math.inf)


def merged(results: list[SearchResult]) -> SearchResult:
    """Several searches of one problem as one. A point of any overrules a claim that it refutes."""
    entries = [(each, result.found_by) for result in results for each in result.found]
    entries.sort(key=lambda entry: entry[0][:2])
    found = [each for each, _ in entries if not each.violation] or [each for each, _ in entries]
    energy, workers = SearchResult(found).energy, Statistics()
    for result in results:
        for name, counts in result.workers.items():
            known = workers.get(name, {})
            workers[name] = {key: known.get(key, 0) + count for key, count in counts.items()}
    standing = [result for result in results if result.bound <= energy + REFUTATION * abs(energy)]
    return SearchResult(
        found,
        min((result.status for result in standing), key=_STATUSES.index, default="time_limit"),
        min(max((result.bound for result in standing), default=-math.inf), energy),
        entries[0][1] if entries else "",
        workers,
        tuple(dict.fromkeys(note for result in results for note in result.notes)),
        max((result.compile_seconds for result in results), default=0.0),
        max((result.seconds for result in results), default=0.0),
    )


class Search:
    """One search of a task, until the time is up or the question is settled.

    Args:
        make: Builds the task on a clock.
        schedule: Decides what the threads do.
        prepare: Loads the kernels that ``make`` itself calls.

    Attributes:
        news: Each better feasible solution with its source, for the watcher to take out.
    """

    is_local = True

    def __init__(
        self,
        make: Callable[[Clock], Task],
        options: Options,
        schedule: Callable[[Any, SolutionPool], Scheduler] = Scheduler,
        prepare: Callable[[], object] | None = None,
    ) -> None:
        self._make, self._options, self._schedule, self._prepare = make, options, schedule, prepare
        self._clock = Clock(time.perf_counter() + options.seconds)
        self.news: deque[tuple[Solution, str]] = deque()
        self._problem: Task | None = None
        self._scheduler: Scheduler | None = None
        self._early: Search | None = None
        self._compiled, self._compiling_since, self._seconds = 0.0, math.inf, 0.0

    @property
    def compile_seconds(self) -> float:
        """The time so far that no limit pays for."""
        return self._compiled + max(time.perf_counter() - self._compiling_since, 0)

    @property
    def share_done(self) -> float:
        """As :attr:`Scheduler.share_done`."""
        return self._scheduler.share_done if self._scheduler else 0.0

    @property
    def result(self) -> SearchResult:
        """What is known so far, also after an interruption."""
        if (problem := self._problem) is None:
            return SearchResult([], compile_seconds=self.compile_seconds)
        pool, scheduler = self._pool, self._scheduler
        own = SearchResult(
            list(map(problem.exported, (scheduler or pool).answers)),
            problem.status(pool),
            problem.bound(pool),
            pool.found_by,
            scheduler.statistics() if scheduler else {},
            problem.notes,
            self.compile_seconds,
            self._seconds,
        )
        return merged([self._early.result, own]) if self._early else own

    @property
    def bound(self) -> float:
        """That of :attr:`result`, which is quicker to ask for."""
        if self._early or self._problem is None:
            return self.result.bound
        return self._problem.bound(self._pool)

    def exported(self, solution: Solution) -> Solution:
        """One of the :attr:`news`, in the form of the result."""
        assert self._problem is not None
        return self._problem.exported(solution)

    def is_cold(self) -> bool:
        """Whether :meth:`run` would have to compile."""
        return any(self._load(self._set_up().values()))

    def run(self, watch: Watch = lambda: None) -> SearchResult:
        """Search, and call ``watch`` on this thread every few milliseconds."""
        clock, options = self._clock, self._options
        if self._prepare:
            self._compile({None: self._prepare}, watch)
        self._compile(self._set_up(), watch)
        if self._scheduler and not clock.halt[0] and options.seconds:
            # More threads than cores would only starve each other's processes.
            jobs = self._scheduler.jobs(min(options.threads, usable_cores()), options.seed)
            began = time.perf_counter()
            try:
                clock.run(jobs, partial(self._watch, watch))
            finally:
                self._seconds = time.perf_counter() - began
        return self.result

    def stop(self) -> None:
        """Make :meth:`run` return soon. Any thread may call this."""
        self._clock.stop()

    def _set_up(self) -> dict[Any, Callable[[], object]]:
        """Build the task and its scheduler once, and return what prepares each worker."""
        options, clock = self._options, self._clock
        if self._problem is None and not (self._prepare and clock.halt[0]):
            problem = self._make(clock)
            self._pool = SolutionPool(options.pool_size, options.min_distance, problem.coordinates)
            self._pool.listeners.append(self._take_news)
            self._problem = problem
            problem.offer_starts(self._pool, np.random.default_rng(options.seed))
            if problem.size and not clock.halt[0]:
                self._scheduler = self._schedule(problem, self._pool)
        return self._scheduler.preparations() if self._scheduler else {}

    def _take_news(self) -> None:
        assert self._problem is not None
        if (best := self._pool.best) and not best.violation:
            self.news.append((best, self._pool.found_by))
        if self._problem.status(self._pool) not in UNSETTLED:
            self.stop()

    def _watch(self, watch: Watch) -> None:
        if self._pool.energy == math.inf and self._clock.share_used >= self._options.patience:
            self.stop()
        watch()

    @contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        self._compiling_since = time.perf_counter()
        try:
            yield
        finally:
            seconds, self._compiling_since = time.perf_counter() - self._compiling_since, math.inf
            self._compiled += seconds
            self._clock.postpone(seconds)

    def _load(self, preparations: Iterable[Callable[[], object]]) -> list[dict[Any, Any]]:
        """Load what is in the cache, and return the kernels that each of these still lacks."""
        with self._off_the_clock():
            from dimod_qudit.search.compile import jit  # Numba is slow to import

            return list(map(jit.load, preparations))

    def _compile(self, preparations: dict[Any, Callable[[], object]], watch: Watch) -> None:
        if not preparations or not any(lacks := self._load(preparations.values())):
            return
        from dimod_qudit.search.compile.parallel import Compilers, jobs_for

        jobs = jobs_for({kernel: kinds for each in lacks for kernel, kinds in each.items()})
        ready = [worker for worker, each in zip(preparations, lacks, strict=True) if not each]
        options, halt = self._options, self._clock.halt
        with self._off_the_clock():
            with Compilers(jobs, min(options.compilers, usable_cores())) as compilers:
                if ready and options.head_start:
                    self._start_early(ready, lambda: compilers.wait(0), watch)
                while not halt[0] and not compilers.wait(0.02):
                    watch()
            for preparation in () if halt[0] else preparations.values():
                preparation()

    def _start_early(
        self, workers: list[Any], is_compiled: Callable[[], bool], watch: Watch
    ) -> None:
        """A search of its own, so that the one after it is the same as with a full cache."""
        options, began = self._options, time.perf_counter()
        seed = np.random.SeedSequence(options.seed.generate_state(2))
        brief = Options(seed, options.head_start, min_distance=options.min_distance)
        self._early = early = Search(self._make, brief, partial(Scheduler, workers=workers))
        early.news = self.news

        def watch_both() -> None:
            watch()
            if self._clock.halt[0] or (
                time.perf_counter() > began + LEAST_HEAD_START and is_compiled()
            ):
                early.stop()

        if early.run(watch_both).status not in UNSETTLED:
            self.stop()
