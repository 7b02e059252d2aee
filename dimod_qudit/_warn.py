"""Warnings that point at the user's line, however many layers lie between."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LIBRARIES = "dimod_qudit", "dimod"
_muted: ContextVar[tuple[type[Warning] | str, ...]] = ContextVar("muted", default=())


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the nearest caller outside this package and dimod."""
    for kind in _muted.get():
        if message.startswith(kind) if isinstance(kind, str) else issubclass(category, kind):
            return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def muted(*kinds: type[Warning] | str) -> Iterator[None]:
    """Leave out the warnings of these categories, or that begin so, in this thread alone.

    ``warnings.catch_warnings`` would change the filters of all threads, and could leave them so.
    """
    token = _muted.set((*_muted.get(), *kinds))
    try:
        yield
    finally:
        _muted.reset(token)
