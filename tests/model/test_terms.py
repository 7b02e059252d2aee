import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.model.terms import continuous_model, discrete_model
from tests.model.polynomials import points, terms, value, variables


def bounds_of(model):
    return {v: (model.lower_bound(v), model.upper_bound(v)) for v in model.variables}


@settings(max_examples=30)
@given(st.sampled_from(["BINARY", "SPIN"]), st.data())
def test_a_binary_polynomial_keeps_its_energies(vartype, data):
    vartypes = data.draw(variables([vartype]))
    polynomial = dimod.BinaryPolynomial(data.draw(terms(vartypes)), vartype)
    model, point = discrete_model(polynomial), data.draw(points(vartypes))
    assert model.energy(point) == polynomial.energy(point)
    assert {v: model.vartype(v).name for v in model.variables} == dict.fromkeys(
        polynomial.variables, vartype
    )


@settings(max_examples=30)
@given(st.data())
def test_a_repeated_label_is_a_power(data):
    vartypes = data.draw(variables(["INTEGER"]))
    given, point = data.draw(terms(vartypes)), data.draw(points(vartypes))
    for model in discrete_model(given, (0, 1)), continuous_model(given, 2):
        assert model.energy(point) == value(given, point)
        assert set(model.variables) == {v for term in given for v in term}


def test_bounds_by_label_may_name_more_variables():
    model = discrete_model({("x", "x"): 1}, {"idle": np.array([2, 2]), "x": [-1, 3]})
    assert bounds_of(model) == {"x": (-1, 3), "idle": (2, 2)}


@pytest.mark.parametrize(
    ("polynomial", "bounds", "cause"),
    [
        ({("x",): 1}, None, "'x' needs its least and greatest"),
        ({("x",): 1}, {"y": (0, 1)}, "'x' needs"),
        ({("x",): 1}, np.array(3), "'x' needs"),
        ({("x",): 1}, (2, 1), "upper bound of 'x'"),
        ({("x",): 1}, (0.5, 1), "lower bound of 'x'"),
        ({"xy": 1}, (0, 1), "tuple of labels"),
        ({("x",): np.nan}, (0, 1), "finite"),
        ({("x",) * 17: 1}, (0, 1), "degree 17"),
        (dimod.BinaryPolynomial({"xy": 1}, "SPIN"), (0, 1), "bounds is not a parameter"),
    ],
)
def test_bad_integers(polynomial, bounds, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        discrete_model(polynomial, bounds)


def test_a_quadratic_model_keeps_its_bounds_under_the_sum():
    given = 2 * dimod.Real("a", lower_bound=1, upper_bound=2) - dimod.Real("b", upper_bound=3) + 1
    model = continuous_model(given, 5)
    assert bounds_of(model) == {"a": (1, 2), "b": (0, 3)}
    point = {"a": 1, "b": 0.5}
    assert (model.energy(point), model.violations(point)) == (2.5, {"sum_constraint": 3.5})
    for total in 0.5, 5.1:
        with pytest.raises(dq.InfeasibleError, match="sum_constraint"):
            continuous_model(given, total)


def test_bad_continuous_models():
    with pytest.raises(ValueError, match="'i' is INTEGER"):
        continuous_model(dimod.Real("a") + dimod.Integer("i"))
    with pytest.raises(ValueError, match="sum_constraint must be above 0"):
        continuous_model({("a",): 1}, 0)
