"""How the kernels are compiled."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Nothing is allocated in a kernel, so reference counting would only slow it down.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"contract"},
}

#: For small steps of the inner loops, where a call would cost more than the work.
inline: Callable[[Any], Any] = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
#: For steps that run about once a sweep.
routine: Callable[[Any], Any] = numba.njit(no_cpython_wrapper=True, **_OPTIONS)


def entry_point(function: Any) -> Any:
    """For kernels that Python calls: they release the GIL and are cached on disk if possible."""
    try:
        return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("dimod_qudit").info("Compiling the annealer; later runs skip this.")

    def on_end(self, _: Any) -> None:
        pass


def prepare(kernel: Any, *arguments: Any) -> None:
    """Load or compile a kernel now, so that no time limit pays for it."""
    if not getattr(kernel, "signatures", True):
        with event.install_listener("numba:compile", _Announcer()):
            kernel.compile(tuple(map(numba.typeof, arguments)))
