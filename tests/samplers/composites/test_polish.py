import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from hypothesis import given

import dimod_qudit as dq
from tests import strategies


def composite():
    return dq.PolishComposite(dimod.RandomSampler())


@dimod.testing.load_sampler_bqm_tests(composite)
class TestDimodSuite(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(composite())
        dimod.testing.assert_composite_api(composite())


@given(strategies.any_cqms(max_variables=3))
def test_no_point_gets_worse_and_feasible_ones_end_in_local_minima(cqm):
    raw = strategies.evaluate(cqm)
    polished = dq.PolishComposite.polish(cqm, raw)
    before, after = raw.record, polished.record
    np.testing.assert_allclose(after.raw_energy, before.energy, atol=1e-9)
    np.testing.assert_array_equal(after.raw_is_feasible, before.is_feasible)
    assert after.is_feasible[before.is_feasible].all()
    assert (after.energy <= before.energy + 1e-9)[before.is_feasible].all()

    expected = strategies.evaluate(cqm, (after.sample * 1.0, list(polished.variables))).record
    np.testing.assert_allclose(after.energy, expected.energy, atol=1e-9)
    np.testing.assert_array_equal(after.is_feasible, expected.is_feasible)
    for row in after[before.is_feasible]:
        neighbours = before.is_feasible & ((before.sample != row.sample).sum(axis=1) == 1)
        assert before.energy[neighbours].min(initial=np.inf) >= row.energy - 1e-9


def test_random_points_of_the_papers_problems_are_repaired():
    for cqm in (
        dq.generators.quadratic_knapsack(10, 20, seed=0),
        dq.generators.quadratic_facility_location(4, 3, seed=0),
        dq.generators.quadratic_inventory(6, seed=0),
        dq.generators.quadratic_vehicle_routing(6, 4, seed=0),
    ):
        record = dq.PolishComposite(dimod.RandomSampler()).sample_cqm(cqm, seed=0).record
        assert record.is_feasible.all() and not record.raw_is_feasible.all()


def test_counts_vectors_and_info_are_kept():
    dqim = dq.DQIM.from_arrays([-6], [[1]], 0, -100, 100)
    raw = dimod.SampleSet.from_samples(
        [[50], [50], [3]],
        "INTEGER",
        [0, 0, 0],
        {"note": 1},
        num_occurrences=[2, 1, 4],
        tag=[7, 8, 9],
    )
    polished = dq.PolishComposite.polish(dqim, raw)
    assert polished.record.sample.ravel().tolist() == [3, 3, 3]
    assert polished.record.raw_energy.tolist() == [2200, 2200, -9]
    assert polished.record.num_occurrences.tolist() == [2, 1, 4]
    assert polished.record.tag.tolist() == [7, 8, 9]
    assert polished.info == {"note": 1}


def test_real_variables_get_their_best_values_and_unbounded_ones_are_accepted():
    x, y, r = dimod.Integer("x", upper_bound=9), dimod.Integer("y"), dimod.Real("r", upper_bound=5)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(y - x - r)
    cqm.add_constraint(x + r <= 7.5)
    raw = dimod.SampleSet.from_samples_cqm({"x": 0, "y": 4, "r": 1.25}, cqm)
    assert dq.PolishComposite.polish(cqm, raw).first.energy == -7.5
    assert dq.PolishComposite.polish(cqm, raw, real_step=0.5).first.energy == -7.5


def test_no_samples_give_no_samples():
    cqm = dq.generators.quadratic_knapsack(3, 3, seed=0)
    assert len(dq.PolishComposite(dimod.NullSampler()).sample_cqm(cqm)) == 0


def test_samples_of_another_model_are_refused():
    cqm = dq.generators.quadratic_knapsack(3, 3, seed=0)
    with pytest.raises(ValueError, match="item_0"):
        dq.PolishComposite.polish(cqm, dimod.SampleSet.from_samples({"a": 1}, "BINARY", 0))


def test_real_step_is_checked_first_and_kept_from_a_child_that_has_no_grid():
    class Solver:
        parameters, calls = {}, 0

        def sample_cqm(self, cqm):
            self.calls += 1
            return dimod.SampleSet.from_samples_cqm({"r": 0.25}, cqm)

    cqm, sampler = dimod.ConstrainedQuadraticModel(), dq.PolishComposite(Solver())
    cqm.set_objective(-dimod.Real("r", upper_bound=5))
    for step in (0, {"s": 1}):
        with pytest.raises(ValueError, match="real_step"):
            sampler.sample_cqm(cqm, real_step=step)
    assert sampler.child.calls == 0
    assert sampler.sample_cqm(cqm, real_step=0.5).first.energy == -5
    assert "real_step" in sampler.parameters


@pytest.mark.filterwarnings("error")
def test_real_variables_that_the_samples_lack_are_filled_in():
    n, heat = dimod.Integer("n", upper_bound=12), dimod.Real("heat", upper_bound=99)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(2 * n + 3 * heat)
    cqm.add_constraint(n + heat >= 20.5)
    integers = dimod.SampleSet.from_samples([{"n": 12}], "INTEGER", 0)
    assert dq.PolishComposite.polish(cqm, integers).first.energy == pytest.approx(49.5)
