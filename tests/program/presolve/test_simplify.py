"""Smaller models for free: dropped and merged rows, and slacks that are narrow or absent."""

import dimod
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from dimod_qudit.convert import cqm_to_quio
from tests import strategies
from tests.convert.oracle import (
    MOST_STATES,
    assert_solves,
    ground_states,
    integers,
    model_of,
    num_states,
)

(x, y), (a, b, c) = integers("xy", 5), dimod.Binaries("abc")


def slack_levels(cqm, **options):
    dqim, _ = assert_solves(cqm, "native", **options)
    return [dqim.num_levels(v) for v in dqim.variables if v not in cqm.variables]


def test_redundant_rows_and_bounds_need_no_penalty():
    dqim, invert = cqm_to_quio(model_of(-x - y, x + y <= 10, 2 * x <= 7))
    assert invert.penalties == {"c0": 0, "c1": 0}
    assert (list(dqim.variables), dqim.upper_bound("x")) == (["x", "y"], 3)


@pytest.mark.parametrize(
    ("rows", "levels"),
    [
        ([x + y <= 6], [7]),
        ([x + y >= 7], [4]),
        ([10 * x + 10 * y <= 65], [7]),
        ([x + y == 6], []),
        ([x + y <= 6, x + y >= 4], [3]),
        ([x + y <= 6, -0.5 * x - 0.5 * y <= -2, 3 * x + 3 * y <= 21], [3]),
        ([x + y <= 6, x + y >= 5], []),
        ([x + y <= 6, x + y >= 6], []),
    ],
)
def test_slacks_have_their_tightest_range(rows, levels):
    assert slack_levels(model_of(-x * y + x, *rows)) == levels


@pytest.mark.parametrize(
    "row", [a + b + c <= 1, 3 * a + 4 * b + 5 * c <= 6, a - b <= 0, 2 * a - 7 * b <= 1, a + b >= 1]
)
@pytest.mark.parametrize("objective", [-a - b - c, -2 * a + b + 0 * c, a + b - a * c])
def test_at_most_one_and_implications_need_no_slack(row, objective):
    assert slack_levels(model_of(objective, row)) == []


def test_a_row_with_room_for_two_is_no_clique():
    assert slack_levels(model_of(-a - b - c, 3 * a + 4 * b + 5 * c <= 7)) == [8]


@pytest.mark.parametrize("label", ["c0", "c1"])
def test_a_merged_row_answers_to_either_label(label):
    cqm = model_of(-x * y, x + y <= 7, x + y >= 4)
    assert slack_levels(cqm, slack_encoding={label: "unary"}) == [2, 2, 2]
    assert cqm_to_quio(cqm, {label: 99})[1].penalties == {"c0": 99, "c1": 99}


@pytest.mark.parametrize("row", [x + y <= 6, -x - y >= -6])
def test_unbalanced_penalties_have_no_slack_and_are_inexact(row):
    dqim, invert = cqm_to_quio(model_of(-x * y, row), unbalanced=True)
    assert (list(dqim.variables), invert.is_exact) == (["x", "y"], False)
    assert invert(ground_states(dqim).first.sample) == {"x": 3, "y": 3}


def test_unbalanced_leaves_rows_without_slacks_exact():
    assert slack_levels(model_of(-x * y - a - b, x + y == 6, a + b <= 1), unbalanced=True) == []


@pytest.mark.parametrize("big", [1e4, 1e9, 1e12])
def test_a_big_m_costs_no_more_than_the_bound_that_it_stands_for(big):
    assert slack_levels(model_of(3 * a - x, x - big * a <= 0)) == [6]
    assert slack_levels(model_of(3 * a - x, big * a - 0.1 * x >= 0)) == [6]


@given(
    strategies.any_cqms(max_variables=3, max_constraints=2, discrete=False),
    st.sampled_from([1e4, -1e4, -1e9]),
    st.integers(1, 2),
    st.integers(-3, 3),
)
def test_rows_with_a_big_m_switch_keep_their_optima(cqm, big, upper, price):
    cqm.add_variable("INTEGER", "on", upper_bound=upper)
    cqm.objective.add_linear("on", price)
    for row in cqm.constraints.values():
        if row.sense.value != "==" and not row.lhs.is_soft():
            term = big if row.sense.value == "<=" else -big
            row.lhs.add_linear("on", term)
            row.lhs.offset -= term * upper * (big > 0)
    assume(num_states(cqm_to_quio(cqm)[0]) <= MOST_STATES)
    assert_solves(cqm, "native")
