import warnings

import dimod
import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from dimod_qudit.convert.standard_form import StandardForm
from dimod_qudit.exceptions import PrecisionWarning
from dimod_qudit.program import read_cqm
from tests import strategies
from tests.convert.oracle import assert_solves, integers, model_of

x, y, z = integers("xyz", 6)


def standard(cqm):
    return StandardForm.of(read_cqm(cqm), None, False)


@pytest.mark.parametrize("factor", [1, 0.1, 1 / 3, 7e-5, 1e9, np.pi])
def test_any_multiple_of_a_row_gives_the_same_coprime_row(factor):
    rows = standard(model_of(x, factor * (4 * x + 6 * y) <= factor * 37)).program.rows
    assert (rows.matrix.data.tolist(), rows.upper.tolist()) == ([2, 3], [18])


def test_a_sum_that_float64_overshoots_still_holds():
    assert_solves(model_of(-x - 3 * y, 0.1 * x + 0.2 * y <= 0.3))
    assert_solves(model_of(-x - 3 * y, 0.1 * x + 0.2 * y == 0.3))


@pytest.mark.parametrize("seed", range(8))
def test_rounding_admits_no_infeasible_point_and_warns_once(seed):
    u, v, w = np.random.default_rng(seed).uniform(0.5, 1, 3).tolist()
    cqm = model_of(x + y + z, u * x + v * y - w * z <= 6 * u, w * x + u * y + v * z >= 3 * w)
    with pytest.warns(PrecisionWarning, match="'c0', 'c1'.*rounded") as caught:
        _, invert = cqm_to_qubo(cqm)
    assert (len(caught), caught[0].filename, invert.is_exact) == (1, __file__, False)

    form, points = standard(cqm), np.array([list(p.values()) for p in strategies.points(cqm)])
    admitted = form.program.score(form.grid.integers(points))[2]
    truth = strategies.evaluate(cqm).record.is_feasible
    assert not (admitted & ~truth).any()
    assert admitted.sum() >= truth.sum() - 2


def test_an_equality_of_too_many_digits_is_refused_with_a_way_out():
    left = np.pi * x + np.e * y + 2**0.5 * z
    with pytest.raises(ValueError, match=r"equality 'c0'.*two inequalities"):
        cqm_to_qubo(model_of(x, left == 2 * (np.pi + np.e + 2**0.5)))


@pytest.mark.parametrize(("huge", "small"), [(1e8, 1e-6), (1e7, 4e-7), (1e9, 9e-7)])
def test_a_small_coefficient_is_not_taken_for_noise(huge, small):
    (a, b), (wide,) = dimod.Binaries("ab"), integers("w", 1000)
    cqm = model_of(-wide - 2000 * a, huge * a - huge * b + small * wide <= 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PrecisionWarning)
        dqim, invert = cqm_to_quio(cqm)
    infeasible = {"w": 1000, "a": 1, "b": 1}
    assert not cqm.check_feasible(infeasible)
    assert dqim.energy(invert.encode(infeasible)) > -2000


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
def test_a_soft_row_is_priced_in_its_own_units(penalty):
    a, b, c = dimod.Binaries("abc")
    cqm = model_of(a - b + c, soft=[(0.4 * a + 0.8 * b + 1.2 * c <= 0.5, 3, penalty)])
    dqim, invert = cqm_to_quio(cqm)
    for point, energy in strategies.evaluate(cqm).data(["sample", "energy"]):
        assert dqim.energy(invert.encode(point)) == pytest.approx(energy)
    assert invert.penalties == {"s0": 3}
