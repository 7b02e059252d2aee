"""Compiling on several cores. Numba compiles one function at a time, so this takes processes.

They only fill the cache. Whatever one of them fails to save, the caller compiles as it loads.
"""

import gc
import importlib
import pickle
import sys
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from dimod_qudit._processes import start_python
from dimod_qudit.search.compile import jit

Job = Callable[[], object]


class Compilers:
    """Up to ``count`` processes that take the jobs in their order. Leaving the block ends them."""

    def __init__(self, jobs: Iterable[Job], count: int) -> None:
        self._jobs, folder = deque(jobs), jit.numba.config.CACHE_DIR
        start = partial(start_python, f"import {__name__} as m; m.serve()", NUMBA_CACHE_DIR=folder)
        self._children = list(filter(None, (start() for _ in range(min(count, len(self._jobs))))))
        self._threads = [threading.Thread(target=self._feed, args=[c]) for c in self._children]
        for thread in self._threads:
            jit.announce()
            thread.start()

    def __enter__(self) -> "Compilers":
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.kill()
        for thread in self._threads:
            thread.join()

    def wait(self, seconds: float) -> bool:
        """Wait for at most so long, and tell whether all are done."""
        for thread in self._threads:
            if thread.is_alive():
                thread.join(seconds)
                return False
        return True

    def _feed(self, child: Any) -> None:
        with suppress(OSError, IndexError), child:  # It has gone, or no job is left.
            try:
                while child.poll() is None:
                    pickle.dump(self._jobs.popleft(), child.stdin)
                    child.stdin.flush()
                    if not child.stdout.read(1):
                        break
            finally:
                child.kill()


def jobs_for(missing: jit.Missing) -> list[Job]:
    """One for each kernel, but one for all nonlinear ones, which share most of their helpers."""
    groups = defaultdict[Any, list[tuple[str, str, Any]]](list)
    for kernel, signature in missing.items():
        module = kernel.__module__
        # Importing a user's own file again could run their program.
        if module.startswith("dimod_qudit.") and jit.can_be_saved(kernel):
            group = module.startswith("dimod_qudit.nonlinear.") or kernel
            groups[group].append((module, kernel.__name__, signature))
    return [partial(_compile, group) for group in groups.values()]


def serve() -> None:
    """The loop of a process: do each job that comes in, and answer with a byte."""
    gc.set_threshold(100_000)  # Collecting the compiler's many small objects takes long.
    from dimod_qudit.search.compile.helpers import skip_machine_code_of_helpers

    skip_machine_code_of_helpers()
    while True:
        pickle.load(sys.stdin.buffer)()
        sys.stdout.buffer.write(b".")
        sys.stdout.buffer.flush()


def _compile(kernels: list[tuple[str, str, Any]]) -> None:
    for module, name, signature in kernels:
        getattr(importlib.import_module(module), name).compile(signature)
