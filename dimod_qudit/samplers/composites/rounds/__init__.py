"""What the composites that call their child in rounds share.

A composite subclasses :class:`RoundComposite` and supplies a :class:`Search`. The loop, history,
limits, progress and checkpoints are here.
"""

from dimod_qudit.samplers.composites.rounds.child import find_device, takes_integers
from dimod_qudit.samplers.composites.rounds.composite import RoundComposite
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.search import Frame, Outcome, Search

__all__ = [
    "Frame",
    "Limits",
    "Outcome",
    "RoundComposite",
    "Search",
    "find_device",
    "takes_integers",
]
