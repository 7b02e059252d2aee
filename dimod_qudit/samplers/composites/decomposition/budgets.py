"""Long rows that many moves share, priced by an augmented Lagrangian.

Moves that each respect such a row are exchanges, and only a few of all exchanges fit in a round.
Moves that ignore it are single steps, which the child can pair up in any way.
"""

import numpy as np
import scipy.optimize
import scipy.sparse as sp
import scipy.special

from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.decomposition.neighbourhood import MoveNeighbourhood

_SHORTEST = 6
# The dual function is smoothed over this share of the mean cost.
_SMOOTHING = 0.1


def find_budgets(around: MoveNeighbourhood) -> Array:
    """The long linear rows that hold, and of which several variables have a part."""
    rows, activity = around.program.rows, around.activity
    holds = np.maximum(rows.lower - activity, activity - rows.upper) <= rows.tolerance
    found = np.flatnonzero(holds & (np.diff(rows.matrix.indptr) >= _SHORTEST) & (rows.weight > 0))
    if not len(found):
        return found
    # A product or a REAL variable rules a row out.
    parts = np.where(around.program.is_real, np.nan, around.centre > around.lower)
    holders = (rows.matrix[found] != 0) @ np.r_[parts, np.full(len(rows.pairs), np.nan)]
    return found[holders > 2]


class Budgets:
    """The rows at the indices ``shared``, which the neighbourhood's moves ignore from now on."""

    def __init__(self, around: MoveNeighbourhood, shared: Array) -> None:
        rows, activity = around.program.rows, around.activity[shared]
        self._matrix = rows.matrix[shared][:, : rows.num_variables]
        below, above = rows.lower[shared] - activity, rows.upper[shared] - activity
        # A row is priced at its nearer side, and turned so that this is its upper one.
        is_upper = above <= -below
        self._sign = np.where(is_upper, 1.0, -1.0)
        self._slack = np.maximum(np.where(is_upper, above, -below), 0)
        self._is_equality = below == above
        self._multipliers = np.zeros(len(shared))
        around.release(shared)

    def price(self, moves: sp.csr_array, costs: Array) -> Array:
        """Set multipliers at which the moves that pay fit the budgets; return each one's charge."""
        loads, scale = self._loads(moves), float(np.abs(costs).mean()) or 1.0
        norms = _mean_of_entries(abs(loads))
        norms[norms == 0] = 1
        scaled, slack = sp.csr_array(loads.multiply(1 / norms)), self._slack / norms
        transposed = scaled.T.tocsr()

        def negated_dual(multipliers: Array) -> tuple[float, Array]:
            gains = -(costs / scale + scaled @ multipliers) / _SMOOTHING
            value = _SMOOTHING * np.logaddexp(0, gains).sum() + slack @ multipliers
            return value, slack - transposed @ scipy.special.expit(gains)

        bounds = scipy.optimize.Bounds(np.where(self._is_equality, -100, 0), 100)
        found = scipy.optimize.minimize(
            negated_dual, np.zeros(len(norms)), jac=True, bounds=bounds, options={"maxiter": 30}
        )
        self._multipliers = found.x * scale / norms
        return loads @ self._multipliers

    def penalty(self, moves: sp.csr_array, strength: float) -> tuple[Array, Array]:
        """The gradient and Hessian of the squared misses of the budgets that bind.

        A miss by one typical move costs about ``strength``.
        """
        binds = np.flatnonzero(self._is_equality | (self._multipliers > 0))
        loads, slack = self._loads(moves)[:, binds], self._slack[binds]
        typical = np.sqrt(_mean_of_entries(loads.multiply(loads)))
        weights = strength / np.where(typical > 0, typical * (typical + slack), np.inf)
        hessian = sp.csr_array(loads.multiply(2 * weights)) @ loads.T
        return loads @ (-2 * weights * slack), hessian.toarray()

    def _loads(self, moves: sp.csr_array) -> sp.csr_array:
        """How much of each budget each move takes."""
        return sp.csr_array((moves @ self._matrix.T).multiply(self._sign))


def _mean_of_entries(matrix: sp.csr_array) -> Array:
    """By column, over the entries that are not zero."""
    return np.ravel(matrix.sum(axis=0)) / np.maximum(np.ravel((matrix != 0).sum(axis=0)), 1)
