import unittest
from concurrent.futures import Future

import dimod
import dimod.testing
import pytest
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver, TabuSampler
from hypothesis import assume, given

import dimod_qudit as dq
from tests import strategies


def composite():
    return dq.EncodingComposite(dimod.ExactSolver())


@dimod.testing.load_sampler_bqm_tests(composite)
class TestDimodSuite(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(composite())
        dimod.testing.assert_composite_api(composite())


def knapsack():
    return dq.generators.quadratic_knapsack(3, 3, seed=0)


@given(strategies.any_cqms(max_variables=3, max_constraints=1))
def test_an_exact_child_gives_the_optimum(cqm):
    assume(dq.cqm_to_qubo(cqm)[0].num_variables <= 14)
    sampleset = dq.EncodingComposite(dimod.ExactSolver()).sample_cqm(cqm)
    assert set(sampleset.variables) == set(cqm.variables)
    assert dq.metrics.best_feasible_energy(sampleset) == pytest.approx(strategies.optimum(cqm))


@given(strategies.dqims(max_variables=3))
def test_an_exact_child_gives_the_ground_state_of_a_dqim(dqim):
    sampleset = dq.EncodingComposite(dimod.ExactSolver(), "domain-wall").sample_dqim(dqim)
    assert sampleset.first.energy == pytest.approx(dqim.energies(strategies.points(dqim)).min())


@pytest.mark.parametrize("child", [SimulatedAnnealingSampler, TabuSampler])
def test_parameters_reach_oceans_samplers(child):
    sampleset = dq.EncodingComposite(child()).sample_cqm(
        knapsack(), num_reads=30, seed=0, lagrange_multiplier="range", encoding="unary"
    )
    assert sampleset.record.num_occurrences.sum() == 30
    assert sampleset.record.is_feasible.any()


def test_initial_states_are_in_the_users_variables():
    best = dq.ExactIntegerSolver().sample_cqm(knapsack(), num_reads=1)
    sampler = dq.EncodingComposite(SteepestDescentSolver())
    assert sampler.sample_cqm(knapsack(), initial_states=best).first.sample == best.first.sample


def test_a_lazy_child_stays_lazy():
    future = Future()

    class Lazy(dimod.ExactSolver):
        def sample(self, bqm):
            self.answer = super().sample(bqm)
            return dimod.SampleSet.from_future(future)

    child = Lazy()
    sampleset = dq.EncodingComposite(child).sample_cqm(knapsack())
    assert not sampleset.done()
    future.set_result(child.answer)
    assert dq.metrics.best_feasible_energy(sampleset) == strategies.optimum(knapsack())


def test_bad_arguments_fail_at_once():
    with pytest.raises(ValueError, match="gray"):
        dq.EncodingComposite(dimod.ExactSolver(), "gray")
    with pytest.raises(TypeError, match="instance"):
        dq.EncodingComposite(dimod.ExactSolver)


@pytest.mark.parametrize("wrap", [lambda device: device, dimod.TrackingComposite])
def test_a_failed_child_leaves_its_finished_samples_decoded(wrap):
    cqm = knapsack()
    with dq.testing.Dirac3Emulator(seed=0) as emulator, pytest.warns(dq.PrecisionWarning):
        emulator.inject("errored", after=1)
        sampler = dq.EncodingComposite(wrap(dq.Dirac3Sampler(emulator.url, emulator.api_token)))
        with pytest.raises(dq.Dirac3Error) as caught:
            sampler.sample_cqm(cqm, num_reads=101).resolve()
    kept = caught.value.sampleset
    assert set(kept.variables) == set(cqm.variables)
    assert kept.record.energy == pytest.approx(cqm.objective.energies(kept))
