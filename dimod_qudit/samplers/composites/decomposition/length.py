"""How long a run lasts, and what it is likely to cost before there is a model to send."""

import math
from functools import partial

import numpy as np

from dimod_qudit.convert import Device
from dimod_qudit.convert.digits.device import most_bits
from dimod_qudit.program import Program
from dimod_qudit.samplers.composites.decomposition import simplicial
from dimod_qudit.samplers.composites.rounds import Limits
from dimod_qudit.samplers.composites.rounds.child import list_price
from dimod_qudit.samplers.composites.rounds.spending import Spending

#: The most jobs by default, and over a device with a budget of the user's.
DEFAULT_JOBS, BUDGETED_JOBS = 32, 100


def patience(source: Program, max_rounds: int) -> int:
    """The rounds without a gain that end a run. A small model has little left to try."""
    bits = np.log2((source.upper - source.lower).clip(0, 15) + 1).sum()
    return min(max(int(bits) // 4, 5), max(3 * max_rounds // 5, 12))


def forecast(
    source: Program, device: Device, budget: float | None, reads: int | None
) -> tuple[int, int, float]:
    """The likely rounds, reads of each, and device seconds of a run."""
    spending = Spending(budget, partial(list_price, device, 1))
    spending.reads = reads
    spending.drop_lavish_reads()
    limits = Limits(0.0, DEFAULT_JOBS if budget is None else BUDGETED_JOBS, None, spending)
    most = min(most_bits(device), len(source.variables) ** 2)
    size = next((n for n in range(most, 1, -1) if limits.fits([(n, 2 * n)], 0)), 1)
    sizes, waiting = [(size, 2 * size)], patience(source, limits.max_rounds)
    if simplicial.SimplicialSearch.applies(source):
        sizes, waiting = [(simplicial.POINTS, 0)], simplicial.PATIENCE
    seconds = limits.estimate(sizes, waiting)
    each = spending.estimate(sizes, spending.share(limits.max_rounds))
    return min(math.ceil(seconds / each), limits.max_rounds), spending.reads or 1, seconds
