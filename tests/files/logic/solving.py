"""Solve what was read with HiGHS, so that these tests judge the reader alone."""

import itertools

import dimod
import highspy
import numpy as np

from dimod_qudit.files import is_auxiliary


def lp(rows="", bounds="", rest="", objective="0 x"):
    return f"Minimize\n {objective}\nSubject To\n {rows}\nBounds\n {bounds}\n{rest}\nEnd\n"


def solve(cqm, costs=None, fixed=None):
    """The least value of the objective, or of these costs, and its point; None if infeasible."""
    highs, columns = highspy.Highs(), {v: i for i, v in enumerate(cqm.variables)}
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    for v, i in columns.items():
        bounds = (
            x if abs(x) < 1e15 else x * np.inf for x in (cqm.lower_bound(v), cqm.upper_bound(v))
        )
        highs.addVariable(*bounds, (costs or cqm.objective.linear).get(v, 0))
        if cqm.vartype(v) is not dimod.REAL:
            highs.setInteger(i)
        if fixed and v in fixed:
            highs.addRow(fixed[v], fixed[v], 1, [i], [1])
    for row in cqm.constraints.values():
        terms, rhs, sense = row.lhs.linear, row.rhs - row.lhs.offset, row.sense.value
        sides = -np.inf if sense == "<=" else rhs, np.inf if sense == ">=" else rhs
        highs.addRow(*sides, len(terms), [columns[v] for v in terms], list(terms.values()))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    point = dict(zip(columns, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue() + (0 if costs else cqm.objective.offset), point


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
