"""A time limit in the words of each Ocean sampler."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import dimod

from dimod_qudit._checks import positive_number

# neal draws every read's start before it begins, so "as many reads as fit" needs a number.
_FLIPS_PER_SECOND, _MOST_READS = 10**6, 10_000


def deadline_of(time_limit: float | None) -> float | None:
    """The reading of ``time.perf_counter`` at which a limit that starts now is over."""
    if time_limit is None:
        return None
    return time.perf_counter() + positive_number("time_limit", time_limit)


def takes_time_limit(sampler: Any) -> bool:
    """Whether a sampler lists a ``time_limit`` that is a time to stop at.

    A device's is an amount to spend, which no composite may choose for it. The device tells them
    apart by naming its price as a property of the parameter, and dimod's composites pass that on.
    """
    known = getattr(sampler, "parameters", {})
    return "time_limit" in known and known["time_limit"] != ["seconds_per_read"]


def sample_until(
    deadline: float | None, sampler: Any, model: Any, parameters: dict[str, Any]
) -> dimod.SampleSet:
    """Sample a BQM or DQIM, stopping at ``deadline`` if the sampler has a way to."""
    sample = sampler.sample if isinstance(model, dimod.BQM) else sampler.sample_dqim
    if deadline is None:
        return sample(model, **parameters)
    known, seconds = getattr(sampler, "parameters", {}), max(deadline - time.perf_counter(), 1e-3)
    if takes_time_limit(sampler):
        return sample(model, time_limit=seconds, **parameters)
    if "interrupt_function" in known:
        if parameters.get("initial_states") is None:
            reads = math.ceil(_FLIPS_PER_SECOND * seconds / max(model.num_variables, 1))
            parameters = {"num_reads": min(reads, _MOST_READS), **parameters}
        return _interrupted(sample, model, parameters, deadline)
    if "timeout" in known:  # tabu's milliseconds for each read
        timeout = math.ceil(1000 * seconds / (parameters.get("num_reads") or 1))
        parameters = {"timeout": timeout, **parameters}
    return sample(model, **parameters)


def _interrupted(
    sample: Callable[..., dimod.SampleSet], model: Any, parameters: dict[str, Any], deadline: float
) -> dimod.SampleSet:
    """On another thread, since neal swallows a Ctrl-C that lands in its interrupt function."""
    stop, given = threading.Event(), parameters.get("interrupt_function") or bool

    def is_over() -> bool:
        return stop.is_set() or time.perf_counter() >= deadline or given()

    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(sample, model, **{**parameters, "interrupt_function": is_over})
            while wait([future], 0.05).not_done:  # an endless wait can sleep through Ctrl-C
                pass
            return future.result()
        finally:
            stop.set()
