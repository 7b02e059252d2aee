import pytest

from tests.files.logic.solving import allowed, lp, reach


@pytest.mark.parametrize(
    ("bounds", "values"), [("2 <= x <= 4", [0, 2, 3, 4]), ("-1 <= x <= 1", [-1, 0, 1])]
)
@pytest.mark.parametrize("kinds", ["General\n x\nSemi-Continuous\n x x", "Semi-Integer\n x"])
def test_zero_or_within_the_bounds(read, bounds, values, kinds):
    assert allowed(read(lp("", bounds, kinds)).cqm) == {(x,) for x in values}


@pytest.mark.parametrize(
    ("bounds", "values", "doubt"),
    [("-3 <= x <= -2", [-3, -2, 0], "below 0"), ("3 <= x <= 2", [0], "only 0")],
)
def test_odd_bounds_get_a_warning(read, bounds, values, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert allowed(read(lp("", bounds, "Semi-Integer\n x")).cqm) == {(x,) for x in values}


def test_a_row_may_give_the_upper_bound(read):
    cqm, _ = read(lp("2 x + y <= 15\n x + y >= 1", "x >= 5", "Semis\n x"))
    assert reach(cqm, "x", y=0) == (5, 7.5) and reach(cqm, "x", y=6) == (0, 0)
