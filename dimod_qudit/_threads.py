"""How many threads to use, and how to hear Ctrl-C while compiled code runs."""

import math
import os
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TypeVar

T = TypeVar("T")

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The cores that this process may run on, within its container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *(math.ceil(quota) for quota in _quotas(_OWN_GROUPS, _GROUPS))])


@cache
def _quotas(own_groups: Path, groups: Path) -> list[float]:
    """The limits, in cores, of this process's control groups and of those above them."""
    paths, quotas = {"/"}, []
    with suppress(OSError):
        for line in own_groups.read_text().splitlines():
            controllers, _, path = line.partition(":")[2].partition(":")
            if not controllers or "cpu" in controllers.split(","):
                paths |= {path, *map(str, PurePosixPath(path).parents)}
    versions = ("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    for path in paths:
        for mount, names in versions:
            folder = groups / mount / path.lstrip("/")
            with suppress(OSError, ValueError):  # no such group, or "max" for no limit
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return quotas


def ticks(futures: Sequence[Future[T]], seconds: float) -> Iterator[None]:
    """Yield every so many seconds, until all the futures are done or one has failed.

    An endless wait can sleep through a signal. ``concurrent.futures.wait`` would not do either: a
    Ctrl-C inside its locks can come out as a RuntimeError.
    """
    ended, left = queue.SimpleQueue[Future[T]](), len(futures)
    for future in futures:
        future.add_done_callback(ended.put)
    while left:
        with suppress(queue.Empty):
            left = 0 if ended.get(timeout=seconds).exception() else left - 1
            continue
        yield


def interruptibly(work: Callable[[], T], stop: Callable[[], object]) -> T:
    """Run ``work`` on another thread, since Python hears no signal inside compiled code.

    An interruption calls ``stop`` until the work has ended, and is then raised.
    """
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            for _ in ticks([future], 0.05):
                pass
        finally:
            while not future.done():  # work that has only just begun may miss the first call
                stop()
                wait([future], 0.05)
    return future.result()
