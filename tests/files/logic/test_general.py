import pytest

from tests.files.logic.solving import allowed, lp, where

VALUES = range(-2, 2), range(-1, 3), range(-3, 5)


@pytest.mark.parametrize(
    ("function", "rule"),
    [
        ("MAX ( u , v , 1 )", lambda u, v: max(u, v, 1)),
        ("max(u,v, -1e100)", max),
        ("MIN ( u , v , -1 )", lambda u, v: min(u, v, -1)),
        ("MIN ( u , u )", lambda u, v: u),
        ("ABS ( u )", lambda u, v: abs(u)),
        ("NORM ( 1 ) ( u , v )", lambda u, v: abs(u) + abs(v)),
        ("NORM ( Inf ) ( u ,\n v )", lambda u, v: max(abs(u), abs(v))),
    ],
)
def test_functions_of_numbers(read, function, rule):
    rest = f"General\n u v x\nGeneral Constraints\n x = {function}"
    cqm, _ = read(lp("", "-2 <= u <= 1\n -1 <= v <= 2\n -3 <= x <= 4", rest))
    for v in cqm.variables:
        if cqm.upper_bound(v) > 4:
            cqm.set_upper_bound(v, 4)  # so that the parts of a norm can be listed
    assert allowed(cqm) == where(lambda u, v, x: x == rule(u, v), *VALUES)


@pytest.mark.parametrize(("function", "rule"), [("AND", all), ("OR", any)])
def test_functions_of_bits_make_their_variables_binary(read, function, rule):
    rest = f"General Constraints\n x = {function} ( a , b , c , a )"
    cqm, _ = read(lp("a + b + c >= 0", rest=rest))
    assert allowed(cqm) == where(lambda *bits: bits[-1] == rule(bits[:-1]), *[range(2)] * 4)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        ("EXP ( u )", "line 8: the general constraint EXP is not supported"),
        ("POLY ( 1 u ^ 2 + 2 u )", "POLY is not supported"),
        ("NORM ( 0 ) ( u )", "NORM 0 is not supported"),
        ("ABS ( u , x )", "give it one operand"),
        ("MAX ( )", "one operand or more"),
        ("AND ( u , 1 )", "cannot take 1"),
        ("MAX ( u , inf )", "cannot take inf"),
        ("MAX ( 2 u , 0 )", "'2 u' is neither a variable nor a number"),
        ("ABS ( -u )", "'-u' is neither"),
        ("ABS ( u ) + 1", "line 8: cannot follow"),
        ("ABS ( u ) + ABS ( u )", "line 8: "),
    ],
)
def test_refusals(refusal, function, cause):
    assert cause in refusal(lp("", "u <= 1", f"General Constraints\n x = {function}"))
