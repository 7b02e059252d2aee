"""Linear programs in a graph, as REAL variables and by the simplex method, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.cqm import Allowance, convert_if_possible
from dimod_qudit.nonlinear.search.evaluator import Evaluator
from dimod_qudit.nonlinear.search.problem import NonlinearProblem
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Portfolio
from tests.nonlinear.random_graphs import m, optimization

COSTS, ROOM = np.array([2.0, 3, 5]), np.array([4.0, 5, 7])
STATES = [[np.array(bits)] for bits in itertools.product((0, 1), repeat=3)]
ONLY_MINIMIZED = {
    "optimum": lambda lp: 2 * lp.fun,
    "solution": lambda lp: (lp.x * COSTS).sum(),
}
OTHERWISE = {
    "maximized": lambda lp: -lp.fun,
    "squared": lambda lp: (lp.fun - 25) ** 2,
    "another cost": lambda lp: (lp.x * COSTS[::-1].copy()).sum(),
}


def plants(use, place="bounds"):
    """Three plants that may open, and a demand of 8."""
    model = optimization.Model()
    is_open, c = model.binary(3), model.constant
    given = {"c": c(COSTS), "A": c(np.ones((1, 3))), "b_lb": c([8.0]), "ub": is_open * ROOM}
    if place == "sides":
        given = {"c": c(COSTS), "A_eq": c(np.ones((1, 3))), "b_eq": c([8.0])}
        given |= {"A": c(np.eye(3)), "b_ub": is_open * ROOM, "lb": c(-1)}
    elif place == "matrix":
        given |= {"A": is_open.reshape(1, 3), "ub": c(ROOM)}
    elif place == "costs":
        given["c"] = COSTS + 0.5 * is_open
    lp = m.linprog(**given)
    model.add_constraint(lp.success)
    model.minimize(use(lp) + (is_open * np.array([9, 4, 1])).sum())
    return model


@pytest.mark.parametrize("place", ["bounds", "sides"])
@pytest.mark.parametrize("use", ONLY_MINIMIZED)
def test_an_optimum_that_is_only_minimized_becomes_variables(use, place):
    model = plants(ONLY_MINIMIZED[use], place)
    verdicts = map(Checker(model).judge, STATES)
    least = min(energy for is_feasible, energy, _ in verdicts if is_feasible)
    info = dq.LocalNLSampler().sample(model, time_limit=60).result().info
    assert (info["method"], info["status"]) == ("cqm", "optimal")
    assert info["bound"] == pytest.approx(least)
    with pytest.raises(ValueError, match="cannot convert LinearProgram"):
        dq.nl_to_cqm(model)


@pytest.mark.parametrize(
    ("use", "place"),
    [*((use, "bounds") for use in OTHERWISE), ("optimum", "matrix"), ("optimum", "costs")],
)
def test_any_other_is_solved_after_each_move(use, place):
    checker = Checker(model := plants((OTHERWISE | ONLY_MINIMIZED)[use], place))
    assert convert_if_possible(model, checker.graph, Allowance(reals=True)) is None
    problem = NonlinearProblem(checker, Portfolio([]), Clock())
    evaluator = Evaluator(problem)
    assert not problem.notes
    for state in STATES + STATES[::-2]:
        evaluator.load(state[0] * 1.0)
        (violation, energy), verdict = evaluator.score(), checker.judge(state)
        assert (math.inf if violation else energy) == pytest.approx(verdict.energy)
