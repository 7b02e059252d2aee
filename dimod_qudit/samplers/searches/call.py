"""What the local searches share as samplers: their arguments, and calls that do not wait."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, thread
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from weakref import WeakSet

import dimod

from dimod_qudit.samplers.progress import reporting
from dimod_qudit.search.control import STOP_REQUEST, Run
from dimod_qudit.search.distributed.search import Distribution
from dimod_qudit.search.run import Options

T = TypeVar("T")

#: The keyword arguments that the hybrid and the nonlinear sampler both take.
RUN_PARAMETERS = (
    *("target_energy", "seed", "num_threads", "executor", "num_searches", "progress"),
    *("callback", "stall_seconds", "relative_gap", "min_distance"),
)


@contextmanager
def running(
    began: float,
    progress: Any = None,
    callback: Any = None,
    executor: Any = None,
    num_searches: Any = None,
    **options: Any,
) -> Iterator[tuple[Run, Distribution]]:
    """Check a call's arguments, and show its progress."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of an improvement, not {callback!r}")
    if executor is not None and options.get("num_threads") is None:
        options["num_threads"] = 1
    checked, where = Options.checked(**options), Distribution.checked(executor, num_searches)
    with reporting(progress) as report:
        yield (run := Run(began, checked, report, callback)), where
        run.finish()


@contextmanager
def keeping(run: Run, samples: Callable[[], dimod.SampleSet]) -> Iterator[None]:
    """Give Ctrl-C, or an error of the callback, the samples so far as its ``sampleset``."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt) or run.stopped_by == "callback":
            run.stopped_by = "interrupted"
            vars(error)["sampleset"] = samples()
        raise


class StoppableFuture(Future[T]):
    """The result of a call that runs on a thread of its own."""

    def __init__(self, work: Callable[[], T]) -> None:
        super().__init__()
        self._request = threading.Event()
        self.set_running_or_notify_cancel()
        _RUNNING.add(self)
        threading.Thread(target=self._run, args=[work], name="dimod-qudit").start()

    def stop(self) -> None:
        """End the search soon. The result is then the best so far, with the status "stopped"."""
        self._request.set()

    def _run(self, work: Callable[[], T]) -> None:
        STOP_REQUEST.set(self._request)
        try:
            self.set_result(work())
        except BaseException as error:
            self.set_exception(error)


def check_before_submitting(time_limit: Any, parameters: dict[str, Any]) -> None:
    """Raise now what the call would raise of its arguments."""
    given = {name: parameters.get(name) for name in RUN_PARAMETERS if name != "progress"}
    with running(0, time_limit=time_limit, **given):
        pass


def _stop_all() -> None:
    for future in list(_RUNNING):
        future.stop()


_RUNNING: WeakSet[StoppableFuture[Any]] = WeakSet()
# Python waits for threads before it runs `atexit`, so a program would not end before its searches.
# This hook runs sooner than the one of `concurrent.futures.thread`, which was registered first.
with suppress(AttributeError, RuntimeError):
    thread.threading._register_atexit(_stop_all)  # type: ignore[attr-defined]
