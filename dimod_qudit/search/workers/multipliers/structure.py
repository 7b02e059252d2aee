"""Finding the few rows that get multipliers, beside any one-hot groups."""

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.assignment.structure import is_quadratic_assignment
from dimod_qudit.search.workers.groups.structure import Groups, find_groups

# Single moves suit bits, and cost as much as the rows that a bit is in.
_LEAST_BITS, _MOST_ROWS_FOR_A_BIT = 0.9, 11


def has_few_rows(problem: SearchProblem) -> bool:
    """Whether single moves of bits have a fair chance to meet all rows at once."""
    engine = problem.shared(Engine)
    program, size = engine.reduced, len(engine.kept)
    if engine.is_free or not 0 < program.rows.matrix.nnz <= _MOST_ROWS_FOR_A_BIT * size:
        return False
    is_bits = program.is_bit.mean() >= _LEAST_BITS and not program.is_real.any()
    if not is_bits or is_quadratic_assignment(problem):
        return False
    # Many rows seldom hold all at once, and those of set partitioning least of all.
    others, (is_limit, _) = problem.shared(other_rows), program.rows.one_hot(program.is_bit)
    if not 0 < len(others) ** 2 <= 4 * size or is_limit[others].mean() > 0.5:
        return False
    rows = program.rows.select(others)
    is_count = rows.reduce(np.logical_and, np.abs(rows.matrix.data) == 1, True)
    # A weighted equality would be met only by chance.
    return not (rows.hard & (rows.lower == rows.upper) & ~is_count).any()


def groups_if_any(problem: SearchProblem) -> Groups:
    """The one-hot groups, of which there may be none."""
    if found := problem.shared(find_groups):
        return found[0]
    every = np.arange(len(problem.shared(Engine).kept))
    return Groups(np.zeros(1, np.int64), every[:0], np.full(len(every), -1), 0 * every, every)


def other_rows(problem: SearchProblem) -> Array:
    """The rows that may be violated although each group makes one choice."""
    program, groups = problem.shared(Engine).reduced, problem.shared(groups_if_any)
    rows, (is_limit, is_one_hot) = program.rows, program.rows.one_hot(program.is_bit)
    group = np.r_[groups.group, np.full(len(rows.pairs), -1)][rows.matrix.indices]
    last = rows.reduce(np.maximum, group, -1)
    is_within = is_limit & (last >= 0) & rows.reduce(np.logical_and, group == rows.each(last), True)
    is_whole = np.diff(rows.matrix.indptr) == np.r_[np.diff(groups.starts), 0][last]
    return np.flatnonzero(~(is_within & (is_whole | ~is_one_hot)))


def has_inner_terms(problem: SearchProblem) -> bool:
    """Whether the objective joins two bits of one group."""
    group = problem.shared(groups_if_any).group
    if group.max() < 0:
        return False
    u, v, _ = problem.shared(Engine).reduced.objective.terms()
    return bool(((group[u] == group[v]) & (group[u] >= 0) & (u != v)).any())
