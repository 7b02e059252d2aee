"""What jobs are likely to be billed, given the price of a read. Each is rounded up to a second."""

import math
from typing import NamedTuple

from dimod_qudit._checks import positive_number
from dimod_qudit.dirac.jobs.parameters import READS_PER_JOB


class Estimate(NamedTuple):
    """The likely seconds of a read.

    Attributes:
        doubt: Why they are a guess, if they are.
        error, date: The calibration's.
    """

    price: float
    doubt: str | None
    error: float | None = None
    date: str | None = None

    def describe(self, num_reads: int) -> str:
        """The likely bill, with its range and the date of the prices where they are known.

        Examples:
            >>> Estimate(3.0, None, 1.5, "2026-10-06").describe(10)
            'about 30 device seconds (20 to 45, at the prices of 2026-10-06)'
        """
        notes = [f"at the prices of {self.date}"] if self.date else []
        if self.error and not self.doubt:  # The range holds only for jobs like the measured ones.
            prices = self.price / self.error, self.price * self.error
            notes.insert(0, " to ".join(str(device_seconds(p, num_reads)) for p in prices))
        bill = f"about {device_seconds(self.price, num_reads)} device seconds"
        return f"{bill} ({', '.join(notes)})" if notes else bill


def device_seconds(price: float, num_reads: int) -> int:
    """The estimate for one model."""
    full, rest = divmod(num_reads, READS_PER_JOB)
    return full * math.ceil(round(price * READS_PER_JOB, 9)) + math.ceil(round(price * rest, 9))


def reads_within(time_limit: float, price: float) -> int:
    """The most reads whose estimate is within ``time_limit``, and at least one."""
    seconds = math.floor(positive_number("time_limit", time_limit))
    full, rest = divmod(seconds, max(device_seconds(price, READS_PER_JOB), 1))
    return max(full * READS_PER_JOB + math.floor(round(rest / price, 9)), 1)
