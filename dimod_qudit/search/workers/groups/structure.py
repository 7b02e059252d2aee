"""Separate one-hot groups among other rows, as in bin packing and generalized assignment."""

from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.search.engine.engine import Engine
from dimod_qudit.search.problem import SearchProblem
from dimod_qudit.search.workers.scheduling.structure import find_schedule

#: In ``members``: the choice of no bit, in a group that allows it.
NONE = -1
# With fewer of the variables in groups, plain annealing has the more useful moves.
_LEAST_SHARE = 0.5


class Groups(NamedTuple):
    """The bits of each group, in the order of the other rows that they stand in.

    So the bits that put two items into the same bin are at the same place in their groups.

    Attributes:
        group, place: Of each variable; the group is -1 for the ``others``.
    """

    starts: Array
    members: Array
    group: Array
    place: Array
    others: Array


class Choices(NamedTuple):
    """What one thread changes: the member that each group has set."""

    chosen: Array


def find(program: Program) -> tuple[Groups, Choices] | None:
    """The tables, if such groups hold most of the variables."""
    rows, matrix, size = program.rows, program.rows.matrix, len(program.variables)
    lengths, is_exact = np.diff(matrix.indptr), rows.lower == 1
    is_group = rows.allows_one(program.is_bit) & (lengths > 2 - is_exact)
    if lengths[is_group].sum() < _LEAST_SHARE * size:
        return None
    group, taken = np.full(matrix.shape[1], -1), list[int]()
    order = np.lexsort((-lengths, ~is_exact))
    for r in order[is_group[order]].tolist():
        bits = matrix.indices[matrix.indptr[r] : matrix.indptr[r + 1]]
        if group[bits].max() < 0:
            group[bits] = len(taken)
            taken.append(r)
    group = group[:size]
    if len(bits := np.flatnonzero(group >= 0)) < _LEAST_SHARE * size:
        return None

    # The longest other row names a bit's bin.
    rank = lengths * len(rows) + np.arange(len(rows))
    rank[taken] = 0
    names = np.zeros(matrix.shape[1], np.int64)
    np.maximum.at(names, matrix.indices, rows.each(rank))
    optional = np.flatnonzero(~is_exact[taken])
    members, owners = np.r_[bits, np.full(len(optional), NONE)], np.r_[group[bits], optional]
    members = members[np.lexsort((np.r_[names[bits] % len(rows), optional * 0 - 1], owners))]
    starts = np.r_[0, np.cumsum(np.bincount(owners))]
    place, is_bit = np.zeros(size, np.int64), members != NONE
    place[members[is_bit]] = np.flatnonzero(is_bit) - starts[group[members[is_bit]]]
    groups = Groups(starts, members, group, place, np.flatnonzero(group < 0))
    return groups, Choices(np.zeros(len(taken), np.int64))


def find_groups(problem: SearchProblem) -> tuple[Groups, Choices] | None:
    """For :meth:`Task.shared`."""
    engine = problem.shared(Engine)
    return None if engine.is_free or problem.shared(find_schedule) else find(engine.reduced)
