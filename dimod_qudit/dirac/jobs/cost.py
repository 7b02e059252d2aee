"""What a job is likely to be billed.

QCi publishes no price list. Three recorded jobs, of 6, 33 and 103 variables, cost 0.37, 0.93 and
4.7 s a read, so the estimate joins those figures, rounded up, and is level beyond them.
"""

import math

import numpy as np

from dimod_qudit._checks import positive_number
from dimod_qudit.dirac.jobs.parameters import READS_PER_JOB

VARIABLES, SECONDS_PER_READ = (6, 33, 103), (0.4, 1.0, 5.0)


def device_seconds(num_variables: int, num_reads: int) -> int:
    """The estimate for one model. Each job is billed in whole seconds."""
    full, rest = divmod(num_reads, READS_PER_JOB)
    price = _price(num_variables)
    return full * math.ceil(round(price * READS_PER_JOB, 9)) + math.ceil(round(price * rest, 9))


def reads_within(time_limit: float, num_variables: int) -> int:
    """The most reads whose estimate is within ``time_limit``, and at least one."""
    seconds = math.floor(positive_number("time_limit", time_limit))
    full, rest = divmod(seconds, device_seconds(num_variables, READS_PER_JOB))
    return max(full * READS_PER_JOB + math.floor(round(rest / _price(num_variables), 9)), 1)


def _price(num_variables: int) -> float:
    return float(np.interp(num_variables, VARIABLES, SECONDS_PER_READ))
