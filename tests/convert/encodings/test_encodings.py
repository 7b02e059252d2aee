import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from dimod_qudit.convert.encodings import (
    Binary,
    BoundedCoefficient,
    Code,
    Encoding,
    Radix,
    as_encoding,
)
from tests.convert.oracle import ENCODINGS, integers, model_of


class Always(Encoding):
    def __init__(self, given):
        self.given = given

    def code(self, span):
        return self.given


@pytest.mark.parametrize("encoding", list(map(as_encoding, ENCODINGS)), ids=str)
def test_the_valid_words_are_exactly_the_span(encoding):
    for span in [*range(2, 70), 127, 128, 242, 243]:
        code, values = encoding.code(span), np.arange(span + 1)
        words = code.words(values)
        assert code.fault(span) is None
        assert np.array_equal(words @ code.weights, values)
        assert ((words >= 0) & (words < code.levels)).all()
        if code.penalty is None:
            assert code.weights @ (code.levels - 1) == span
        else:
            assert not code.penalty.energies(words).any()
        terms = 0 if code.penalty is None else code.penalty.matrix.count_nonzero()
        assert encoding.size(span) == (len(code), terms)


def test_a_power_of_two_takes_one_more_bit_than_its_logarithm():
    assert [len(Binary().code(2**k)) for k in range(1, 50)] == list(range(2, 51))


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("binary", [1, 2, 4, 5]),
        ("arithmetic", [1, 2, 3, 4, 2]),
        ("bounded-coefficient-3", [1, 2, 3, 3, 3]),
        ("native", [1]),
    ],
)
def test_weights_for_twelve(name, weights):
    assert as_encoding(name).code(12).weights.tolist() == weights


@pytest.mark.parametrize("cap", range(1, 12))
def test_no_weight_passes_the_cap(cap):
    for span in range(2, 50):
        code = BoundedCoefficient(cap).code(span)
        assert (code.fault(span), code.weights.max() <= cap) == (None, True)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Radix(1), "levels"),
        (lambda: as_encoding("radix-0"), "levels"),
        (lambda: BoundedCoefficient(0), "cap"),
        (lambda: Code([1, -1]), "weights"),
        (lambda: Code([1.5]), "weights"),
        (lambda: Code([1], 1), "levels"),
        (lambda: Code([1], overshoot=-1), "overshoot"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(ValueError, match=f"{message} must be"):
        build()


def at_most_one(size, price=1):
    return np.zeros(size), price * np.tri(size, k=-1), 0


@pytest.mark.parametrize(
    ("span", "code", "message"),
    [
        (4, Code([1, 2, 4]), "largest word has the value 7"),
        (4, Code([1, 3]), "no word has the value 2"),
        (3, Code([1, 2, 3], penalty=at_most_one(3, 0.5)), "at least 1 on all others"),
        (3, Code([1, 2, 3], penalty=at_most_one(3), overshoot=0.1), "overshoot must be at least"),
        (3, Code([1, 3], penalty=at_most_one(2)), "does not reach every value"),
        (3, Code([1], 4, penalty=at_most_one(1)), "two levels"),
        (20, Code([1] * 20, penalty=at_most_one(20)), "must be 0 on the words"),
        (20, Code([1] * 15, penalty=at_most_one(15, 0)), "does not reach every value"),
    ],
)
def test_a_faulty_code_is_refused(span, code, message):
    with pytest.raises(ValueError, match=f"cannot encode 0 to {span}.*{message}"):
        cqm_to_qubo(model_of(integers("x", span)[0]), encoding=Always(code))


def test_an_encoding_must_return_a_code():
    with pytest.raises(TypeError, match="must return a Code, not a list"):
        cqm_to_qubo(model_of(integers("x", 3)[0]), encoding=Always([1, 2]))


def test_a_long_code_of_wide_digits_cannot_enter_a_product():
    (x,), (y,) = integers("x", 140), integers("y", 1)
    with pytest.raises(ValueError, match=r"variable 'x'.*a constraint multiplies it"):
        cqm_to_quio(model_of(-x - y, x * y <= 5), encoding={"x": Always(Code([1] * 70, 3))})
