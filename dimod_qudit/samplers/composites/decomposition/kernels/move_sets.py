"""Sets of moves from one point, and what making one does to the rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import routine
from dimod_qudit.search.engine.chains import push
from dimod_qudit.search.engine.tables import State, Tables


class MoveSet(NamedTuple):
    """Move ``k`` adds ``amounts[e]`` to ``variables[e]``, for ``e`` from ``starts[k]`` on."""

    starts: Array
    variables: Array
    amounts: Array

    @classmethod
    def of(cls, matrix: sp.csr_array) -> "MoveSet":
        """A move for each row, with fixed types, so that each kernel is compiled once."""
        starts, variables = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)
        return cls(starts, variables, matrix.data.astype(float))


@routine
def make(
    model: Tables, state: State, moves: MoveSet, k: int, times: float
) -> tuple[int, float, float]:
    """Make a move of any length; ``-times`` takes it back. The gradient stays as it is.

    Returns the changes in the count of broken rows and bounds, in their weighted violation, and
    in the soft rows' price.
    """
    totals = state.totals[0]
    broken, depth = -totals.violated, 0.0
    totals.soft_change = 0.0
    for e in range(moves.starts[k], moves.starts[k + 1]):
        i, amount = moves.variables[e], times * moves.amounts[e]
        variable, x = model.variables[i], state.x[i]
        before = max(variable.lower - x, x - variable.upper, 0.0)
        after = max(variable.lower - x - amount, x + amount - variable.upper, 0.0)
        broken += int(after > 1e-9) - int(before > 1e-9)
        totals.objective_change = 0.0
        cost = push(model, state, np.int64(i), amount)
        depth += after - before + (cost - totals.objective_change)
        totals.steps = totals.changes = 0
        state.x[i] += amount
    return broken + totals.violated, depth - totals.soft_change, totals.soft_change
