"""The descent of REAL variables in products, on problems whose optimum is known."""

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.program import read
from dimod_qudit.search.exact.reals import RealSolver


def descended(model, start):
    program = read(model)
    (energy,), _, (is_feasible,) = program.score(RealSolver(program).descended(np.array([start])))
    assert is_feasible
    return energy


@pytest.mark.parametrize("size", [4, 150])
@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_a_linear_cost_on_a_quartic_ball_from_outside_it(size, scale):
    model = dq.PolynomialModel()
    model.add_variables("REAL", size, lower_bound=-3 * scale, upper_bound=3 * scale)
    model.set_objective({(i,): 7 / scale for i in range(size)})
    model.add_constraint({(i,) * 4: scale**-4 for i in range(size)}, "<=", size)
    start = scale * np.random.default_rng(0).uniform(-3, 3, size)
    assert descended(model, start) == pytest.approx(-7 * size, rel=1e-6)


def test_dependent_equalities_a_soft_row_and_an_integer_that_stays():
    model = dq.PolynomialModel()
    model.add_variables("REAL", "xy", upper_bound=9)
    model.add_variable("INTEGER", "n", upper_bound=9)
    x, y, n = model.symbols()
    model.set_objective(-n * x * y)
    for factor in 1, 2, -3:
        model.add_constraint(factor * (x + y) == 4 * factor)
    model.add_constraint(x <= 1, weight=3, penalty="quadratic")
    assert descended(model, [0.1, 0.2, 3]) == pytest.approx(-3 * 1.5 * 2.5 + 3 * 0.25)
