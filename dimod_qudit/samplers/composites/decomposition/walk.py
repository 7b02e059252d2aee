"""Where the rounds stand, and the bonuses that let the child lead them out of a local minimum."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array

# A kick's share of the separate moves, and the moves that it grows to. Both fall to 0 by the end.
_KICK, _GROWN_KICK = 0.02, 14
# Moves that pay take the place of kicked ones, and so does this share of the free ones.
_FREE = 0.2
# The last share of a run has no kicks, and goes on from the incumbent.
_COOLING = 0.06
# In units of the cheaper uphill moves' cost: what a kicked move gains, and the further bias on it.
_MARGIN, _TABU = 0.3, 0.05
_FADING = 0.7


@dataclass
class IteratedLocalSearch:
    """An iterated local search whose every step is the child's.

    Attributes:
        centre: The point that the moves start from.
        incumbent, best: The best feasible point and its energy, which is infinite until then.
        nearest: The least violation so far.
        bias: Added to the objective's linear terms, so that moves are not undone at once.
        scale: The cost of the cheaper uphill moves.
        fruitless: The rounds since the incumbent, or else the violation, last improved.
        is_stalled: Whether the next round has a kick.
    """

    centre: Array
    incumbent: Array
    bias: Array
    best: float = math.inf
    nearest: float = math.inf
    scale: float = 0.0
    fruitless: int = 0
    is_stalled: bool = False

    @property
    def is_feasible(self) -> bool:
        """Whether there is an incumbent. From then on the centre is feasible too."""
        return self.best < math.inf

    def bonuses(self, costs: Array, size: float, left: float, rng: np.random.Generator) -> Array:
        """What to take off each move's cost: a little if it is free, and all if it is kicked.

        ``size`` counts the moves that hardly touch each other, and ``left`` is the run's share.
        """
        uphill = np.flatnonzero(costs > 0)
        uphill = uphill[np.argsort(costs[uphill], kind="stable")]
        self.scale = float(np.median(costs[uphill[:40]]) if len(uphill) else -costs.mean()) or 1.0
        bonus = (costs == 0) * 0.1 * self.scale * rng.random(len(costs))
        if self.is_stalled and left > _COOLING:
            # Where every move touches every other, a few kicks are simply undone. So they grow.
            grown = min(self.fruitless / 2, _GROWN_KICK, len(self.centre) / 8)
            at_hand = np.count_nonzero(costs < 0) + int(_FREE * np.count_nonzero(costs == 0))
            wanted = math.ceil(left * max(_KICK * size, grown)) - at_hand
            ranks = (np.arange(len(uphill)) + 11) * rng.exponential(size=len(uphill))
            kicked = uphill[np.argsort(ranks)[: max(wanted, 0)]]
            bonus[kicked] = costs[kicked] + _MARGIN * self.scale
        return bonus

    def fade(self) -> None:
        """Let a round pass."""
        self.bias = _FADING * self.bias
        self.bias[np.abs(self.bias) < 0.01 * self.scale] = 0

    def hold(self, moves: sp.csr_array, bonus: Array) -> None:
        """Bias the objective against undoing these moves, which were made with this bonus."""
        pulls = (bonus + _TABU * self.scale * (bonus > 0)) / np.ravel(moves.power(2).sum(axis=1))
        self.bias = self.bias * (np.ravel(moves.sum(axis=0)) * self.bias <= 0) - pulls @ moves

    def settle(self, left: float) -> None:
        """Go back to the incumbent once the run is nearly over."""
        if self.is_feasible and left <= _COOLING and self.is_stalled:
            self.centre, self.bias = self.incumbent, 0 * self.bias
