"""Solve what was read with SciPy, so that these tests judge the reader alone."""

import itertools

import dimod
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from dimod_qudit.files import is_auxiliary


def lp(rows="", bounds="", rest="", objective="0 x"):
    return f"Minimize\n {objective}\nSubject To\n {rows}\nBounds\n {bounds}\n{rest}\nEnd\n"


def solve(cqm, costs=None, fixed=None):
    """The least value of the objective, or of these costs, and its point; None if infeasible."""
    labels, fixed = list(cqm.variables), fixed or {}
    matrix, sides = np.zeros((len(cqm.constraints) + 1, len(labels))), [(0, 0)]
    for row, constraint in zip(matrix[1:], cqm.constraints.values(), strict=True):
        row[:] = [constraint.lhs.linear.get(v, 0) for v in labels]
        rhs, sense = constraint.rhs - constraint.lhs.offset, constraint.sense.value
        sides.append((-np.inf if sense == "<=" else rhs, np.inf if sense == ">=" else rhs))
    lower = np.array([max(cqm.lower_bound(v), fixed.get(v, -np.inf)) for v in labels], float)
    upper = np.array([min(cqm.upper_bound(v), fixed.get(v, np.inf)) for v in labels], float)
    if (lower > upper + 1e-7).any():
        return None, None
    lower = np.minimum(lower, upper)
    result = milp(
        [(costs or cqm.objective.linear).get(v, 0) for v in labels],
        constraints=LinearConstraint(matrix, *np.transpose(sides)),
        integrality=[cqm.vartype(v) is not dimod.REAL for v in labels],
        bounds=Bounds(
            np.where(lower < -1e15, -np.inf, lower), np.where(upper > 1e15, np.inf, upper)
        ),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    if result.status == 2:
        return None, None
    point = dict(zip(labels, result.x.tolist(), strict=True))
    return result.fun + (0 if costs else cqm.objective.offset), point


def optimum(problem):
    value, _ = solve(problem.cqm)
    return value and value * (-1 if problem.sense == "max" else 1)


def reach(cqm, v, **fixed):
    """The least and the greatest value of a variable, to four places."""
    least, most = (solve(cqm, {v: sign}, fixed)[0] for sign in (1, -1))
    return None if least is None else (round(least, 4), round(-most, 4))


def allowed(cqm):
    """The feasible values of the file's own variables, by name, if all variables are whole."""
    labels = list(cqm.variables)
    assert dimod.REAL not in map(cqm.vartype, labels)
    values = [range(int(cqm.lower_bound(v)), int(cqm.upper_bound(v)) + 1) for v in labels]
    points = np.array(list(itertools.product(*values)), float)
    for row in cqm.constraints.values():
        excess = row.lhs.energies((points, labels)) - row.rhs
        excess = {"<=": excess, ">=": -excess, "==": abs(excess)}[row.sense.value]
        points = points[excess < 1e-9]
    own = sorted(v for v in labels if not is_auxiliary(v))
    return set(map(tuple, points[:, list(map(labels.index, own))].tolist()))


def where(rule, *values):
    return {point for point in itertools.product(*values) if rule(*point)}
