"""How large a model the child takes."""

from typing import Any, NamedTuple

import dimod

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.convert import DIRAC3
from dimod_qudit.samplers.composites.rounds import find_device, takes_integers
from dimod_qudit.samplers.composites.rounds.child import stack
from dimod_qudit.samplers.solvers.exact import ExactIntegerSolver

# Bits for a child that lists every state, and for one that must embed them in a QPU's graph.
_EXACT_BITS, _STRUCTURED_BITS = 14, 60
# A round's local work grows with the square of its moves.
_MOST_VARIABLES = 2000
# If precision applies to time bins, two moves of k levels use (k - 1)² of the range.
_LEVELS = 4
_FINE = 2.0**24


class Room(NamedTuple):
    """The most moves, levels in all, levels of one move and ratio of coefficients in a round."""

    variables: int
    total_levels: int
    levels: int
    resolution: float

    @classmethod
    def of(cls, child: Any, max_variables: int | None, resolution: float | None) -> "Room":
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
            variables = min(variables, device.max_variables, device.total_levels // 2)
            total = device.total_levels
            levels = min(levels, device.levels_per_variable, total)
        if resolution is None:
            resolution = _FINE if device is None else device.resolution
        return cls(variables, total, levels, max(positive_number("resolution", resolution) // 1, 1))
