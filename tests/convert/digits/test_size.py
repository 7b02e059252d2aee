import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.generators import quadratic_knapsack
from tests import strategies
from tests.convert.oracle import ENCODINGS, convert, integers, model_of


def num_terms(model):
    return model.num_variables + model.num_interactions


def assert_limit_holds(cqm, encoding):
    terms = num_terms(convert(cqm, encoding)[0])
    if terms > 1:
        with pytest.raises(SizeLimitError):
            convert(cqm, encoding, max_terms=terms - 1)


@settings(max_examples=40)
@given(strategies.any_cqms(), st.sampled_from(ENCODINGS))
def test_the_estimate_is_never_below_the_count(cqm, encoding):
    assert_limit_holds(cqm, encoding)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
def test_the_estimate_counts_squares_and_products(encoding):
    x, y, z, w = integers("xyzw", 5)
    assert_limit_holds(model_of(w, x + y + z == 7), encoding)
    assert_limit_holds(model_of(w, x * y - z * z == 0), encoding)


@pytest.mark.parametrize("encoding", ["native", "binary", "one-hot"])
def test_the_estimate_is_close_on_a_dense_model(encoding):
    cqm = quadratic_knapsack(10, 7, seed=0)
    model, _ = convert(cqm, encoding, slack_encoding="binary")
    limit = int(1.3 * num_terms(model))
    assert convert(cqm, encoding, slack_encoding="binary", max_terms=limit)[0] == model


@pytest.mark.parametrize("encoding", ["unary", "one-hot", "domain-wall", "bounded-coefficient-2"])
@pytest.mark.parametrize("upper", [10**6, 10**9])
def test_a_vast_model_is_refused_with_an_encoding_that_fits(encoding, upper):
    (x,) = integers("x", upper)
    with pytest.raises(SizeLimitError, match=r"about [\d,]+ terms.*'x'.*use the encoding 'binary'"):
        cqm_to_qubo(model_of(x * x), encoding=encoding)


def test_the_advice_falls_back_to_native_and_then_to_the_bounds():
    x, y = integers("xy", 1000)
    with pytest.raises(SizeLimitError, match="'native' of cqm_to_quio"):
        cqm_to_qubo(model_of(x * y), max_terms=10)
    with pytest.raises(SizeLimitError, match="no encoding fits"):
        cqm_to_quio(model_of(x * y), max_terms=2)
