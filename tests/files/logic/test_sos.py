import pytest

from tests.files.logic.solving import allowed, lp, where

BOUNDS, KINDS = "-2 <= x <= 2\n -1 <= y <= 0\n z <= 2", "General\n x y z\nBinary\n b\n"
DOMAINS = range(2), range(-2, 3), range(-1, 1), range(3)


def test_one_member_is_not_zero(read):
    cqm, _ = read(lp("", BOUNDS, KINDS + "SOS\n s: S1:: x:1 b:2 y:3 z:4"))
    assert allowed(cqm) == where(lambda *point: sum(map(bool, point)) <= 1, *DOMAINS)


def test_neighbours_are_those_by_weight(read):
    cqm, _ = read(lp("", BOUNDS, KINDS + "SOS\n s: S2:: x:7 b:-1.5 y:30 z:0"))
    assert allowed(cqm) == where(
        lambda b, x, y, z: not (b and (x or y)) and not (z and y), *DOMAINS
    )


def test_a_member_that_cannot_be_zero_excludes_the_rest(read):
    cqm, _ = read(lp("", "1 <= x <= 2\n y <= 1", "General\n x y\nSOS\n S1:: x:1 y:2"))
    assert allowed(cqm) == {(1, 0), (2, 0)}


def test_sets_too_small_to_matter_need_no_bounds(read):
    cqm, _ = read(lp("x + y >= 1", rest="SOS\n S1:: x:1\n S2:: x:1 y:2\n S2::"))
    assert list(cqm.variables) == ["x", "y"]


def test_equal_weights_and_repeated_members(read, refusal):
    with pytest.warns(UserWarning, match="'s' has equal weights"):
        read(lp("", BOUNDS, "SOS\n s: S2:: x:1 y:1 z:1"))
    assert "'s' lists 'x' twice" in refusal(lp("", BOUNDS, "SOS\n s: S1:: x:1 y:2 x:3"))
