"""A lowered model as the workers see it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.lowering import lower
from dimod_qudit.nonlinear.search.operators import operators
from dimod_qudit.nonlinear.search.space import Space
from dimod_qudit.search.stopping import Clock, with_allowance
from dimod_qudit.search.worker import Task, Worker


class NonlinearProblem(Task):
    """A point of it holds the registers of the decisions.

    Attributes:
        size: How many numbers and items can move.
        rounded: The constraints that the library has to confirm when they barely hold.
    """

    def __init__(
        self,
        model: Any,
        workers: Sequence[type[Worker[Any]]],
        clock: Clock,
        target: float = -math.inf,
    ) -> None:
        self.checker = model if isinstance(model, Checker) else Checker(model)
        graph = self.checker.graph
        target = max(target, 0.0) if graph.objective is None else with_allowance(target)
        super().__init__(workers, clock, target)
        self.lowered = lower(graph, clock.deadline)
        self.rounded = np.flatnonzero(np.array(graph.rounds())[graph.constraints])
        self.has_equalities = any(node.kind == "Equal" for node in graph.nodes)
        self.space = Space.of(self.lowered.decisions)
        self.operators = operators(self.space)
        self.size = len(self.space.free) + self.space.num_items

    @property
    def notes(self) -> list[str]:
        """What the user should know of this search."""
        return [
            f"{kind} has no kernel, so dwave-optimization evaluates it after every move; "
            "this is slow"
            for kind in self.lowered.slow
        ]
