"""Annealing with multipliers, for counts and capacities."""

from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine import Engine
from dimod_qudit.search.pool import Solution
from dimod_qudit.search.problem import Problem
from dimod_qudit.search.structures.assignment import one_hot_rows
from dimod_qudit.search.structures.groups import NONE, Groups
from dimod_qudit.search.workers.base import KernelWorker
from dimod_qudit.search.workers.groups import find_groups
from dimod_qudit.search.workers.swaps import Swaps

_MOSTLY, _MOST_ROWS_FOR_A_BIT = 0.9, 11


class Multipliers(KernelWorker):
    """Where a few rows bind, single moves under light penalties are far cheaper than chains."""

    name = "annealing with multipliers"

    def __init__(self, problem: Problem, thread: int = 0) -> None:
        super().__init__(problem, thread)
        self._groups = problem.shared(_groups)
        tables = self._groups, problem.shared(_other_rows), problem.shared(_has_inner_terms)
        self.structure = self.engine.model, *tables

    @classmethod
    def applies(cls, problem: Problem) -> float:
        """To partitions, selections and knapsacks: bits under a few rows besides one-hot groups."""
        engine = problem.shared(Engine)
        program, size = engine.reduced, len(engine.kept)
        if engine.is_free or not 0 < program.rows.matrix.nnz <= _MOST_ROWS_FOR_A_BIT * size:
            return 0.0
        if program.is_bit.mean() < _MOSTLY or program.is_real.any() or Swaps.dominates(problem):
            return 0.0
        # Many rows seldom hold all at once, and those of set partitioning least of all.
        others = problem.shared(_other_rows)
        if not 0 < len(others) ** 2 <= 4 * size or one_hot_rows(program)[0][others].mean() > 0.5:
            return 0.0
        rows = program.rows.select(others)
        is_count = rows.reduce(np.logical_and, np.abs(rows.matrix.data) == 1, True)
        if (rows.hard & (rows.lower == rows.upper) & ~is_count).any():
            return 0.0  # Single moves would meet it only by chance.
        return 4.0 if program.objective.matrix.nnz else 1.0

    def kernel(self) -> Any:
        """The compiled anneal."""
        from dimod_qudit.search.kernels import multipliers

        return multipliers.anneal

    def run(self, start: Array | None = None, **limits: Any) -> Solution:
        """One anneal, which is too hot to gain from a ``start``."""
        state, program, starts = self.engine.state, self.engine.reduced, self._groups.starts
        places = np.random.default_rng(state.random[0]).integers(starts[:-1], starts[1:])
        chosen = self._groups.members[places]
        state.x[:] = np.clip(0, program.lower, program.upper)
        state.x[chosen[chosen != NONE]] = 1
        return super().run(None, **limits)


def _groups(problem: Problem) -> Groups:
    if found := problem.shared(find_groups):
        return found[0]
    every = np.arange(len(problem.shared(Engine).kept))
    return Groups(np.zeros(1, np.int64), every[:0], np.full(len(every), -1), 0 * every, every)


def _other_rows(problem: Problem) -> Array:
    """The rows that may be violated although each group makes one choice."""
    program, groups = problem.shared(Engine).reduced, problem.shared(_groups)
    rows, (is_limit, is_one_hot) = program.rows, one_hot_rows(program)
    group = np.r_[groups.group, np.full(len(rows.pairs), -1)][rows.matrix.indices]
    last = rows.reduce(np.maximum, group, -1)
    is_within = is_limit & (last >= 0) & rows.reduce(np.logical_and, group == rows.each(last), True)
    is_whole = np.diff(rows.matrix.indptr) == np.r_[np.diff(groups.starts), 0][last]
    return np.flatnonzero(~(is_within & (is_whole | ~is_one_hot)))


def _has_inner_terms(problem: Problem) -> bool:
    group = problem.shared(_groups).group
    if group.max() < 0:
        return False
    u, v, _ = problem.shared(Engine).reduced.objective.terms()
    return bool(((group[u] == group[v]) & (group[u] >= 0) & (u != v)).any())
