"""An augmented Lagrangian with a multiplier and a weight for each row.

A row with the left side ``r`` costs ``weight / 2 * (r + multiplier / weight - t)**2``, where ``t``
is the nearest value that the row allows. While a row presses on one side, ``t`` is that side and
needs no slack. The multiplier carries the objective's pull, so the weight can stay small.
"""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program, Rows
from dimod_qudit.samplers.adaptive.box import Box

K = dict(k0=1.0, grow=2.0, grow0=2.5, decay=0.7, margin=0.1, mgrow=1.5, L=6, rmin=2, fine=3, SL=12, top=0.5, hi=0.5, eq=2.0)


class Lagrangian:
    """The penalties of a program with integer rows and variables from 0."""

    def __init__(self, program: Program) -> None:
        self._program, rows = program, program.rows
        self._least, self._most = rows.activity_bounds(program.lower, program.upper)
        width = np.minimum(rows.upper, self._most) - np.maximum(rows.lower, self._least)
        self._narrow = rows.hard & (width == 1)  # these have an exact penalty without a slack
        self._wide = rows.hard & (width > 1)
        self._width = width
        self.multipliers, self.weights = np.zeros(len(rows)), np.ones(len(rows))
        self._stiffness = np.full(len(rows), K["k0"]) * np.where(self._wide, 1, K["eq"])
        self._caution = np.full(len(rows), K["margin"])
        self._lower, self._upper, self._stride = rows.lower, rows.upper, np.ones(len(rows))

    def model(self, centre: Array, box: Box, slack_levels: int) -> tuple[Quadratic, Box, Array]:
        """The function of the offsets from ``centre``, and the box and centre with their slacks."""
        program, rows = self._program, self._program.rows
        slopes, activity = _jacobian(rows, centre), rows.activities(centre[None])[0]
        objective = program.objective.shifted(centre)
        self._rescale(objective, slopes, box.step)

        aim = activity + self.multipliers / self.weights
        target = np.clip(aim, self._lower, self._upper)
        ends = [slopes.multiply(end - centre) for end in (box.lower, box.upper)]
        least = aim + np.ravel(ends[0].minimum(ends[1]).sum(axis=1))
        most = aim + np.ravel(ends[0].maximum(ends[1]).sum(axis=1))
        idle = (least >= self._lower) & (most <= self._upper)
        is_pressed = (target != aim) & (self.multipliers != 0)
        slack = np.flatnonzero(~idle & ~is_pressed & ~self._narrow & (self._width > 0))
        low, high = (np.clip(end, self._lower, self._upper)[slack] for end in (least, most))
        room = Box.between(low, high, slack_levels)
        room = room._replace(levels=np.ceil(room.levels))

        roots = np.array([target, target]) - aim
        pair = np.array([np.maximum(rows.lower, self._least), np.minimum(rows.upper, self._most)])
        roots[:, self._narrow] = (pair - activity)[:, self._narrow]
        columns = sp.csr_array((-np.ones(len(slack)), (slack, np.arange(len(slack)))), (len(rows), len(slack)))
        matrix = sp.csr_array(sp.hstack([slopes, columns]))
        halves = self.weights * ~idle / 2
        squares = sp.csr_array(matrix.T @ matrix.multiply(halves[:, None]))
        penalty = Quadratic(-(halves * roots.sum(axis=0)) @ matrix, squares)
        objective = objective.plus(_curvature(rows, self.multipliers))
        function = objective.padded(matrix.shape[1]).plus(penalty)
        return function, box.joined(room), np.r_[centre, target[slack]]

    def merits(self, points: Array) -> Array:
        """The augmented Lagrangian at each point."""
        return self._program.objective.energies(points) + self._residuals(points) ** 2 @ self.weights / 2

    def learn(self, points: Array, counts: Array, is_coarse: bool, any_feasible: bool) -> None:
        """Move the multipliers to the pull that the samples show, and stiffen what gave way."""
        rows = self._program.rows
        merits = self.merits(points)
        order = np.argsort(merits)
        best = order[np.cumsum(counts[order]) - counts[order] < K["top"] * counts.sum()]
        shares = counts[best] / counts[best].sum()
        pull = self.weights * (shares @ self._residuals(points[best]))
        limit = np.where(rows.squared | self._narrow, 0, rows.weight)
        self.multipliers = np.clip(pull, -limit, limit)

        misses = rows.violations(points[best]) * rows.hard
        feasible = shares @ ~misses.any(axis=1)
        gave_way = shares @ (misses > is_coarse * self._stride / 2)
        if feasible > K["hi"]:
            self._stiffness[~self._wide] *= K["decay"]
            self._caution *= K["decay"]
        else:
            growth = (K["grow"] if any_feasible else K["grow0"]) ** (gave_way / max(gave_way.max(initial=0), 1e-9))**0.5 if False else (K["grow"] if any_feasible else K["grow0"]) ** np.sqrt(gave_way)
            self._stiffness *= growth
            self._caution *= K["mgrow"] ** (shares @ (misses > 0))

    def _residuals(self, points: Array) -> Array:
        aims = self._program.rows.activities(points) + self.multipliers / self.weights
        return aims - np.clip(aims, self._lower, self._upper)

    def _rescale(self, objective: Quadratic, slopes: sp.csr_array, step: Array) -> None:
        """Make a typical step out of a row cost about a typical step of the objective."""
        rows = self._program.rows
        costs = (np.abs(objective.linear) + np.abs(objective.matrix.diagonal()) * step) * step
        typical = costs.sum() / max(np.count_nonzero(costs), 1) or 1.0
        members = (slopes != 0).astype(float)
        count = np.maximum(members @ (step > 0), 1)
        self._stride = np.maximum(np.sqrt(slopes.power(2) @ step**2 / count), 1)
        weights = self._stiffness * (members @ costs / count + typical) / 2 / self._stride**2
        self.weights = np.where(rows.squared & ~rows.hard, 2 * rows.weight, weights)
        # Samples scatter around their aim, so an inequality aims a little inside.
        margin = np.minimum(self._caution * self._stride, self._width / 4) * self._wide
        self._lower, self._upper = rows.lower + margin, rows.upper - margin


def _jacobian(rows: Rows, point: Array) -> sp.csr_array:
    """The slopes of the rows at a point; a quadratic row is taken as its tangent there."""
    return sp.csr_array(rows.substituted(point, np.ones(len(point))).matrix[:, : len(point)])


def _curvature(rows: Rows, multipliers: Array) -> Quadratic:
    """The part of ``multipliers @ rows`` that the tangents leave out."""
    size = rows.num_variables
    return Quadratic.from_terms(np.zeros(size), *rows.pairs.T, (multipliers @ rows.matrix)[size:], 0)
