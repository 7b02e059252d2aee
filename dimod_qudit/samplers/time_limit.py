"""A time limit in the words of each Ocean sampler."""

import math
import time
from typing import Any

# neal draws every read's start before it begins, so "as many as fit" needs a number.
_READS_PER_SECOND = 5000


def within(sampler: Any, seconds: float, parameters: dict[str, Any]) -> dict[str, Any]:
    """``parameters`` with whatever makes ``sampler`` stop ``seconds`` from now, if anything does."""
    known, seconds = getattr(sampler, "parameters", {}), max(seconds, 1e-3)
    if "time_limit" in known:
        return {**parameters, "time_limit": seconds}
    if "interrupt_function" in known:
        deadline = time.perf_counter() + seconds
        reads = min(math.ceil(_READS_PER_SECOND * seconds), 10_000)
        stop = {"interrupt_function": lambda: time.perf_counter() >= deadline}
        return {"num_reads": reads, **parameters, **stop}
    if "timeout" in known:  # tabu's milliseconds for each read
        return {
            **parameters,
            "timeout": math.ceil(1000 * seconds / (parameters.get("num_reads") or 1)),
        }
    return parameters
