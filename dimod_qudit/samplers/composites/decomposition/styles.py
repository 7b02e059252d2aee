"""The styles of round, and what each learns of the child."""

from dataclasses import dataclass
from enum import IntEnum


class Style(IntEnum):
    """What a round's moves must keep."""

    #: Every hard row. The soft ones are priced.
    STRICT = 0
    #: The same, except for the budgets, which are priced.
    SHARED = 1
    #: Also the rows that were written into the objective as penalties.
    RECOVERED = 2
    #: The rows of a schedule, whose order they change.
    REORDERING = 3


@dataclass
class Tuning:
    """One style's settings, which follow the samples of its rounds.

    Attributes:
        gain: That of its latest round. The style with the largest goes next.
        failures: Its rounds since the last that gained.
        trust: The share of the moves, and of their lengths, that a round offers.
        stiffness: A factor on the weights of conflicts.
        least_stiffness: Above the values that have failed.
        budget_weight: A factor on the penalties for overfilling a row that many moves share.
        made: How many moves its latest rounds made; more are on offer where more fit together.
    """

    gain: float = float("inf")
    failures: int = 0
    trust: float = 1.0
    stiffness: float = 1.0
    least_stiffness: float = 0.5
    budget_weight: float = 0.3
    made: float = 1000.0

    def adapt_weights(self, clashing: float, dropped: float) -> None:
        """From the share of samples with a conflict, and of steps that had to be left out."""
        if clashing > 0.7:
            self.least_stiffness = max(self.least_stiffness, min(1.2 * self.stiffness, 1.5))
            self.stiffness = min(1.6 * self.stiffness, 30)
            return
        if clashing < 0.1:
            self.stiffness = max(0.8 * self.stiffness, self.least_stiffness)
        if dropped > 0.25:
            self.budget_weight = min(3 * self.budget_weight, 10)
        elif dropped < 0.05:
            self.budget_weight = max(0.6 * self.budget_weight, 0.06)

    def scale_trust(self, factor: float) -> None:
        """A trust region: a child that cannot resolve a round is given a smaller one."""
        self.trust = min(max(factor * self.trust, 1e-3), 1.0)
