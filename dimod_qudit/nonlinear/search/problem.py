"""A lowered model as the workers see it."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.lowering import Lowered, lower, ops
from dimod_qudit.nonlinear.search.legs import with_legs
from dimod_qudit.nonlinear.search.operators import operators
from dimod_qudit.nonlinear.search.space import Space
from dimod_qudit.search.pool import Solution, SolutionPool
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio, Task

# A call has one checker, so that all its searches share one lowering, which ends with the call.
_LOWERED: WeakKeyDictionary[Checker, Lowered] = WeakKeyDictionary()


class NonlinearProblem(Task):
    """A point of it holds the registers of the decisions.

    Attributes:
        size: How many numbers and items can move.
        proven: No feasible state has a lower energy.
        rounded: The constraints that the library has to confirm when they barely hold.
    """

    proven = -math.inf

    def __init__(
        self,
        checker: Checker,
        portfolio: Portfolio,
        clock: Clock,
        target: float = -math.inf,
        lowered_by: float = math.inf,
    ) -> None:
        self.checker, graph = checker, checker.graph
        super().__init__(portfolio, clock, max(target, 0.0) if graph.objective is None else target)
        if checker not in _LOWERED:
            _LOWERED[checker] = lower(graph, lowered_by)
        self.lowered = _LOWERED[checker]
        self.rounded = np.flatnonzero(np.array(graph.rounds())[graph.constraints])
        self.has_equalities = any(node.kind == "Equal" for node in graph.nodes)
        self.space, code = (
            with_legs(Space.of(self.lowered.decisions), self.lowered),
            self.lowered.tape.code,
        )
        has_maxima = ((code[:, ops.OP] == ops.MAX_PLUS) & (code[:, ops.A] != code[:, ops.B])).any()
        self.operators = operators(self.space, len(self.lowered.weights) > 0, bool(has_maxima))
        self.size = len(self.space.free) + self.space.num_items
        self.notes = tuple(
            f"{kind} has no kernel, so dwave-optimization evaluates it after every move; "
            "this is slow"
            for kind in self.lowered.slow
        )

    def bound(self, pool: SolutionPool) -> float:
        """What is proven, unless a state refutes it."""
        return self.proven if self.proven <= pool.energy else -math.inf

    def status(self, pool: SolutionPool) -> str:
        """Why the search ended, or would if it did now."""
        if self.proven != pool.energy:
            return super().status(pool)
        return "optimal" if pool.energy < math.inf else "infeasible"

    def coordinates(self, point: Array) -> Array:
        """As :func:`states.coordinates`."""
        return states.coordinates(self.checker.graph, self.lowered.decisions.state(point))

    def exported(self, solution: Solution) -> Solution:
        """With its flattened state, which does not depend on the lowering."""
        state = self.lowered.decisions.state(solution.point)
        return solution._replace(point=states.flattened(state))
