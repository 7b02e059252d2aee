"""When a read must stop, and how its time is cut into anneals."""

from typing import NamedTuple

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.searches.anneal.kernel.jit import inline


class Budget(NamedTuple):
    """What one read may spend.

    Attributes:
        read, is_given: Its number, and whether its first point is given.
        sweeps: The length of its one anneal; or 0 for ever longer anneals until ``deadline``.
        stretch: A factor on the lengths of those, which keeps the threads out of step.
        clock, halt: One element each, which other threads write.
        target: A feasible energy this low halts all threads.
    """

    read: int
    is_given: bool
    sweeps: int
    stretch: float
    deadline: float
    target: float
    clock: Array
    halt: Array


@inline
def is_spent(budget: Budget) -> bool:
    """Whether the read must stop now."""
    return budget.halt[0] or budget.clock[0] >= budget.deadline


@inline
def progress(budget: Budget, sweep: int, sweeps: int, began: float) -> float:
    """How far an anneal is, from 0 to 1. An open-ended read hurries to be cold by its deadline."""
    done = sweep / max(sweeps - 1, 1)
    if budget.sweeps:
        return min(done, 1.0)
    return min(max(done, 1.05 * (budget.clock[0] - began) / (budget.deadline - began)), 1.0)
