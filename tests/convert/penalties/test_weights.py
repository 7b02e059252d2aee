import dimod
import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from tests.convert.oracle import AtMostOneHot, assert_solves, ground_states, integers, model_of

(x, y), (a, b) = integers("xy", 5), dimod.Binaries("ab")


def test_the_papers_weight_ties_so_range_is_strictly_larger():
    cqm = model_of(-3 * a * b, a + b <= 1)
    bqm, invert = cqm_to_qubo(cqm, 3)
    assert not invert.sampleset(ground_states(bqm)).record.is_feasible.all()
    assert not invert.is_exact
    assert assert_solves(cqm, lagrange_multiplier="range")[1].penalties == {"c0": 4}


@pytest.mark.parametrize(("first", "second", "total"), [(0.7, 0.1, 0.8), (0.6, 0.3, 0.9)])
def test_a_weight_above_its_bound_by_a_rounding_error_is_not_exact(first, second, total):
    cqm = model_of(-first * a * b - second * a * b, a + b <= 1)
    assert first + second < total
    assert not cqm_to_qubo(cqm, total)[1].is_exact
    assert cqm_to_qubo(cqm, total + 1e-6)[1].is_exact


def test_one_unit_of_violation_gains_only_the_steepest_slope():
    cqm = model_of(-3 * x - 2 * y, x + y <= 6)
    assert assert_solves(cqm)[1].penalties == {"c0": 3 + 1}
    assert cqm_to_qubo(cqm, "range")[1].penalties == {"c0": 25 + 1}


def test_a_feasible_point_lowers_the_default():
    cqm = model_of(4 * x + y, 2 * x + 3 * y == 12)
    # The row implies y >= 2, so no energy lies more than 2 below this point's.
    informed = assert_solves(cqm, feasible_point={"x": 0, "y": 4})[1].penalties["c0"]
    assert informed == 2 + 1 < cqm_to_qubo(cqm)[1].penalties["c0"]


def test_a_row_that_costs_nothing_still_gets_a_weight_of_the_objectives_size():
    assert assert_solves(model_of(0.5 * x + 0.7 * y, x + y <= 6))[1].penalties == {"c0": 0.5}


@pytest.mark.parametrize("weight", [7, 2.5, np.float32(4), np.int64(3)])
def test_a_number_multiplies_the_square_of_the_scaled_violation(weight):
    dqim, invert = cqm_to_quio(model_of(x + y, 0.5 * x + 0.5 * y == 2.5), weight)
    assert invert.penalties == {"c0": weight}
    assert dqim.energy({"x": 4, "y": 4}) == 8 + weight * 3**2


def test_a_mapping_mixes_the_rules():
    cqm = model_of(-x - y, x + y <= 6, x + 2 * y <= 11, 2 * x + y <= 11)
    _, invert = cqm_to_qubo(cqm, {"c0": 50, "c1": "range"})
    assert invert.penalties == {"c0": 50, "c1": 11, "c2": 2}


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall", AtMostOneHot()], ids=str)
@pytest.mark.parametrize("objective", [-x * x, -x * y, -9 * x, -x * x - 5 * x * y - 0.1 * y])
def test_invalid_words_cannot_profit_from_passing_the_bounds(encoding, objective):
    assert_solves(model_of(objective), encoding)
