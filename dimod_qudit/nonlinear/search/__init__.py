"""Searches a ``dwave.optimization.Model`` on its lowered graph. This imports Numba."""

import time
from collections.abc import Sequence

import numpy as np

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.graph import Graph, Node
from dimod_qudit.nonlinear.lowering import tape
from dimod_qudit.nonlinear.search import kernel
from dimod_qudit.nonlinear.search.moves import MoveCosts, Moves, Score
from dimod_qudit.nonlinear.search.potentials import mark_carriers, settle
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.nonlinear.search.space import Cursor
from dimod_qudit.nonlinear.search.walker import Walker, new_state
from dimod_qudit.nonlinear.search.workers import WORKERS
from dimod_qudit.nonlinear.states import State
from dimod_qudit.search.compile import jit
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.stopping import Clock, deadline_after_reading
from dimod_qudit.search.worker import Portfolio

__all__ = ["GraphTask", "MoveCosts", "Moves", "Score", "prepare"]

# Lowering may pass a short limit by this much, since without it there is no search at all.
_GRACE_SECONDS = 1.0


def prepare(with_moves: bool = False) -> None:
    """Load or compile the kernels of a search, and perhaps that of :class:`Moves`."""
    if jit.is_ready(kernel.metropolis) and (jit.is_ready(kernel.propose) or not with_moves):
        return
    # The types come from lowering the smallest of models, whose own two kernels are small.
    order = Node("ListVariable", (), (2,), {"max_value": 2, "min_size": 2, "max_size": 2})
    problem = NonlinearProblem(Checker(None, Graph([order], None, [], [0])), Portfolio([]), Clock())
    memory, space = tape.Memory.of(problem.lowered.tape), problem.space
    cursor, whole = Cursor.of(space, np.random.default_rng(0)), np.zeros(1, np.int64)
    jit.prepare(kernel.metropolis, problem.lowered.tape, memory, space, cursor, new_state(problem))
    if with_moves:
        jit.prepare(kernel.propose, space, cursor, memory.values, whole, True)
    jit.prepare(tape.update, problem.lowered.tape, memory, whole, memory.values)
    jit.prepare(tape.finish, memory, True)
    jit.prepare(settle, problem.lowered.tape, memory, space, new_state(problem).times)
    jit.prepare(mark_carriers, problem.lowered.tape, np.zeros(1, bool))


class GraphTask(NonlinearProblem):
    """The problem with its workers and starts. Lowering is on the clock, and may time out."""

    def __init__(
        self, checker: Checker, starts: Sequence[State], target: float, clock: Clock
    ) -> None:
        super().__init__(
            checker, Portfolio(WORKERS), clock, target, clock.deadline + _GRACE_SECONDS
        )
        clock.deadline, self._starts = deadline_after_reading(clock.began, clock.span), starts

    def offer_starts(self, pool: SolutionPool, rng: np.random.Generator) -> None:
        """Where nothing can move, the only state is a start too."""
        decisions = self.lowered.decisions
        if starts := self._starts or [[None] * len(decisions.nodes)] * (not self.size):
            walker = Walker(self, rng)
            for state in starts:
                walker.loosen()
                walker.start(decisions.point(state, rng))
                pool.offer(walker.solution(), "start")
                if self.clock.is_over:
                    break
        self.clock.began = time.perf_counter()
