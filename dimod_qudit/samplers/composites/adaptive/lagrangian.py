"""An augmented Lagrangian with a multiplier and a weight for each row.

A row with the left side ``r`` costs ``weight / 2 * (r + multiplier / weight - t)**2``, where ``t``
is the nearest value that the row allows. While an inequality is tight, ``t`` is that side and
needs no slack. The multiplier carries the objective's pull, so the weight can stay small.
"""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program, Rows
from dimod_qudit.samplers.composites.adaptive.box import Box

# Factors on a row's weight: after a round that was mostly feasible, and when the row gave way.
_RELIEF, _GROWTH, _GROWTH_UNTIL_FEASIBLE = 0.7, 2.0, 2.5
# Samples scatter around their aim, so an inequality aims this share of a step inside.
_CAUTION, _CAUTION_GROWTH = 0.1, 1.5
_CHANGING = "multipliers", "weights", "_stiffness", "_caution", "_lower", "_upper", "_stride"


class Lagrangian:
    """The penalties of a program with integer rows and variables from 0."""

    def __init__(self, program: Program) -> None:
        self._program, rows = program, program.rows
        least, most = rows.activity_bounds(program.lower, program.upper)
        self._sides = np.array([np.maximum(rows.lower, least), np.minimum(rows.upper, most)])
        self._width = self._sides[1] - self._sides[0]
        # No integer lies between sides that are 1 apart, so these have an exact penalty.
        self._narrow = rows.hard & (self._width == 1)
        self._wide = rows.hard & (self._width > 1)
        self._stiffness = np.where(self._wide, 1.0, 2.0)
        self._caution = np.full(len(rows), _CAUTION)
        self._lower, self._upper, self._stride = rows.lower, rows.upper, np.ones(len(rows))
        self.multipliers, self.weights = np.zeros(len(rows)), np.ones(len(rows))

    def model(self, centre: Array, box: Box, slack_levels: int) -> tuple[Quadratic, Box, Array]:
        """The function of the offsets from ``centre``; the box and centre with their slacks."""
        rows, objective = self._program.rows, self._program.objective.shifted(centre)
        slopes, activity = _tangents(rows, centre), rows.activities(centre[None])[0]
        self._rescale(objective, slopes, box.step)

        aim = activity + self.multipliers / self.weights
        target = np.clip(aim, self._lower, self._upper)
        reach = aim + _extremes(slopes, box.lower - centre, box.upper - centre)
        allowed = np.clip(reach, self._lower, self._upper)
        is_idle = (allowed == reach).all(axis=0)
        is_pressed = (target != aim) & (self.multipliers != 0)
        loose = np.flatnonzero(~is_idle & ~is_pressed & ~self._narrow & (self._width > 0))
        slacks = Box.between(allowed[0, loose], allowed[1, loose], slack_levels)

        columns = -sp.csr_array(sp.eye(len(rows)))[:, loose]
        matrix = sp.csr_array(sp.hstack([slopes, columns]))
        roots = np.where(self._narrow, self._sides - activity, target - aim)
        halves = self.weights * ~is_idle / 2
        squares = sp.csr_array(matrix.T @ matrix.multiply(halves[:, None]))
        penalty = Quadratic(-(halves * roots.sum(axis=0)) @ matrix, squares)
        objective = objective.plus(_curvature(rows, self.multipliers)).padded(matrix.shape[1])
        return objective.plus(penalty), box.joined(slacks), np.r_[centre, target[loose]]

    def merits(self, points: Array) -> Array:
        """The augmented Lagrangian at each point."""
        penalties = self._residuals(points) ** 2 @ self.weights / 2
        return self._program.objective.energies(points) + penalties

    def learn(self, points: Array, counts: Array, is_coarse: bool, any_feasible: bool) -> None:
        """Move the multipliers to the pull that the better half of the samples show."""
        rows, order = self._program.rows, np.argsort(self.merits(points))
        better = order[np.cumsum(counts[order]) - counts[order] < counts.sum() / 2]
        points, shares = points[better], counts[better] / counts[better].sum()
        limit = np.where(rows.squared | self._narrow, 0, rows.weight)
        self.multipliers = np.clip(self.weights * (shares @ self._residuals(points)), -limit, limit)

        misses = rows.violations(points) * rows.hard
        if shares @ ~misses.any(axis=1) > 1 / 2:
            self._stiffness *= _RELIEF
            self._caution *= _RELIEF
        else:
            # On a coarse grid, no weight can prevent a miss of half a step.
            gave_way = shares @ (misses > is_coarse * self._stride / 2)
            self._stiffness *= (
                (_GROWTH if any_feasible else _GROWTH_UNTIL_FEASIBLE) ** gave_way**0.5
            )
            self._caution *= _CAUTION_GROWTH ** (shares @ (misses > 0))
        self._stiffness, self._caution = np.clip([self._stiffness, self._caution], 1e-9, 1e9)

    def state(self) -> dict[str, Array]:
        """The arrays that change from round to round."""
        return {name.lstrip("_"): getattr(self, name) for name in _CHANGING}

    def restore(self, state: dict[str, Array]) -> None:
        """Go back to a :meth:`state`."""
        for name in _CHANGING:
            setattr(self, name, state[name.lstrip("_")].reshape(len(self._program.rows)))

    def _residuals(self, points: Array) -> Array:
        aims = self._program.rows.activities(points) + self.multipliers / self.weights
        return aims - np.clip(aims, self._lower, self._upper)

    def _rescale(self, objective: Quadratic, slopes: sp.csr_array, step: Array) -> None:
        """Make a typical step out of a row cost about a typical step of the objective."""
        rows = self._program.rows
        costs = (np.abs(objective.linear) + np.abs(objective.matrix.diagonal()) * step) * step
        typical = costs.sum() / max(np.count_nonzero(costs), 1) or 1.0
        members = (slopes != 0).astype(float)
        count = np.maximum(members @ (1.0 * (step > 0)), 1)
        self._stride = np.maximum(np.sqrt(slopes.power(2) @ step**2 / count), 1)
        weights = self._stiffness * (members @ costs / count + typical) / 2 / self._stride**2
        self.weights = np.where(rows.squared & ~rows.hard, 2 * rows.weight, weights)
        margin = np.minimum(self._caution * self._stride, self._width / 4) * self._wide
        self._lower, self._upper = rows.lower + margin, rows.upper - margin


def _tangents(rows: Rows, point: Array) -> sp.csr_array:
    """The slopes of the rows at a point. A quadratic row thus needs no product variables."""
    return sp.csr_array(rows.substituted(point, np.ones(len(point))).matrix[:, : len(point)])


def _curvature(rows: Rows, multipliers: Array) -> Quadratic:
    """The part of ``multipliers @ rows`` that the tangents leave out."""
    size = rows.num_variables
    biases = (multipliers @ rows.matrix)[size:]
    u, v = rows.pairs.T
    return Quadratic.from_terms(np.zeros(size), u, v, biases, offset=0)


def _extremes(slopes: sp.csr_array, lower: Array, upper: Array) -> Array:
    """The least and the greatest of ``slopes @ x`` over a box."""
    middle, half = slopes @ (lower + upper) / 2, abs(slopes) @ (upper - lower) / 2
    return np.array([middle - half, middle + half])
