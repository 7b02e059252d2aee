"""Argument checks, shared so that every entry point words them alike."""

import math
from numbers import Integral, Real
from typing import Any


def whole_number(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return ``value`` as an int if it is an integer from ``least`` to ``most``."""
    accepted = f"of at least {least}" if most is None else f"from {least} to {most}"
    message = f"{name} must be an integer {accepted}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(message)
    if int(value) < least or (most is not None and int(value) > most):
        raise ValueError(message)
    return int(value)


def finite_number(name: str, value: Any) -> float:
    """Return ``value`` as a float if it is neither NaN nor infinite."""
    message = f"{name} must be a finite number, not {value!r}"
    if not isinstance(value, Real):
        raise TypeError(message)
    if not math.isfinite(value):
        raise ValueError(message)
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """Return ``value`` as a float if it is finite and above zero."""
    if finite_number(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    return float(value)


def instance_of(name: str, value: Any, kind: type) -> None:
    """Refuse a model of the wrong class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}")


def sampler_instance(name: str, value: Any) -> None:
    """Refuse anything that cannot sample, and a sampler's class in place of an instance."""
    methods = "sample", "sample_dqim", "sample_cqm"
    if isinstance(value, type) or not any(hasattr(value, method) for method in methods):
        raise TypeError(f"{name} must be an instance of a dimod sampler, not {value!r}")
