"""How large a model the child takes."""

from typing import Any, NamedTuple

import dimod
import numpy as np

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.convert import DIRAC3
from dimod_qudit.convert.digits.device import most_bits
from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.rounds.child import (
    find_device,
    stack,
    takes_frames,
    takes_integers,
)
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.spending import Sizes
from dimod_qudit.samplers.solvers.exact import ExactIntegerSolver

CAPACITY_PARAMETERS = "max_variables", "resolution", "jobs_per_round"
# Bits for a child that lists every state, and for one that must embed them in a QPU's graph.
_EXACT_BITS, _STRUCTURED_BITS = 14, 60
# A round's local work grows with the square of its moves.
_MOST_VARIABLES = 2000
# If precision applies to time bins, two moves of k levels use (k - 1)² of the range.
_LEVELS = 4
_FINE = 2.0**24


class JobCapacity(NamedTuple):
    """The most moves, levels in all, levels of one move and ratio of coefficients in a job.

    A round has up to ``jobs`` of them.
    """

    variables: int
    total_levels: int
    levels: int
    resolution: float
    jobs: int

    @classmethod
    def taken_from(cls, parameters: dict[str, Any], child: Any, limits: Limits) -> "JobCapacity":
        """Take its parameters out of a call's. A default number of rounds is one of jobs."""
        capacity = cls.of(child, *(parameters.pop(name, None) for name in CAPACITY_PARAMETERS))
        if not limits.is_rounds_given:
            limits.max_rounds = max(limits.max_rounds // capacity.jobs, 1)
        return capacity

    @classmethod
    def of(cls, child: Any, max_variables: Any, resolution: Any, jobs: Any) -> "JobCapacity":
        if not takes_frames(child):
            raise TypeError("child must have a sample or sample_dqim method, to sample the moves")
        layers, device = list(stack(child)), find_device(child)
        is_exact = any(isinstance(s, dimod.ExactSolver | ExactIntegerSolver) for s in layers)
        if max_variables is not None:
            variables = min(whole_number("max_variables", max_variables), _MOST_VARIABLES)
        elif is_exact:
            variables = _EXACT_BITS
        elif any(isinstance(layer, dimod.Structured) for layer in layers):
            variables = _STRUCTURED_BITS
        else:
            variables = min((device or DIRAC3).total_levels // 2, _MOST_VARIABLES)

        levels = _LEVELS if takes_integers(child) and not is_exact else 2
        total = levels * variables
        if device is not None:
            variables = min(variables, most_bits(device))
            total = device.total_levels
            levels = min(levels, device.levels_per_variable, total)
        if resolution is None:
            resolution = _FINE if device is None else device.resolution
        resolution = max(positive_number("resolution", resolution) // 1, 1)
        most = max(_MOST_VARIABLES // variables, 1)
        jobs = 1 if jobs is None else whole_number("jobs_per_round", jobs, most=most)
        return cls(variables, total, levels, resolution, jobs)

    def split(self, levels: Array) -> list[Array]:
        """The levels of the moves in each job. A job of very few would waste its fixed price."""
        jobs, ordered = min(self.jobs, -(-len(levels) // min(self.variables, 12))), np.sort(levels)
        return [ordered[job::jobs] for job in range(jobs)]

    def holds(self, sizes: Sizes) -> bool:
        """Whether each job fits."""
        return all(n <= self.variables and levels <= self.total_levels for n, levels in sizes)
