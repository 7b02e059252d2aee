"""Warnings that point at the user's line, however many layers lie between."""

import inspect
import warnings

_LIBRARIES = "dimod_qudit", "dimod"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the nearest caller outside this package and dimod."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
