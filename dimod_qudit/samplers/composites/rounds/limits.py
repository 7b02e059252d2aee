"""When the rounds stop: after a number of them, a time, or a budget of device seconds."""

import math
import time
from collections.abc import Mapping
from typing import Any

from dimod_qudit._checks import positive_number, whole_number


class Limits:
    """The limits of a run, and what it has used of them.

    Over a device, the time in the child counts only as far as it is billed, so the queue and the
    transfers end no run.

    Args:
        began: The reading of ``time.perf_counter`` when the call began.
        dearest_read: The most device seconds that a read is known to cost, if any is known.
    """

    def __init__(
        self,
        began: float,
        max_rounds: int,
        time_limit: float | None,
        max_device_seconds: float | None,
        dearest_read: float | None,
    ) -> None:
        self.max_rounds = whole_number("max_rounds", max_rounds)
        self._time_limit = _limit("time_limit", time_limit)
        self._budget = _limit("max_device_seconds", max_device_seconds)
        self._began, self._dearest_read = began, dearest_read
        self._spent = 0.0
        self._rates: list[float] = []  # the device seconds of a read, in each billed round

    @property
    def seconds(self) -> float:
        """The time used so far."""
        return time.perf_counter() - self._began

    def share_done(self, rounds: int) -> float:
        """How far the run is towards the nearest limit."""
        shares = rounds / self.max_rounds, self.seconds / self._time_limit
        return min(max(*shares, self._spent / self._budget), 1.0)

    def reached(self, rounds: int, reads: int) -> str | None:
        """The name of the limit that forbids another round, if one does."""
        if rounds >= self.max_rounds:
            return "max_rounds"
        if rounds and self.seconds >= self._time_limit:
            return "time_limit"
        if self.affordable(reads):
            return None
        if rounds:
            return "max_device_seconds"
        raise ValueError(
            f"max_device_seconds={self._budget:g} may not pay for one read, which has cost up to "
            f"{self._dearest_read:g} s; raise it"
        )

    def affordable(self, reads: int) -> int:
        """The reads that the next round may take.

        Before the first bill, as many as the budget covers at the dearest known price. After it,
        all or none.
        """
        left, rate = self._budget - self._spent, self._rate()
        if rate * reads <= left * (1 + 1e-12):
            return reads
        return 0 if self._rates or left <= 0 else int(left // rate)

    def deadline(self, rounds: int) -> float | None:
        """When the next round's share of the time is over."""
        if self._time_limit == math.inf:
            return None
        share = (self._time_limit - self.seconds) / max(self.max_rounds - rounds, 1)
        return time.perf_counter() + share

    def charge(self, info: Mapping[str, Any], reads: int, lost_share: float) -> float:
        """Count a round's bill. What was not reported, or was lost, counts at the going price."""
        billed = float(info.get("device_seconds", 0))
        if not math.isfinite(billed):
            billed, lost_share = 0.0, 1.0
        cost = billed + lost_share * reads * self._rate()
        if billed and not lost_share:
            self._rates.append(billed / reads)
        self._spent += cost
        return cost

    def set_clock(self, seconds: float) -> None:
        """Say how much time has been used."""
        self._began = time.perf_counter() - seconds

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        return {"seconds": self.seconds, "device_seconds": self._spent, "rates": self._rates}

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a :meth:`state`."""
        self.set_clock(state["seconds"])
        self._spent, self._rates = float(state["device_seconds"]), list(map(float, state["rates"]))

    def _rate(self) -> float:
        """The dearest read so far, with the spread of the prices as a margin."""
        if not self._rates:
            return self._dearest_read or 0.0
        return 2 * max(self._rates) - min(self._rates)


def _limit(name: str, value: float | None) -> float:
    return math.inf if value is None else positive_number(name, value)
