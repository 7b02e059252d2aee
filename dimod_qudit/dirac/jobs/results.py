"""Reading a finished job, trusting nothing in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dimod_qudit.dirac.errors import ResultError
from dimod_qudit.dirac.transport.client import parse_time

# The device misses the sum by about 5e-8 of it; an answer to another problem misses by far more.
_SUM_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class JobResult:
    """The samples of one job, and what they cost."""

    solutions: np.ndarray
    counts: np.ndarray
    device_seconds: float
    queue_seconds: float
    emulated: bool


def read_result(
    job_id: str, answer: Any, num_variables: int, domain: Mapping[str, Any]
) -> JobResult:
    """Check what ``get_job_results`` returned against the problem that was sent.

    The reported energies are ignored: they are float32, scaled, and lack the constant.
    """
    solutions = _numbers(_entry(answer, "results", "solutions"))
    counts = _numbers(_entry(answer, "results", "counts"))
    fault = _malformed(solutions, counts, num_variables) or _out_of_range(solutions, domain)
    if fault:
        raise ResultError(f"the result of job {job_id} is {fault}")
    record = _entry(answer, "job_info")
    seconds = _entry(record, "job_result", "device_usage_s")
    return JobResult(
        solutions=solutions,
        counts=counts.astype(np.int64),
        device_seconds=float(seconds) if isinstance(seconds, int | float) else math.nan,
        queue_seconds=_queue_seconds(_entry(record, "job_status")),
        emulated=_entry(record, "emulated") is True,
    )


def failure_reason(answer: Any) -> object:
    """What the service says about an ERRORED job."""
    return _entry(answer, "job_info", "job_result", "error") or "no reason given"


def _entry(document: Any, *keys: str) -> Any:
    for key in keys:
        document = document.get(key) if isinstance(document, Mapping) else None
    return document


def _numbers(value: Any) -> np.ndarray:
    """``value`` as an array of floats; a lone NaN if it is ragged or holds anything else."""
    try:
        array = np.array(value)
    except ValueError:
        return np.array(np.nan)
    return array.astype(np.float64) if array.dtype.kind in "iuf" else np.array(np.nan)


def _malformed(solutions: np.ndarray, counts: np.ndarray, num_variables: int) -> str | None:
    if solutions.shape[1:] != (num_variables,) or not np.isfinite(solutions).all():
        return f"malformed: its solutions are not rows of {num_variables} numbers"
    whole = (counts >= 1) & (counts < 2**31) & (counts == np.round(counts))
    if counts.shape != solutions.shape[:1] or not whole.all():
        return "malformed: it lacks a positive whole count for each solution"
    return None


def _out_of_range(solutions: np.ndarray, domain: Mapping[str, Any]) -> str | None:
    if "num_levels" in domain:
        levels = domain["num_levels"]
        wrong = (solutions < 0) | (solutions >= levels) | (solutions != np.round(solutions))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            return (
                f"out of range: device variable {column + 1} is {solutions[row, column]:g}, "
                f"not an integer from 0 to {levels[column] - 1}"
            )
        return None
    total = domain["sum_constraint"]
    if max(np.abs(solutions.sum(axis=1) - total).max(), -solutions.min()) > _SUM_TOLERANCE * total:
        return f"out of range: a solution is negative or does not sum to {total:g}"
    return None


def _queue_seconds(times: Any) -> float:
    try:
        start, end = (times[f"{event}_at_rfc3339nano"] for event in ("submitted", "running"))
        return parse_time(end) - parse_time(start)
    except (KeyError, TypeError, ValueError):
        return math.nan  # Paid samples are not thrown away over a timestamp.
