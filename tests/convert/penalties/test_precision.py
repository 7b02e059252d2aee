import warnings

import dimod
import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from dimod_qudit.exceptions import PrecisionWarning
from tests.convert.oracle import integers, model_of

both = pytest.mark.parametrize("converter", [cqm_to_qubo, cqm_to_quio])


@both
@pytest.mark.parametrize(("upper", "weight"), [(10**6, None), (10, 1e17)])
def test_a_swallowed_objective_is_not_exact(converter, upper, weight):
    x, y = integers("xy", upper)
    with pytest.warns(PrecisionWarning, match="blurs the objective"):
        _, invert = converter(model_of(x - x * y, x + y <= upper), weight)
    assert not invert.is_exact


@both
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 7])
@pytest.mark.slow
def test_while_a_model_is_called_exact_neighbouring_optima_stay_apart(converter, unit):
    verdicts = set()
    for upper in np.geomspace(10, 1e6, 16).astype(int).tolist():
        x, y = integers("xy", upper)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model, invert = converter(model_of(unit * (x - x * y), x + y == upper))
        verdicts.add(invert.is_exact)
        assert len(caught) == (not invert.is_exact)
        for k in range(upper // 2 - 2, upper // 2 + 2) if invert.is_exact else []:
            energy = model.energy(invert.encode({"x": k, "y": upper - k}))
            assert energy == pytest.approx(unit * (k - k * (upper - k)), rel=0, abs=unit / 4)
    assert verdicts == {True, False}


@both
@pytest.mark.filterwarnings("error")
def test_bounds_far_from_zero_cost_no_precision(converter):
    (x, y), a = integers("xy", 10**9 + 4, 10**9), dimod.Binary("a")
    model, invert = converter(model_of(x - y + a, x + y + a == 2 * 10**9 + 5))
    assert invert.is_exact
    assert model.energy(invert.encode({"x": 10**9 + 1, "y": 10**9 + 4, "a": 0})) == -3


@both
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lower", [-7, -3, 3, 6])
@pytest.mark.parametrize("tenths", [1, 7, 27])
def test_terms_that_cancel_in_the_shift_raise_no_doubt(converter, lower, tenths):
    (x,), (y,) = integers("x", 3), integers("y", lower + 2, lower)
    assert converter(model_of(tenths / 10 * x * y - tenths * lower / 10 * x + y))[1].is_exact
