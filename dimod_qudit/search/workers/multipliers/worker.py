"""Annealing with multipliers, for counts and capacities."""

from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.pool import Solution
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.groups.structure import NONE
from dimod_qudit.search.workers.multipliers import structure


class Multipliers(KernelWorker):
    """Where a few rows bind, single moves under light penalties are far cheaper than chains."""

    name = "annealing with multipliers"

    def __init__(self, problem: SearchProblem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._groups = problem.shared(structure.groups_if_any)
        tables = map(problem.shared, (structure.other_rows, structure.has_inner_terms))
        self.structure = self.engine.model, self._groups, *tables

    @classmethod
    def applies(cls, problem: SearchProblem) -> bool:
        """To partitions, selections and knapsacks: bits under a few rows besides one-hot groups."""
        return structure.has_few_rows(problem)

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.workers.multipliers import kernel

        return kernel.anneal

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One anneal, which is too hot to gain from a ``start``."""
        state, program, starts = self.engine.state, self.engine.reduced, self._groups.starts
        places = np.random.default_rng(state.random[0]).integers(starts[:-1], starts[1:])
        chosen = self._groups.members[places]
        state.x[:] = np.clip(0, program.lower, program.upper)
        state.x[chosen[chosen != NONE]] = 1
        return super().run(None, **limits)
