"""The warning for an objective that runs off because a variable has no bound."""

import math
from contextlib import suppress
from typing import Any

import dimod
import numpy as np

from dimod_qudit._warn import warn
from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model import bridge
from dimod_qudit.program import Program
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.program.reading import NO_BOUND

#: The key of ``info`` that holds the warning's text.
RUNAWAY = "runaway"
#: How every such text begins.
PATTERN = "the objective (is|may be) unbounded"
# A search goes as far as NO_BOUND, and its last steps there may be cut short.
_FAR = 0.9 * NO_BOUND


def warn_of_runaway(program: Program, sampleset: dimod.SampleSet) -> None:
    """Warn if a CQM is proven unbounded, or if its best sample went as far as a search may."""
    info = sampleset.info
    if program.kind != "CQM" or RUNAWAY in info:  # a child has warned already
        return
    is_proven = info.get("status") == "unbounded"
    if not is_proven and (info.get("status") == "optimal" or math.isfinite(_bound(info))):
        return
    if cause := _far_variable(program, sampleset):
        info[RUNAWAY] = f"the objective {'is' if is_proven else 'may be'} unbounded: {cause}"
    elif is_proven:
        info[RUNAWAY] = (
            "the objective is unbounded: give the variables bounds with cqm.set_lower_bound and "
            "cqm.set_upper_bound"
        )
    else:
        return
    warn(info[RUNAWAY], RuntimeWarning)


def _bound(info: dict[str, Any]) -> float:
    return bound if isinstance(bound := info.get("bound"), float) else -math.inf


def _far_variable(program: Program, sampleset: dimod.SampleSet) -> str | None:
    record = sampleset.record
    feasible = np.flatnonzero(sampleset.data_vectors.get("is_feasible", []))
    if not len(feasible):
        return None
    best = record.sample[[feasible[record.energy[feasible].argmin()]]]
    if not (np.abs(best) >= _FAR).any():
        return None
    point = bridge.sample_columns((best, sampleset.variables), program.variables)[0]
    lower, upper = program.lower, program.upper
    with suppress(InfeasibleError):
        lower, upper = narrowed(program)
    is_open = np.isinf(np.where(point > 0, upper, lower))
    for i in np.flatnonzero(is_open & (np.abs(point) >= _FAR))[:1]:
        v, side = program.variables[i], "upper" if point[i] > 0 else "lower"
        return (
            f"variable {v!r} has no {side} bound and reached {point[i]:.3g}; set one with "
            f"cqm.set_{side}_bound({v!r}, ...)"
        )
    return None
