import dimod
import pytest

from dimod_qudit.files import is_auxiliary, read_model
from tests.files.logic.solving import lp, reach, solve

FUNCTIONS = "General Constraints\n"
PARTS = "x - p + n = 0\n y - p - n = 0", "SOS\n parts: S1:: p:1 n:2"
SELECTED = "y - x >= 0\n y >= 2\n a + b = 1\n a = 1 -> y - x <= 0\n b = 1 -> y <= 2"


@pytest.mark.parametrize("none", ["inf", "1e10", "1e30", "1e9"])
@pytest.mark.parametrize(
    ("rows", "rest", "expected"),
    [
        (*PARTS, (0, 7)),
        (SELECTED, "", (2, 5)),
        ("b = 0 -> y - x = 1\n b = 1 -> y + x = 0", "", (-6, 7)),
        ("b = 1\n b = 1 -> y - 2 x = 0", "", (-14, 10)),
        ("p - n - x = -1", FUNCTIONS + " n = MIN ( x , 0 )\n y = ABS ( p )", (0, 4)),
    ],
)
def test_bounds_cross_the_logic(read, none, rows, rest, expected):
    # The last indicator needs both bounds of y.
    rows += "\n last: c = 1 -> y = 1\n -7 <= x <= 5"
    bounds = f"x free\n -{none} <= y <= {none}\n p <= {none}\n n <= {none}"
    cqm, _ = read(lp(rows, bounds, rest))
    assert reach(cqm, "y") == expected
    assert max(abs(b) for row in cqm.constraints.values() for b in row.lhs.linear.values()) < 30


def test_bounds_follow_a_chain_that_is_listed_backwards(read):
    rows = "\n ".join(f"d{t} - s{t} = 1" for t in range(60))
    functions = "\n ".join(f"s{t + 1} = MAX ( d{t} , 0 )" for t in reversed(range(60)))
    cqm, _ = read(lp(rows, "s0 <= 2\n s60 free", FUNCTIONS + functions))
    assert reach(cqm, "s60") == (60, 62)


def test_bounds_come_from_quadratic_rows_too(read):
    rows = "disc: [ x ^ 2 + z ^ 2 ] <= 16\n " + PARTS[0]
    cqm, _ = read(lp(rows, "x free", PARTS[1]))
    cqm.remove_constraint("disc")
    assert reach(cqm, "y") == pytest.approx((0, 4), abs=0.02)


def test_a_row_that_gives_the_bound_is_kept(read):
    cqm, _ = read(lp("b = 0 -> x <= 2\n b = 1 -> x <= 9"))
    assert (reach(cqm, "x", b=0), reach(cqm, "x", b=1)) == ((0, 2), (0, 9))


def test_a_fixed_switch_needs_no_bound(read):
    cqm, _ = read(lp("a - b = 1\n a = 1 -> x - y <= 2\n b = 1 -> x <= 0"))
    assert reach(cqm, "x", y=5) == (0, 7)


@pytest.mark.parametrize("upper", [1e5, 1e9, 1e13])
@pytest.mark.filterwarnings("ignore:.*needs a big M of")
def test_a_big_m_does_not_widen_the_tolerance(read, upper):
    cqm, _ = read(lp("b = 1 -> x <= 0.1", f"x <= {upper}"))
    bits = dict.fromkeys(filter(is_auxiliary, cqm.variables), 0)
    assert cqm.check_feasible({"b": 1, "x": 0.1, **bits})
    for value in 0, 1:
        assert not cqm.check_feasible({"b": 1, "x": 0.10001, **dict.fromkeys(bits, value)})
    assert cqm.check_feasible({"b": 0, "x": upper, **dict.fromkeys(bits, 1)})


@pytest.mark.parametrize(
    ("rows", "bounds", "rest", "cause"),
    [
        ("r: b = 1 -> x <= 2", "", "", "constraint 'r' needs a big M, but variable 'x' has no"),
        ("b = 1 -> x - y <= 2", "x <= 1\n y free", "", "'y' has no finite lower bound"),
        ("b = 1 -> x <= 2", "x <= 1e10", "General\n x", "'x' has no finite upper bound"),
        ("b = 1 -> 1e9 x <= 2", "x <= 1e9", "", "1e15 or more; narrow the bounds of 'x'"),
        ("", "x >= 2", "Semis\n x", "'x' has no finite upper bound"),
        (PARTS[0], "x free", PARTS[1], "or bound what it is tied to: 'x'"),
        ("y >= 0", "x free", FUNCTIONS + " y = NORM ( 1 ) ( x )", "'x'"),
    ],
)
def test_a_missing_bound_is_named(refusal, rows, bounds, rest, cause):
    assert cause in refusal(lp(rows, bounds, rest))


def test_a_huge_m_gets_a_warning(read):
    with pytest.warns(UserWarning, match=r"'r' needs a big M of 1e\+09.* bounds of 'y'$"):
        read(lp("r: b = 1 -> x + y <= 2\n b = 1 -> y <= 5", "x <= 1\n y <= 1e9"))


def test_an_infeasible_model_is_read_and_keeps_its_one_conflict(read):
    cqm, _ = read(lp("low: x <= 3\n high: x >= 5\n b = 1 -> x <= 1"))
    assert solve(cqm)[0] is None
    cqm.remove_constraint("low")
    assert reach(cqm, "x")[0] == 5


def test_labels_are_distinct_and_survive_saving(read, tmp_path):
    sets = "SOS\n s: S1:: x:1 y:2\n s: S1:: x:1 _logic:2"
    cqm, _ = read(lp("s: x + y + _logic <= 4", rest=sets))
    assert list(cqm.constraints) == [
        "s",
        "s:choice",
        "s:choice_2",
        "s:x",
        "s:y",
        "s:x_2",
        "s:_logic",
    ]
    (path := tmp_path / "saved.cqm").write_bytes(cqm.to_file().read())
    assert [v for v in read_model(path).variables if not is_auxiliary(v)] == ["x", "y", "_logic"]
    assert [cqm.vartype(v) for v in cqm.variables if is_auxiliary(v)] == [dimod.BINARY] * 4
