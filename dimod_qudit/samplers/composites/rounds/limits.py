"""When the rounds stop: after a number of them, a time, or a budget of device seconds."""

import math
import time
from typing import Any

from dimod_qudit._checks import positive_number, whole_number
from dimod_qudit.samplers.composites.rounds.spending import Sizes, Spending

# A search that gives up after so many rounds without a gain lasts about this many times as long.
_LASTING = 1.25


class Limits:
    """The limits of a run, and what it has used of them.

    Over a device, the time in the child counts only as far as it is billed, so the queue and the
    transfers end no run.

    Args:
        began: The reading of ``time.perf_counter`` when the call began.

    Attributes:
        is_rounds_given: Whether the user chose ``max_rounds``.
    """

    def __init__(
        self, began: float, max_rounds: int, time_limit: float | None, spending: Spending
    ) -> None:
        self.max_rounds, self.spending = whole_number("max_rounds", max_rounds), spending
        self.is_rounds_given = True
        self._began = began
        self._time_limit = math.inf
        if time_limit is not None:
            self._time_limit = positive_number("time_limit", time_limit)

    @property
    def seconds(self) -> float:
        """The time used so far."""
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        """Of the time limit; infinite without one."""
        return self._time_limit - self.seconds

    def share_done(self, rounds: int) -> float:
        """How far the run is towards the nearest limit."""
        shares = rounds / self.max_rounds, self.seconds / self._time_limit
        return min(max(*shares, self.spending.spent / self.spending.budget), 1.0)

    def reached(self, rounds: int) -> str | None:
        """The name of the limit that forbids another round of any size, if one does."""
        if rounds >= self.max_rounds:
            return "max_rounds"
        if rounds and self.seconds >= self._time_limit:
            return "time_limit"
        if rounds and not self.spending.reads_for([(1, 2)], math.inf):
            return "max_device_seconds"
        return None

    def fits(self, sizes: Sizes, rounds: int) -> bool:
        """Whether the next round, with jobs of these sizes, is within its share of the budget."""
        return self.spending.fits(sizes, self._share(rounds))

    def reads(self, sizes: Sizes, rounds: int) -> int:
        """The reads that the next round takes, or 0 if the budget may not pay for it."""
        return self.spending.reads_for(sizes, self._share(rounds))

    def estimate(self, sizes: Sizes, patience: float) -> float:
        """The likely bill of a run of such rounds."""
        rounds = min(self.max_rounds, _LASTING * patience + 2)
        each: float = self.spending.estimate(sizes, share := self._share(0))
        if each == share:  # what a share loses by rounding goes to the later rounds
            each = max(share, min(self.spending.budget / self.max_rounds, share + 1))
        return min(round(rounds * each), self.spending.budget)

    def deadline(self, rounds: int) -> float | None:
        """When the next round's share of the time is over."""
        if self._time_limit == math.inf:
            return None
        return time.perf_counter() + self._seconds_each(rounds)

    def set_clock(self, seconds: float) -> None:
        """Say how much time has been used."""
        self._began = time.perf_counter() - seconds

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        return {"seconds": self.seconds, **self.spending.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a :meth:`state`."""
        self.set_clock(state["seconds"])
        self.spending.restore(state)

    def _seconds_each(self, rounds: int) -> float:
        return (self._time_limit - self.seconds) / max(self.max_rounds - rounds, 1)

    def _share(self, rounds: int) -> float:
        share = self.spending.share(self.max_rounds - rounds)
        return min(share, max(self._seconds_each(rounds), 1)) if share < math.inf else share
