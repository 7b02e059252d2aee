import pytest

from tests.files.logic.solving import allowed, lp, optimum, reach, solve

POINTS = "(0, 1) (2, 5) (2, 9) (4, 8)"
GUROBI, CPLEX = "General Constraints\n f: y = PWL ( x ) : {}", "Pwl\n f: y = x -3 {} 0.25"


def function(read, form, rows="", bounds="-10 <= x <= 12", points=POINTS):
    return read(lp(rows, f"{bounds}\n y free", form.format(points))).cqm


@pytest.mark.parametrize(("form", "ends"), [(GUROBI, (-19, 4)), (CPLEX, (31, 10))])
def test_values_between_and_beyond_the_points(read, form, ends):
    cqm = function(read, form)
    for x, y in {-10: ends[0], 0.5: 2, 3: 8.5, 12: ends[1]}.items():
        assert reach(cqm, "y", x=x) == (y, y)
    assert reach(cqm, "y", x=2) == (5, 9)


def test_only_cplex_fills_a_jump(read):
    middle = {"x": 2, "y": 6}
    assert solve(function(read, CPLEX), fixed=middle)[1]
    assert not solve(function(read, GUROBI), fixed=middle)[1]
    assert solve(function(read, GUROBI, points="(0, 1) (2, 5) (2, 6) (2, 9) (4, 8)"), fixed=middle)[
        1
    ]


def test_a_limit_on_the_value_bounds_the_argument(read):
    assert reach(function(read, CPLEX, "y <= 13", "x free"), "x") == (-4, 24)


def test_a_function_of_integers_adds_only_integers(read):
    rest = "General\n x y\n" + GUROBI.format("(0, 1) (1, 0) (3, 2)")
    assert allowed(read(lp("", "x <= 3\n y <= 2", rest)).cqm) == {(0, 1), (1, 0), (2, 1), (3, 2)}


def test_a_cost_takes_the_place_of_the_linear_one(read):
    text = lp("", "x <= 3", f"PWLObj\n x: {POINTS}", "10 x + __pwl(x) + 2").replace("Min", "Max")
    with pytest.warns(UserWarning, match="linear one is ignored"):
        assert optimum(read(text)) == pytest.approx(11)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ("(0, 1)", "too few points"),
        ("(0, 1) (2, 2) (1, 3)", "go back in x"),
        ("(0, 1) (2, 2) (2, 3)", "ends in a jump at 2"),
        ("(0, 1) (1e30, 2)", "1e20 or more"),
        ("(0, 1) (1, 2) (3)", "line 9: cannot follow '(3)'"),
        ("(0, 1) (1, 2)", "variable 'x' has no finite bound"),
    ],
)
def test_refusals(refusal, points, cause):
    assert cause in refusal(lp("", "x >= 0\n y free", GUROBI.format(points)))
