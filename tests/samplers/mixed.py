"""Random models with REAL variables, and their optima by enumeration and SciPy's linprog."""

import itertools

import dimod
import numpy as np
from scipy.optimize import linprog


class Mixed:
    """Three integers and three reals in four rows, of which the last may be soft.

    Some reals have no bound on one side or on both; a row around each keeps the optimum finite.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        ends = [(0, 4.5), (0, 1e30), (-1e30, 1e30), (-2.25, 3)]
        self.bounds = [ends[k] for k in rng.integers(4, size=3)]
        self.cost, self.product = rng.integers(-9, 10, 6) / 2, int(rng.integers(-2, 3))
        self.matrix = rng.integers(-4, 5, (4, 6)) * rng.choice([1, 0.5, 0.1], (4, 1))
        self.is_equality = np.r_[rng.random() < 0.5, False, False, False]
        planted = np.r_[rng.integers(2, size=3), rng.integers(0, 12, 3) / 4]
        room = np.r_[0, rng.integers(0, 4, 3)]
        self.weight = rng.choice([None, 1.5])
        self.sides = self.matrix @ planted + room - [0, 0, 0, 3 * (self.weight is not None)]

        x = [dimod.Binary(0), dimod.Integer(1, upper_bound=2), dimod.Integer(2, upper_bound=2)]
        for i, (lower, upper) in enumerate(self.bounds):
            x.append(dimod.Real(3 + i, lower_bound=lower, upper_bound=upper))
        self.cqm = cqm = dimod.CQM()
        unit = 10.0 ** rng.choice([0, 0, -12, 12])
        self.unit, objective = unit, self._sum(self.cost, x) + self.product * x[0] * x[1]
        cqm.set_objective(unit * objective)
        for k, (row, side) in enumerate(zip(self.matrix, self.sides, strict=True)):
            scale = 10.0 ** rng.choice([0, 0, -12, -5, 6, 12])
            weight = self.weight * unit / scale if k == 3 and self.weight else None
            sense = "==" if self.is_equality[k] else "<="
            cqm.add_constraint_from_model(
                self._sum(scale * row, x), sense, scale * side, weight=weight
            )
        for real in x[3:]:
            cqm.add_constraint(real <= 50)
            cqm.add_constraint(real >= -50)

    @staticmethod
    def _sum(biases, x):
        return dimod.quicksum(float(bias) * v for bias, v in zip(biases, x, strict=True))

    def best_with(self, integers):
        """The least energy with these integers, in units of ``unit``; infinite if there is none."""
        matrix = np.c_[self.matrix[:, 3:], [0, 0, 0, -1]]
        sides, equal = self.sides - self.matrix[:, :3] @ integers, self.is_equality
        bounds = [*np.clip(self.bounds, -50, 50), (0, None if self.weight else 0)]
        rows = np.r_[matrix, -matrix[equal]], np.r_[sides, -sides[equal]]
        result = linprog(np.r_[self.cost[3:], self.weight or 0], *rows, bounds=bounds)
        if not result.success:
            return np.inf
        return result.fun + self.cost[:3] @ integers + self.product * integers[0] * integers[1]

    def optimum(self):
        return min(map(self.best_with, itertools.product(range(2), range(3), range(3))))
