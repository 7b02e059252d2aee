"""Where a walk stands, and the bonuses that let the child lead it out of a local minimum."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array

# A kick makes about so many moves pay, or this share of the separate moves if that is more.
_KICK, _KICK_SHARE = 16, 0.02
# In a large model some move always pays, so a descent is over once only this share do.
_SETTLED = 0.005
# What is left after a round of the bias, and of the count of each variable's changes.
_FADING, _MEMORY = 0.3, 0.95


@dataclass
class Incumbent:
    """The best point of all walks.

    Attributes:
        point, energy: The energy is infinite until the point is feasible.
        violation: The least so far.
        fruitless: The rounds since the energy, or else the violation, last fell.
    """

    point: Array
    energy: float = math.inf
    violation: float = math.inf
    fruitless: int = 0

    @property
    def is_feasible(self) -> bool:
        """From then on, every walk's centre is feasible too."""
        return self.energy < math.inf


@dataclass
class IteratedLocalSearch:
    """An iterated local search whose every step is the child's.

    Attributes:
        centre: The point that the moves start from.
        bias: Added to the objective's linear terms, so that a kick is not undone at once.
        changes: How often each variable has changed lately, as in tabu search's frequency memory.
        heat: A factor on the size of its kicks, and on how long its bias lasts. After the square of
            this many kicks in vain, it goes back to the incumbent.
        scale: The cost of the cheaper uphill moves.
        kicks: Those since it was last as low as the incumbent.
        is_stuck: Whether the child keeps missing the moves that pay.
    """

    centre: Array
    bias: Array
    changes: Array
    heat: float = 1.0
    scale: float = 0.0
    kicks: int = 0
    is_stuck: bool = False

    @classmethod
    def at(cls, point: Array, heat: float = 1.0) -> "IteratedLocalSearch":
        """A walk without a past."""
        return cls(point, np.zeros(len(point)), np.zeros(len(point)), heat)

    def has_settled(self, costs: Array, size: float) -> bool:
        """Whether the descent is over. ``size`` counts the moves that hardly touch each other."""
        return self.is_stuck or int(np.count_nonzero(costs < 0)) <= _SETTLED * size

    def tie_breaks(self, costs: Array, rng: np.random.Generator) -> Array:
        """A small bonus for each move that is free, so that the walk crosses plateaus."""
        uphill = np.sort(costs[costs > 0])[:40]
        self.scale = float(np.median(uphill) if len(uphill) else -costs.mean()) or 1.0
        return (costs == 0) * 0.1 * self.scale * rng.random(len(costs))

    def novelty(self, moves: sp.csr_array) -> Array:
        """How many variables each move changes; those that have changed lately count less."""
        return (moves != 0) @ (1 / (1 + self.changes))

    def kick(self, costs: Array, novelty: Array, size: float, rng: np.random.Generator) -> Array:
        """A bonus for every move by its novelty, at the rate at which a few uphill ones pay.

        So the child is asked for the cheapest way to somewhere new, and not told the way.
        """
        self.kicks += 1
        weights = novelty * rng.uniform(0.7, 1, len(costs))
        rates = np.sort((costs / weights)[costs > 0])
        count = max(_KICK_SHARE * size, min(_KICK, len(self.centre) / 8)) * self.heat
        count = math.ceil(count * 2 ** rng.uniform(-2.5, 1))  # no one size suits all models
        return 1.05 * rates[:count].max(initial=0) * weights

    def fade(self) -> None:
        """Let a round pass."""
        self.bias, self.changes = _FADING ** (1 / self.heat) * self.bias, _MEMORY * self.changes
        self.bias[np.abs(self.bias) < 0.01 * self.scale] = 0

    def step_to(self, point: Array) -> None:
        """Go where the child chose."""
        self.centre, self.changes = point, self.changes + (point != self.centre)

    def hold(self, moves: sp.csr_array, bonus: Array) -> None:
        """Bias the objective against undoing these moves, which were made with this bonus."""
        pulls = bonus / np.ravel(moves.power(2).sum(axis=1))
        self.bias = self.bias * (np.ravel(moves.sum(axis=0)) * self.bias <= 0) - pulls @ moves

    def return_to(self, point: Array) -> None:
        """Go on from a point that an earlier round reached."""
        self.centre, self.bias, self.kicks, self.is_stuck = point, 0 * self.bias, 0, False
