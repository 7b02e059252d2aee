"""The device seconds of a run: its budget, what a round is likely to cost, and its reads."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

#: The variables and the total levels of each job of a round.
Sizes = Sequence[tuple[int, int]]

#: A fifth of a trial account.
DEFAULT_BUDGET = 120.0
# A job is billed in whole seconds, so a smaller share of the budget would be wasted.
LEAST_SHARE = 2.0
_MOST_READS, _FEWEST_ROUNDS = 20, 6
# Until there is a bill: how far a price may be off, and the dearest read that was ever recorded.
_DOUBT, _DEAREST_RECORDED = 1.5, 21.0
# Under a budget of the user's, an account's first read is allowed this much, whatever its size.
_UNPROVEN = 5.0


class Spending:
    """Keeps a run within its budget, and shares that out among the rounds.

    Args:
        budget: ``max_device_seconds``, or None for the default one.
        price: The list price of a read, by variables and total levels, if the child has one.
        dearest_read: What a read is taken to cost, at least, until there is a bill.
        allocation: The seconds that the account has left.

    Attributes:
        reads: Those of every round; None if each takes what its share of the budget buys.
        spent, estimated: The seconds so far, and those that were expected of the whole run.
    """

    def __init__(
        self,
        budget: float | None,
        price: Callable[[int, int], float] | None = None,
        dearest_read: float | None = None,
        allocation: float = math.inf,
    ) -> None:
        self.is_default = budget is None
        self._given = budget
        self._price, self._dearest_read = price, dearest_read
        # With nothing left, the child's own refusal says more than ours could.
        self._allocation = allocation or math.inf
        self.reads: int | None = 1
        self.spent = self.estimated = self._spent_before = self._exempt = 0.0
        self._is_free = False
        # Of each billed round: the seconds of a read, its list price, and the ratio of the two.
        self._rates: list[float] = []
        self._prices: list[float] = []
        self._ratios: list[float] = []

    @property
    def budget(self) -> float:
        """The most seconds of the whole run."""
        available = self._spent_before + self._allocation
        if self._given is not None:
            return min(self._given, available)
        if self._is_free:
            return math.inf
        return self._exempt + min(DEFAULT_BUDGET, (available - self._exempt) / 2)

    @property
    def is_paid(self) -> bool:
        """Whether the rounds cost device time, as far as is known."""
        return bool(self.spent) or (self._price is not None and not self._is_free)

    def drop_lavish_reads(self) -> None:
        """Choose the reads, if the given ones would spend the default budget in a few rounds."""
        if self.is_default and _FEWEST_ROUNDS * self.estimate([(1, 2)], math.inf) > self.budget:
            self.reads = None

    def share(self, rounds_left: int) -> float:
        """What the next round should cost; infinite if the child has no price to go by."""
        if self._price is None or self.budget == math.inf:
            return math.inf
        left = self.budget - self.spent
        return min(max(left // max(rounds_left, 1), LEAST_SHARE), left)

    def expected(self, sizes: Sizes) -> float:
        """The likely seconds of one read of each job: the list price, corrected by the bills."""
        if self._ratios:
            recent = self._ratios[-5:]
            return self._listed(sizes) * sum(recent) / len(recent)
        return 0.0 if self._price is None else self._listed(sizes)

    def fits(self, sizes: Sizes, share: float) -> bool:
        """Whether a round is within its share, or so small that a smaller one saves little."""
        each, reads = self.expected(sizes), self.reads or 1
        is_small = each <= 2 * self.expected([(1, 2)] * len(sizes))
        return each * reads <= share or (is_small and self.reads_for(sizes, share) >= reads)

    def estimate(self, sizes: Sizes, share: float) -> int:
        """The likely bill of a round."""
        each = self.expected(sizes)
        if self.reads is not None or share == math.inf:
            return math.ceil(each * (self.reads or 1))
        # Later rounds are smaller, so their reads fill the share more closely than this one's.
        return math.ceil(max(min(share, each * _most_reads(sizes)), each))

    def reads_for(self, sizes: Sizes, share: float) -> int:
        """The reads that a round takes, or 0 if the budget may not pay for it.

        A given number is lowered only before the first bill; after it, a round takes all or none.
        """
        left, reads = self.budget - self.spent, self.reads or 1
        if self.reads is None:
            reads = self._bought(sizes, share)
            if not self._rates:
                reads = max(int(min(reads, left / _DEAREST_RECORDED / len(sizes))), 1)
        if self._price is not None and left < math.inf:
            left = math.floor(left + 1e-9) - (len(sizes) - 1)  # each job is rounded up
        if (rate := self._dearest(sizes)) * reads <= left * (1 + 1e-12):
            return reads
        if left <= 0 or (self._rates and self.reads is not None):
            return 0
        is_listed = not self._rates and self._price is not None
        return max(int(left // rate), int(is_listed and _DOUBT * self._listed(sizes) <= left))

    def refusal(self, sizes: Sizes) -> ValueError:
        """The error for a budget that pays for no round at all."""
        name = "the default of " * self.is_default + f"max_device_seconds={self.budget:g}"
        way = "raise it" if self.budget < self._allocation else "that is all the account has left"
        rate = self._dearest(sizes) if self._price is None else _DOUBT * self._listed(sizes)
        return ValueError(f"{name} may not pay for one read, which can cost {rate:.3g} s; {way}")

    def charge(self, info: Mapping[str, Any], sizes: Sizes, reads: int, lost_share: float) -> float:
        """Count a round's bill. What was not reported, or was lost, counts at the going price."""
        listed = self._listed(sizes)
        billed = float(info.get("device_seconds", 0))
        if "device_seconds" not in info and not lost_share:
            # A stand-in that bills nothing is held to a given budget as its device would be.
            self._is_free = self.is_default and not self.spent
            if self._price is not None and not self._is_free:
                billed = sum(math.ceil(self._price(*size) * reads) for size in sizes)
        if not math.isfinite(billed):
            billed, lost_share = 0.0, 1.0
        cost = billed + (lost_share and lost_share * reads * self._dearest(sizes))
        if billed and not lost_share:
            # Rounding up to whole seconds is no reason to doubt the list price.
            least = billed if self._price is None else max(billed - len(sizes), 0)
            self._ratios.append(min(max(listed * reads, least), billed) / (listed * reads))
            self._rates.append(billed / reads)
            self._prices.append(listed)
        self.spent += cost
        return cost

    def state(self) -> dict[str, Any]:
        """What a checkpoint keeps."""
        bills = {"rates": self._rates, "prices": self._prices, "ratios": self._ratios}
        return {
            "device_seconds": self.spent,
            "estimated": self.estimated,
            "exempt": self._exempt,
            "is_free": self._is_free,
            **bills,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from a :meth:`state`."""
        self.spent = self._spent_before = float(state["device_seconds"])
        self._rates = list(map(float, state["rates"]))
        if "prices" in state:
            self._prices, self._ratios = list(state["prices"]), list(state["ratios"])
            self._exempt, self._is_free = state["exempt"], state["is_free"]
            self.estimated = state["estimated"]
            return
        self._exempt = self.spent  # version 1 had no default budget, and no list prices
        self._rates = self._rates if self._price is None else []
        self._prices, self._ratios = [1.0] * len(self._rates), list(self._rates)

    def _bought(self, sizes: Sizes, share: float) -> int:
        """The reads that a share buys."""
        if share == math.inf:
            return 1
        seconds = share // len(sizes) * len(sizes)
        return max(min(int(seconds / self.expected(sizes)), _most_reads(sizes)), 1)

    def _listed(self, sizes: Sizes) -> float:
        price = self._price
        return float(len(sizes) if price is None else sum(price(*size) for size in sizes))

    def _dearest(self, sizes: Sizes) -> float:
        """The most that one read of each job is likely to cost."""
        listed = self._listed(sizes)
        if not self._rates:
            assumed = self._dearest_read or 0.0
            if self._price is not None:  # the dearest read is then that of a far larger job
                assumed = 0.0 if self.is_default else min(assumed, _UNPROVEN)
            return max(assumed * len(sizes), _DOUBT * listed * (self._price is not None))
        # A smaller job costs no more than an earlier one, even where the list price is wrong.
        bound = min(r * max(listed / p, 1) for r, p in zip(self._rates, self._prices, strict=True))
        return max(bound, listed * (2 * max(self._ratios) - min(self._ratios)))


def _most_reads(sizes: Sizes) -> int:
    """A job of few variables has few answers to give."""
    return min(_MOST_READS, sizes[0][0])
