import operator

import pytest

from tests.files.logic.solving import allowed, lp, reach, where

BOUNDS, KINDS = "-2 <= x <= 3\n y <= 3", "General\n x y\nBinary\n b"
DOMAINS = range(2), range(-2, 4), range(4)
SENSES = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}
ARROWS = {"->": operator.le, "<-": operator.ge, "<->": operator.eq}


@pytest.mark.parametrize("arrow", ARROWS)
@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize(("value", "side"), [(0, 1.5), (1, -1.5), (1, 0.7), (0, 40)])
def test_the_points_are_those_of_the_rule(read, arrow, sense, value, side):
    cqm, _ = read(lp(f"r: b = {value} {arrow} - 1.5 x + 0.5 y {sense} {side}", BOUNDS, KINDS))
    assert allowed(cqm) == where(
        lambda b, x, y: ARROWS[arrow](b == value, SENSES[sense](-1.5 * x + 0.5 * y, side)), *DOMAINS
    )


def test_a_range_with_a_constant_and_its_own_bit(read):
    cqm, _ = read(lp("b=1<->2 <= x + y + 2 b + 1 <= 4", BOUNDS, KINDS))
    assert allowed(cqm) == where(lambda b, x, y: b == (1 <= x + y + 2 * b <= 3), *DOMAINS)


def test_a_row_without_limits_always_holds(read):
    cqm, _ = read(lp("b = 1 <-> x + y <= 1e30", BOUNDS, KINDS))
    assert allowed(cqm) == where(lambda b, x, y: b, *DOMAINS)


def test_a_continuous_row_is_false_only_beyond_a_margin(read):
    with pytest.warns(UserWarning, match="'r' does not move in whole steps"):
        cqm, _ = read(lp("r: b = 1 <-> x >= 3", "x <= 5"))
    assert (reach(cqm, "x", b=0), reach(cqm, "x", b=1)) == ((0, 2.999), (3, 5))


def test_the_switch_becomes_binary_and_the_rows_keep_their_names(read):
    cqm, _ = read(lp("x + y >= -1\n b = 1 -> x <= 1\n same: b = 0 -> x - y = 0", BOUNDS))
    assert cqm.vartype("b").name == "BINARY"
    assert list(cqm.constraints) == ["R0", "R1", "same_lower", "same_upper"]
    assert set(cqm.variables) == set("xyb")
