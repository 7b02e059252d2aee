"""What jobs are likely to be billed, given the price of a read. Each is rounded up to a second."""

import math
from typing import NamedTuple

from dimod_qudit._checks import positive_number
from dimod_qudit.dirac.jobs.parameters import READS_PER_JOB


class Estimate(NamedTuple):
    """The likely seconds of a read, and the reason to doubt them if there is one."""

    price: float
    doubt: str | None


def device_seconds(price: float, num_reads: int) -> int:
    """The estimate for one model."""
    full, rest = divmod(num_reads, READS_PER_JOB)
    return full * math.ceil(round(price * READS_PER_JOB, 9)) + math.ceil(round(price * rest, 9))


def reads_within(time_limit: float, price: float) -> int:
    """The most reads whose estimate is within ``time_limit``, and at least one."""
    seconds = math.floor(positive_number("time_limit", time_limit))
    full, rest = divmod(seconds, max(device_seconds(price, READS_PER_JOB), 1))
    return max(full * READS_PER_JOB + math.floor(round(rest / price, 9)), 1)
