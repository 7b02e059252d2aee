"""A time limit in the words of each Ocean sampler, and a Ctrl-C that keeps their samples."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit._threads import interruptibly

# neal draws every read's start before it begins, so "as many reads as fit" needs a number.
_FLIPS_PER_SECOND, _MOST_READS = 10**6, 10_000
# Tabu search cannot be stopped, so no call of it is longer than this; and its default for a read.
_CALL_MILLISECONDS, _TABU_MILLISECONDS = 2000, 20

Sample = Callable[..., dimod.SampleSet]


def deadline_of(time_limit: float | None, began: float | None = None) -> float | None:
    """The reading of ``time.perf_counter`` at which a limit is over, from ``began`` or now."""
    if time_limit is None:
        return None
    return (began or time.perf_counter()) + positive_number("time_limit", time_limit)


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
    """Sample a BQM, a DQIM or continuous terms, until ``deadline`` if the sampler has a way to."""
    method = "sample_continuous" if isinstance(model, dict) else "sample_dqim"
    sample = sampler.sample if isinstance(model, dimod.BQM) else getattr(sampler, method)
    known = getattr(sampler, "parameters", {})
    seconds = None if deadline is None else max(deadline - time.perf_counter(), 1e-3)
    if takes_time_limit(sampler):
        return sample(model, **parameters, **({} if seconds is None else {"time_limit": seconds}))
    if "interrupt_function" in known:
        if seconds is not None and parameters.get("initial_states") is None:
            reads = math.ceil(_FLIPS_PER_SECOND * seconds / max(model.num_variables, 1))
            parameters = {"num_reads": min(reads, _MOST_READS), **parameters}
        return _annealed(sample, model, parameters, math.inf if deadline is None else deadline)
    if "timeout" not in known:
        return sample(model, **parameters)
    reads = whole_number("num_reads", parameters.get("num_reads") or 1)
    if seconds is not None:  # tabu's milliseconds for each read
        parameters = {"timeout": math.ceil(1000 * seconds / reads), **parameters}
    timeout = parameters.get("timeout", _TABU_MILLISECONDS)
    # These would mean something else in each of several calls.
    is_whole = parameters.keys() & {"initial_states", "num_restarts", "energy_threshold"}
    if "tenure" in known and not is_whole and timeout and reads * timeout > _CALL_MILLISECONDS:
        return _in_short_calls(sample, model, parameters, reads, timeout)
    return _kept(lambda: sample(model, **parameters))


def _kept(work: Callable[[], dimod.SampleSet], stop: Callable[[], object] = bool) -> Any:
    """Ctrl-C calls ``stop``, waits for the samples, and is raised with them."""
    found: list[dimod.SampleSet] = []
    try:
        interruptibly(lambda: found.append(work()), stop)
    except KeyboardInterrupt as interrupt:
        if found:
            vars(interrupt)["sampleset"] = found[0]
        raise
    return found[0]


def _annealed(
    sample: Sample, model: Any, parameters: dict[str, Any], deadline: float
) -> dimod.SampleSet:
    """On another thread, since neal swallows a Ctrl-C that lands in its interrupt function."""
    stop, given = threading.Event(), parameters.get("interrupt_function") or bool

    def is_over() -> bool:
        return stop.is_set() or time.perf_counter() >= deadline or given()

    return _kept(lambda: sample(model, **{**parameters, "interrupt_function": is_over}), stop.set)


def _in_short_calls(
    sample: Sample, model: Any, parameters: dict[str, Any], reads: int, timeout: int
) -> dimod.SampleSet:
    """Tabu's reads a few at a time, and a long one in parts that each go on from the last."""
    parts, batch = math.ceil(timeout / _CALL_MILLISECONDS), max(_CALL_MILLISECONDS // timeout, 1)
    seeds, stop = np.random.default_rng(parameters.get("seed")), threading.Event()

    def work() -> dimod.SampleSet:
        batches: list[dimod.SampleSet] = []
        for first in range(0, reads, batch):
            found, end = None, time.perf_counter() + timeout / 1000
            for left in range(parts, 0, -1):
                # By the clock, since each call first builds a dense matrix.
                share = math.ceil(1000 * (end - time.perf_counter()) / left)
                call = {"num_reads": min(batch, reads - first), "timeout": max(share, 1)}
                call |= {"seed": int(seeds.integers(2**31))}
                found = sample(model, **parameters | call, initial_states=found)
                if stop.is_set():
                    return dimod.concatenate([*batches, found])
                if time.perf_counter() >= end:
                    break
            batches.append(found)
        return dimod.concatenate(batches)

    return _kept(work, stop.set)
