"""What one thread changes in each kernel."""

from typing import NamedTuple

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.tables import record

#: A stage runs until its ``work`` is spent. ``choices``, ``effort`` and ``sides`` are running sums.
WALK = record(
    "temperature weight energy violation best_energy best_violation choices effort sides",
    counts="work tried climbs feasible",
    flags="is_new",
)


class Sequences(NamedTuple):
    """A shop's machines as linked lists, and all nodes in an ``order`` that no arc goes against.

    Attributes:
        neighbours, gaps: The nodes before and after each on its machine, and its lag to the first.
        firsts: The first node of each machine.
    """

    walk: Array
    random: Array
    activities: Array
    neighbours: Array
    lags: Array
    firsts: Array
    is_held: Array
    order: Array
    positions: Array
    modes: Array
    best_modes: Array
    path: Array
    held: Array
    gaps: Array
    heads: Array
    best_heads: Array
    tails: Array


class GiantTour(NamedTuple):
    """All routes in one ``order``, in which a number past the customers begins a vehicle's route.

    Attributes:
        legs, times: The bits that the last order to be judged sets, and the times that follow.
    """

    walk: Array
    random: Array
    activities: Array
    times: Array
    order: Array
    positions: Array
    trial: Array
    best: Array
    legs: Array
