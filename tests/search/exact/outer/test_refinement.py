import math

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import dimod_qudit as dq
from dimod_qudit.model.bridge import real_interactions
from dimod_qudit.program import read
from dimod_qudit.search.exact import process
from tests.search.exact.outer.models import claims, enumerated, terms, untidy


@pytest.fixture(autouse=True)
def quick_and_real(monkeypatch):
    """A process for each tiny model would take most of the time."""
    monkeypatch.setattr(process, "start_python", lambda *arguments: None)
    with real_interactions():
        yield


def allowance(cqm, point, share):
    linear, matrix, offset = read(cqm).objective
    return share * abs(point) @ (abs(linear) + abs(matrix) @ abs(point)) + 1e-15 * abs(offset)


@settings(max_examples=15)
@given(st.integers(0, 999))
def test_claims_on_integers_agree_with_enumeration(seed):
    if found := claims(cqm := untidy(seed, most=4)):
        program, optimum = read(cqm), enumerated(cqm)
        status, _, bound = found
        assert bound <= optimum + allowance(cqm, abs(program.upper) + 7, 1e-13)
        assert status != "infeasible" or optimum == math.inf


@settings(max_examples=12)
@given(st.integers(0, 30))
def test_claims_with_reals_agree_with_scip(seed):
    pytest.importorskip("pyscipopt")
    if found := claims(cqm := untidy(seed, reals=0.6, most=3)):
        record = dq.SCIPSolver().sample_cqm(cqm, time_limit=0.2).record
        for point, energy in record[record.is_feasible][["sample", "energy"]][:1]:
            assert found[2] <= energy + allowance(cqm, abs(point) + 1, 1e-6)


def box(vartype, size, upper, lower=0):
    cqm = dimod.CQM()
    cqm.add_variables(vartype, size, lower_bound=lower, upper_bound=upper)
    return cqm


def assert_proven(cqm, optimum):
    assert claims(cqm) == ("optimal", *[pytest.approx(optimum, rel=1e-7, abs=1e-7)] * 2)


@pytest.mark.parametrize("size", [40, 400])
def test_a_projection_on_the_simplex(size):
    target, cqm = np.random.default_rng(0).random(size), box("REAL", size, 1e30)
    cqm.set_objective(terms(np.eye(size), target, 0 * target))
    cqm.add_constraint_from_iterable([(v, 1) for v in range(size)], "==", 1)
    level = brentq(lambda t: np.maximum(target - t, 0).sum() - 1, 0, 1)
    assert_proven(cqm, (np.minimum(target, level) ** 2).sum())


def test_an_ellipsoid_without_bounds():
    rng, cqm = np.random.default_rng(1), box("REAL", 4, 1e30, -1e30)
    factor, cost = rng.normal(size=(6, 4)), rng.normal(size=4)
    cqm.set_objective(enumerate(cost))
    cqm.add_constraint_from_iterable(terms(-factor.T @ factor, 0 * cost, 0 * cost), ">=", -1e8)
    assert_proven(cqm, -1e4 * math.sqrt(cost @ np.linalg.solve(factor.T @ factor, cost)))


@pytest.mark.parametrize("upper", [10**4, 9e14, 2**53 - 1])
def test_integers_with_far_bounds(upper):
    matrix = np.array([[280, -160, 0.03], [-160, 100, -0.016], [0.03, -0.016, 9e-6]])
    linear, cqm = np.array([-275.2, 225.8, -0.0217]), box("INTEGER", 3, upper, -4)
    cqm.set_objective(terms(matrix, 0 * linear, linear))
    points = np.mgrid[-4:3, -4:3, -4:3000].reshape(3, -1).T
    optimum = ((points @ matrix + linear) * points).sum(axis=1).min()
    _, energy, bound = claims(cqm)
    assert optimum - 1e-3 <= bound <= optimum + 1e-9
    assert energy == pytest.approx(optimum)


def test_a_singular_square_of_bits_and_an_unbounded_real():
    cqm, x, a, b = dimod.CQM(), dimod.Real("x"), *dimod.Binaries("ab")
    cqm.set_objective((x + 3 * a + 5 * b - 9) ** 2 + x + 2 * a + b)
    assert_proven(cqm, 3.75)  # a = b = 1, and x = 0.5


def test_a_square_beside_a_product_of_bits_and_a_concave_term():
    cqm, (a, b) = dimod.CQM(), dimod.Binaries("ab")
    x, y = dimod.Integer("x", upper_bound=1000), dimod.Integer("y", lower_bound=-3, upper_bound=9)
    cqm.set_objective((x - 40.3) ** 2 - 7 * a * b + a * x - 2 * y * y + 11 * y + x * b / 10)
    assert_proven(cqm, enumerated(cqm))


def test_soft_rows_with_quadratic_penalties():
    rng, cqm = np.random.default_rng(2), box("BINARY", 10, 1)
    cqm.set_objective(enumerate(-rng.integers(1, 30, 10)))
    for sense in "<=", "==":
        row = enumerate(rng.integers(1, 20, 10))
        cqm.add_constraint_from_iterable(row, sense, 30, weight=0.25, penalty="quadratic")
    assert_proven(cqm, enumerated(cqm))


def test_a_nearly_convex_model_gets_a_close_bound_and_no_proof():
    cqm = box("REAL", 2, 1000, -1000)
    cqm.set_objective([(0, 0, 1), (0, 1, -2), (1, 1, 1 - 1e-8), (0, 1), (1, -1)])
    status, energy, bound = claims(cqm)
    assert bound <= -0.25 - 1e-8 * 1000**2 <= bound + 0.01
    assert status != "optimal" or energy == pytest.approx(-0.26)


def test_a_ball_that_holds_no_integer_point():
    cqm = box("INTEGER", 3, 1000, -1000)
    cqm.add_constraint_from_iterable(
        terms(np.eye(3) + 0.1, np.full(3, 0.5), np.zeros(3)), "<=", 0.7
    )
    assert claims(cqm)[0] == "infeasible"


def test_an_unbounded_model_gets_no_bound():
    cqm, (x, y) = dimod.CQM(), dimod.Reals("xy")
    cqm.set_objective((x - y) ** 2 - x)
    assert claims(cqm)[::2] == ("time_limit", -math.inf)


def test_the_hybrid_ends_with_the_proof(monkeypatch):
    monkeypatch.undo()
    cqm, (x, y) = dimod.CQM(), dimod.Integers("xy")
    cqm.set_objective((x - 2 * y - 0.25) ** 2 + (y - 700) ** 2)
    result = dq.LocalHybridSampler().sample_cqm(cqm, time_limit=600, num_threads=1)
    assert (result.info["status"], result.first.sample) == ("optimal", {"x": 1400, "y": 700})
