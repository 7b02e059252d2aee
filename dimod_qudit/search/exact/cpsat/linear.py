"""A mixed-integer linear program in the whole numbers that CP-SAT takes."""

from contextlib import suppress
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model.quadratic import Array, fold, row_of_entries
from dimod_qudit.program import steps
from dimod_qudit.program.presolve.bounds import narrowed
from dimod_qudit.search.exact.highs.linear import Linear

#: No sum may pass this, so that float64 still counts it exactly.
LARGEST = 2**52
# How far a variable without a bound may go.
_FURTHEST = 1e7
# A continuous variable gets at least so many steps, and a rounded coefficient at most so many.
_STEPS, _PRECISION = 1e4, 1e6


class WholeLinear:
    """Each column counts steps of a grid, and each row is scaled to whole numbers.

    Args:
        unit: The user's energy for one of the program's, in which the costs may be decimals.

    Attributes:
        text: The model, in the text format of protocol buffers.
        is_exact: Whether it has just the program's points and energies.
        size: The number of its variables.
    """

    def __init__(self, linear: Linear, unit: float = 1.0) -> None:
        self._linear, problem, program = linear, linear.problem, linear.program
        self.size, sides = len(problem["cost"]), np.array([problem[f"row_{e}"] for e in _ENDS])
        matrix, box = linear.matrix, _box(linear)
        centre = np.clip(0, *box)
        lower, upper = np.clip(box, centre - _FURTHEST, centre + _FURTHEST)
        is_fine = _needs_fractions(matrix, sides, lower, upper) & (problem["is_integer"] == 0)
        finest = 10 ** np.floor(np.log10(np.clip((upper - lower) / _STEPS, 1e-9, 0.1)))
        self._step = step = np.where(is_fine, finest, 1.0)
        self._box = np.array([np.ceil(lower / step - 1e-9), np.floor(upper / step + 1e-9)])
        self._box[1] = self._box.max(axis=0)

        reach, data = abs(self._box).max(axis=0), matrix.data * step[matrix.indices]
        scale, data, error = _scaled(matrix.indptr, data, reach[matrix.indices])
        # Half a step of a grid lets an equality hold; a linear program sets the true values.
        room = 0.499 * fold(np.maximum, matrix.indptr, abs(data) * is_fine[matrix.indices], 0)
        room += np.minimum(error, 0.499 * fold(np.minimum, matrix.indptr, abs(data), np.inf))
        low, high = np.clip(sides * scale, -2 * LARGEST, 2 * LARGEST)
        low, high = np.ceil(low - room - 1e-6), np.floor(high + room + 1e-6)
        priced = np.flatnonzero(problem["cost"])
        (cost_scale,), costs, (drift,) = _scaled(
            np.array([0, len(priced)]), (problem["cost"] * step * unit)[priced], reach[priced]
        )
        self._scale = cost_scale * unit
        self.is_exact = bool(
            problem["is_integer"].all()
            and program.rows.hard.all()
            and not (program.rows.tolerance.any() or error.any() or drift)
            and np.array_equal(box, [lower, upper])
        )
        columns, numbers = matrix.indices.tolist(), _whole(data)
        rows = zip(pairwise(matrix.indptr.tolist()), _whole(low), _whole(high), strict=True)
        lines = [f"variables{{domain:{ends}}}" for ends in _whole(self._box.T)]
        lines += [
            f"constraints{{linear{{vars:{columns[a:b]} coeffs:{numbers[a:b]} domain:{ends}}}}}"
            for (a, b), *ends in rows
        ]
        lines += [f"objective{{vars:{priced.tolist()} coeffs:{_whole(costs)}}}"] * bool(len(priced))
        self.text = "\n".join(lines)

    def values(self, point: Array) -> Array:
        """CP-SAT's nearest values for a point of the program."""
        return np.clip(np.rint(self._linear.lifted(point) / self._step), *self._box)

    def point(self, values: Array) -> Array:
        """The inverse of :meth:`values`."""
        return self._linear.projected(values * self._step)

    def energy(self, objective: float) -> float:
        """The program's, for a value of CP-SAT's objective."""
        return float(self._linear.problem["offset"] + objective / self._scale)


_ENDS = "lower", "upper"


def _box(linear: Linear) -> Array:
    """The columns' bounds, with those that the rows imply where a variable has none."""
    box, program = np.array([linear.problem[end] for end in _ENDS]), linear.program
    own = box[:, : len(program.variables)]
    if np.isinf(own).any():
        with suppress(InfeasibleError):
            lower, upper = narrowed(program)
            own[:] = np.where(np.isinf(own), [np.floor(lower), np.ceil(upper)], own)
    return box


@np.errstate(all="ignore")
def _needs_fractions(matrix: sp.csr_array, sides: Array, lower: Array, upper: Array) -> Array:
    """Which columns could take a fraction at a vertex, as far as each of their rows tells."""
    given = np.nan_to_num(sides, posinf=0, neginf=0).T
    table = sp.csr_array(sp.hstack([matrix, sp.csr_array(given)], format="csr"))
    step = steps.decimal_steps(table.indptr, abs(table.data))[0][row_of_entries(matrix)]
    is_odd = ~(abs(matrix.data) <= 1.001 * step)
    return (np.bincount(matrix.indices, is_odd, len(lower)) > 0) | (lower % 1 + upper % 1 > 0)


@np.errstate(all="ignore")
def _scaled(indptr: Array, data: Array, reach: Array) -> tuple[Array, Array, Array]:
    """Each row's factor, its whole coefficients, and how far their rounding can move it."""
    size, counts = abs(data), np.diff(indptr)
    most = LARGEST / fold(np.add, indptr, size * np.maximum(reach, 1), 1e-300)
    scale = 1 / steps.decimal_steps(indptr, size)[0]
    rounded = np.minimum(most, _PRECISION / fold(np.minimum, indptr, size, np.inf))
    scale = np.where(counts > 0, np.where(scale <= most, scale, rounded), 1)
    scaled = data * scale.repeat(counts)
    misses = abs(scaled - np.rint(scaled))
    return (
        scale,
        np.rint(scaled),
        fold(np.add, indptr, reach * misses * (misses > 1e-15 * abs(scaled)), 0),
    )


def _whole(values: Array) -> list[int]:
    return values.astype(np.int64).tolist()
