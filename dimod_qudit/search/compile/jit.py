"""How the kernels are compiled.

Numba is imported here, and every other file takes it from here. Threads that enter it by different
submodules at once leave it half loaded for good.
"""

import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

from dimod_qudit._extras import uninterrupted
from dimod_qudit._threads import ticks

# Numba that is cut off while it loads stays broken until Python is restarted.
with uninterrupted():
    import numba
    from numba import extending
    from numba import types as types
    from numba.core import event

# What rests on Numba's private names is optional, since a new release may lack them.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
_cache_of: Any = None
_generalize: Any = None
with uninterrupted(), suppress(Exception):
    from dimod_qudit.search.compile.helpers import generalize as _generalize
with uninterrupted(), suppress(Exception):
    from dimod_qudit.search.compile.cache import Cache as _cache_of
with uninterrupted(), suppress(Exception):
    # Nothing is allocated in a kernel, so reference counting would only slow it down.
    if hasattr(numba.core.registry.cpu_target.options, "_nrt"):
        _OPTIONS["_nrt"] = False
    numba.core.registry.cpu_target.target_context.refresh()

#: Every kernel that has been imported.
ENTRY_POINTS: list[Any] = []
#: Kernels that are not in the cache, each with the types of its arguments.
Missing = dict[Any, tuple[Any, ...]]

_missing: ContextVar[Missing | None] = ContextVar("missing", default=None)


def inline(function: Any) -> Any:
    """For small steps of the inner loops, where a call would cost more than the work."""
    return _helper(function, is_inlined=True)


def routine(function: Any) -> Any:
    """For steps that run about once a sweep."""
    return _helper(function, is_inlined=False)


def _helper(function: Any, is_inlined: bool) -> Any:
    helper = numba.njit(forceinline=is_inlined, no_cpython_wrapper=True, **_OPTIONS)(function)
    with suppress(Exception):  # under NUMBA_DISABLE_JIT, or if Numba has changed
        _generalize(helper, is_inlined)
    return helper


def entry_point(function: Any) -> Any:
    """For kernels that Python calls: they release the GIL and are cached on disk if possible."""
    kernel = numba.njit(nogil=True, **_OPTIONS)(function)
    if hasattr(kernel, "compile"):  # not under NUMBA_DISABLE_JIT
        with suppress(Exception):  # No folder is writable, or Numba has changed.
            kernel._cache = _cache_of(function)
        kernel.compile = partial(_compile, kernel.compile)
        ENTRY_POINTS.append(kernel)
    return kernel


def intrinsic(definition: Any) -> Callable[[Any], Any]:
    """For a function that kernels replace with the instructions that ``definition`` writes."""
    return lambda function: (
        function if numba.config.DISABLE_JIT else extending.intrinsic(definition)
    )


def is_ready(kernel: Any) -> bool:
    """Whether a kernel is loaded, so that a call of it will not compile."""
    return bool(getattr(kernel, "overloads", True))


def is_saved(kernel: Any) -> bool:
    """Whether another process will find a loaded kernel in the cache."""
    return getattr(getattr(kernel, "_cache", None), "is_saved", False)


def can_be_saved(kernel: Any) -> bool:
    """Whether a kernel's cache is in a folder that can be written."""
    return os.access(getattr(getattr(kernel, "_cache", None), "_cache_path", ""), os.W_OK)


def prepare(kernel: Any, *arguments: Any) -> None:
    """Load or compile a kernel now, so that no time limit pays for it."""
    if not is_ready(kernel):
        signature, missing = tuple(map(numba.typeof, arguments)), _missing.get()
        if missing is None:
            kernel.compile(signature)
        elif kernel not in missing:
            try:
                kernel.compile(signature, only_loads=True)
            except _Abandoned:
                missing[kernel] = signature


def load(preparation: Callable[[], object]) -> Missing:
    """Run a function in which :func:`prepare` only loads, and return what it would compile."""
    missing: Missing = {}
    token = _missing.set(missing)
    try:
        preparation()
    finally:
        _missing.reset(token)
    return missing


@cache
def announce() -> None:
    """Say, once, why a call takes long."""
    logging.getLogger("dimod_qudit").info(
        "Compiling a search for its first use; `dimod-qudit compile` does all at once."
    )


class _Abandoned(BaseException):
    """Ends a compilation that nobody waits for."""


class _Watcher(event.Listener):
    """Announces the first compilation, and ends an abandoned one between two of its passes."""

    def __init__(self, is_abandoned: bool) -> None:
        self.thread, self.is_abandoned = 0, is_abandoned

    def on_start(self, _: Any) -> None:
        if threading.get_ident() != self.thread:
            return
        if self.is_abandoned:
            raise _Abandoned
        announce()

    def on_end(self, _: Any) -> None:
        pass


def _compile(build: Callable[[Any], Any], signature: Any, only_loads: bool = False) -> Any:
    """Off the main thread, since LLVM swallows a Ctrl-C that lands in one of its callbacks."""
    watcher = _Watcher(only_loads)

    def watched() -> Any:
        watcher.thread = threading.get_ident()
        with event.install_listener("numba:run_pass", watcher):
            return build(signature)

    if threading.current_thread() is not threading.main_thread():
        return watched()
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(watched)
        for _ in ticks([future], 0.05):
            pass
    except BaseException:
        watcher.is_abandoned = True  # One of LLVM's steps can take seconds, so it is not awaited.
        raise
    finally:
        pool.shutdown(wait=not watcher.is_abandoned)
    return future.result()
