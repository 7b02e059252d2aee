"""What the composites that call their child in rounds share.

A composite subclasses :class:`RoundComposite` and supplies a :class:`RoundSearch`. The loop,
history, limits, progress and checkpoints are here.
"""

from dimod_qudit.samplers.composites.rounds.child import find_device, takes_integers
from dimod_qudit.samplers.composites.rounds.composite import PlaysRounds, RoundComposite
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.search import (
    Frame,
    ProgramRoundSearch,
    RoundOutcome,
    RoundSearch,
)

__all__ = [
    "Frame",
    "Limits",
    "PlaysRounds",
    "ProgramRoundSearch",
    "RoundComposite",
    "RoundOutcome",
    "RoundSearch",
    "find_device",
    "takes_integers",
]
