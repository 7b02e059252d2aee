"""When one run of a kernel must stop, and how far it is."""

from typing import NamedTuple

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import inline
from dimod_qudit.search.engine.tables import State


class KernelLimits(NamedTuple):
    """What one run may spend, and how it begins.

    Attributes:
        is_given: Whether it starts from ``state.x``.
        sweeps, work: Its length; the one that ends first counts. Work is in terms visited.
        heat: Where in its schedule an anneal begins, from 1 for hot to 0 for cold.
        focus: A temperature that the anneal should stay near, or 0.
        is_relaxed: Whether it starts from the continuous optimum.
        deadline, hurries: The reading of ``clock`` at which it stops, and whether it speeds up
            to be cold by then.
        target: A feasible energy this low ends it.
        clock, halt: One element each, which other threads write.
    """

    is_given: bool
    sweeps: int
    work: int
    heat: float
    focus: float
    is_relaxed: bool
    deadline: float
    hurries: bool
    target: float
    clock: Array
    halt: Array


@inline
def is_late(budget: KernelLimits) -> bool:
    """Whether the deadline has passed, or another thread has halted the run."""
    return budget.halt[0] or budget.clock[0] >= budget.deadline


@inline
def is_spent(state: State, budget: KernelLimits) -> bool:
    """Whether the run must stop now."""
    totals = state.totals[0]
    return is_late(budget) or totals.work >= budget.work or totals.best_energy <= budget.target


@inline
def progress(state: State, budget: KernelLimits, sweep: int, began: float) -> float:
    """How far an anneal is, from 0 to 1. It leaves a little of its work and time to settle."""
    done = max(sweep / max(budget.sweeps - 1, 1), 1.1 * state.totals[0].work / budget.work)
    if budget.hurries:
        done = max(done, 1.05 * (budget.clock[0] - began) / max(budget.deadline - began, 1e-9))
    return min(done, 1.0)
