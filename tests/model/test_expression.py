import operator
import pickle
from fractions import Fraction

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.model import expression
from tests.model.polynomials import NUMBERS, declared, points, variables

BINARY = [operator.add, operator.sub, operator.mul]
UNARY = [operator.neg, operator.pos, lambda a: a / 4, lambda a: a**2, lambda a: a**0]


@pytest.fixture
def model():
    return declared({"x": "INTEGER", "y": "INTEGER", "b": "BINARY", "s": "SPIN"})


def integers(count, vartype="INTEGER"):
    model = dq.PolynomialModel()
    model.add_variables(vartype, count)
    return model.symbols()


@settings(max_examples=50)
@given(st.data())
def test_arithmetic_is_that_of_numbers_and_changes_no_operand(data):
    vartypes = data.draw(variables())
    point = data.draw(points(vartypes))
    known = list(zip(declared(vartypes).symbols(), map(point.get, vartypes), strict=True))
    for _ in range(6):
        low = st.sampled_from([i for i, (e, _) in enumerate(known) if e.degree <= 4])
        operands = [known[data.draw(low)]]
        operation = data.draw(st.sampled_from(BINARY * 2 + UNARY))
        if operation in BINARY:
            kind = data.draw(st.sampled_from([None, None, float, np.float32, np.array, Fraction]))
            number = data.draw(NUMBERS)
            other = (kind(number), number) if kind else known[data.draw(low)]
            operands.insert(data.draw(st.integers(0, 1)), other)
        known.append(tuple(operation(*side) for side in zip(*operands, strict=True)))
    for made, expected in reversed(known):
        assert made.energy(point) == pytest.approx(expected, rel=1e-12)
        assert all(made.terms.values())


def test_squares_of_bits_and_spins(model):
    x, _, b, s = model.symbols()
    assert (b**5 * s**3 * x**2).terms == {("x", "x", "b", "s"): 1}
    assert (s * b * s).terms == {("b",): 1}
    assert ((x**16 - x**16) * x).terms == {}


def test_division_rounds_once(model):
    assert (5 * model.symbols("x")[0] / 3).terms == {("x",): 5 / 3}


@pytest.mark.parametrize("operation", BINARY)
@pytest.mark.parametrize("symbol", [dimod.Integer("y"), dimod.Binary("b"), dimod.Spin("s")])
def test_dimods_symbols_go_on_either_side(model, operation, symbol):
    (x,), point = model.symbols("x"), {"x": 3, "y": -2, "b": 1, "s": -1}
    theirs = 2 * point[symbol.variables[0]] + 1
    assert operation(x**2, 2 * symbol + 1).energy(point) == operation(9, theirs)
    assert operation(2 * symbol + 1, x**2).energy(point) == operation(theirs, 9)


def test_a_symbol_of_another_type_is_refused(model):
    (x,), (bit,) = model.symbols("x"), declared({"x": "BINARY"}).symbols()
    for other in bit, dimod.Binary("x"), dimod.Real("x"):
        with pytest.raises(ValueError, match="'x' is INTEGER"):
            x * other
    with pytest.raises(ValueError, match="unknown variable 'z'"):
        x + dimod.Integer("z")


def test_numpy_and_sums(model):
    x, y = symbols = model.symbols("x", "y")
    weights, expected = np.array([2, -3]), {("x",): 2, ("y",): -3}
    for total in (
        weights @ symbols,
        np.array(symbols) @ weights,
        sum(weights * symbols),
        dimod.quicksum(w * v for w, v in zip(weights, symbols, strict=True)),
        dimod.quicksum([2 * dimod.Integer("x"), -3 * y]),
    ):
        assert total.terms == expected
    assert (symbols @ np.array([[1, 2], [0, 0]]) @ symbols).terms == {("x", "x"): 1, ("x", "y"): 2}
    for scaled in weights * x, x * weights:
        assert [each.terms for each in scaled] == [{("x",): 2}, {("x",): -3}]
    assert [each.energy({"x": 1}) for each in weights - x] == [1, -4]


def test_a_quicksum_still_belongs_to_its_model(model):
    total = dimod.quicksum(model.symbols("x", "y"))
    (late,) = model.symbols(model.add_variable("BINARY"))
    assert (total * late).degree == 2


@pytest.mark.parametrize("total", [sum, dimod.quicksum])
def test_a_long_sum_copies_each_term_a_few_times(monkeypatch, total):
    merged, sizes = expression._merged, []
    monkeypatch.setattr(
        expression, "_merged", lambda parts: sizes.extend(map(len, parts)) or merged(parts)
    )
    result = total(integers(3000))
    assert len(pickle.loads(pickle.dumps(result)).terms) == 3000
    assert 3000 <= sum(sizes) < 5 * 3000


def test_sums_that_share_a_start_stay_apart():
    *first, a, b = integers(12)
    start = sum(first)
    one, other = start + a, start - b
    assert [len(each.terms) for each in (other, start, one, one + other)] == [11, 10, 11, 12]
    assert (other.terms[11,], one.terms[10,]) == (-1, 1)


def test_comparisons(model):
    x, y = model.symbols("x", "y")
    for comparison, terms, sense, rhs in [
        (x <= np.int64(2), {("x",): 1}, "<=", 2),
        (np.float64(2) <= x, {("x",): 1}, ">=", 2),
        (x == y, {("x",): 1, ("y",): -1}, "==", 0),
        (dimod.Integer("y") >= x, {("x",): 1, ("y",): -1}, "<=", 0),
    ]:
        assert (comparison.lhs.terms, comparison.sense.value, comparison.rhs) == (terms, sense, rhs)
    assert x not in [None, "x"]


@pytest.mark.parametrize("other", ["x", None, 1j, [1, 2], float("nan")])
def test_what_is_no_polynomial_is_refused(model, other):
    with pytest.raises((TypeError, ValueError), match=r"polynomial|finite|term"):
        model.symbols("x")[0] + other


@pytest.mark.parametrize("exponent", [-1, 0.5, 10**9])
def test_bad_exponents(model, exponent):
    with pytest.raises((TypeError, ValueError), match="exponent"):
        model.symbols("x")[0] ** exponent


def test_too_much_is_refused_before_it_is_multiplied_out(monkeypatch):
    many, bits = integers(5000), integers(100, "BINARY")
    left, right, few, some = sum(many[:2500]), sum(many[2500:]), sum(many[:12]), sum(bits)
    monkeypatch.setattr(expression.Domains, "reduced", None)
    for attempt, cause in [
        (lambda: left * right, "5,000,000 terms"),
        (lambda: few**16, "5,000,000 terms"),
        (lambda: some**5, "5,000,000 terms"),
        (lambda: few**17, "degree 17"),
    ]:
        with pytest.raises(dq.SizeLimitError, match=cause):
            attempt()


def test_a_high_power_of_few_bits_is_small():
    assert len((sum(integers(3, "BINARY")) ** 40).terms) == 7
