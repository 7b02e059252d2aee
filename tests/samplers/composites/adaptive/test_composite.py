import copy
import unittest
import warnings

import dimod
import dimod.testing
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings

import dimod_qudit as dq
from dimod_qudit.testing.device import NoisyDevice
from tests import strategies

knapsack = dq.generators.quadratic_knapsack


def composite():
    return dq.AdaptivePenaltyComposite(dimod.ExactSolver())


@dimod.testing.load_sampler_bqm_tests(composite)
class TestDimodSuite(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(composite())
        dimod.testing.assert_composite_api(composite())


class Child(dimod.Sampler):
    """Counts its calls, and raises ``error`` at the third."""

    parameters, properties = {"num_reads": [], "seed": []}, {}

    def __init__(self, sampler, error=None):
        self.sampler, self.error, self.models = sampler, error, []

    def sample(self, bqm, **parameters):
        self.models.append(bqm)
        if self.error and len(self.models) == 3:
            raise self.error
        return self.sampler.sample(bqm, **parameters)


@settings(max_examples=40)
@given(strategies.any_cqms())
def test_samples_are_in_bounds_and_scored_as_dimod_does(cqm):
    before = copy.deepcopy(cqm)
    sampler = dq.AdaptivePenaltyComposite(SimulatedAnnealingSampler())
    found = sampler.sample_cqm(cqm, 3, num_reads=4, num_sweeps=20, seed=0, resolution=50)
    for v, column in zip(found.variables, found.record.sample.T, strict=True):
        assert set(column) <= set(strategies.values(cqm, v))
    expected = strategies.evaluate(cqm, (found.record.sample * 1.0, list(found.variables))).record
    np.testing.assert_allclose(found.record.energy, expected.energy, atol=1e-9)
    np.testing.assert_array_equal(found.record.is_feasible, expected.is_feasible)
    assert cqm.is_equal(before)


@pytest.mark.parametrize(
    ("cqm", "share"),
    [
        (knapsack(5, 5, seed=7), 0.97),
        (knapsack(20, 20, seed=7), 0.97),
        (dq.generators.quadratic_facility_location(4, 3, seed=7), 0.8),
        (dq.generators.quadratic_inventory(5, seed=7), 0.8),
        (dq.generators.quadratic_vehicle_routing(6, 4, seed=7), 0.8),
    ],
)
@pytest.mark.slow
def test_the_emulated_device_gets_models_that_it_resolves(cqm, share):
    with dq.testing.Dirac3Emulator(seed=0, free_tier=True) as emulator, warnings.catch_warnings():
        warnings.simplefilter("error", dq.PrecisionWarning)
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        found = dq.AdaptivePenaltyComposite(device).sample_cqm(cqm, num_reads=20)
    rounds = found.info["rounds"]
    assert len(emulator.jobs) == len(found.info["job_ids"]) == len(rounds) == 8
    assert found.info["emulated"] and found.record.num_occurrences.sum() == 160
    assert found.info["device_seconds"] == pytest.approx(sum(r["device_seconds"] for r in rounds))
    for number, entry in enumerate(rounds):
        own = found.filter(lambda row, number=number: row.round == number)
        assert entry["feasible_share"] == pytest.approx(dq.metrics.feasible_share(own))
        assert entry["coefficient_range"] <= 200
        assert len(entry["weights"]) == len(cqm.constraints)
    best = dq.metrics.best_feasible_energy(dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=0))
    assert dq.metrics.relative_objective(dq.metrics.best_feasible_energy(found), best) >= share


@pytest.mark.filterwarnings("ignore:none of the device")
def test_a_model_past_the_level_budget_gets_a_coarser_grid():
    cqm = knapsack(200, 1000, seed=0)
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        with pytest.raises(dq.SizeLimitError):
            device.sample_cqm(cqm)
        found = dq.AdaptivePenaltyComposite(device).sample_cqm(cqm, max_rounds=2)
    assert [entry["levels"] <= 949 for entry in found.info["rounds"]] == [True, True]


@pytest.mark.parametrize("rounds", [1, 2, 11])
def test_max_rounds_caps_the_calls(rounds):
    child = Child(dimod.RandomSampler())
    found = dq.AdaptivePenaltyComposite(child).sample_cqm(
        knapsack(4, 9, seed=0), rounds, num_reads=3
    )
    assert len(child.models) == rounds and len(found) == 3 * rounds


def test_without_the_childs_samples_there_are_none():
    sampler = dq.AdaptivePenaltyComposite(dimod.NullSampler())
    assert len(sampler.sample_cqm(knapsack(3, 3, seed=0))) == 0


@pytest.mark.parametrize("error", [RuntimeError("lost"), KeyboardInterrupt()])
def test_a_failed_round_keeps_the_earlier_ones(error):
    sampler = dq.AdaptivePenaltyComposite(Child(dimod.RandomSampler(), error))
    with pytest.raises(type(error)) as caught:
        sampler.sample_cqm(knapsack(4, 9, seed=0), num_reads=3)
    assert sorted(caught.value.sampleset.record["round"]) == [0, 0, 0, 1, 1, 1]
    assert list(caught.value.sampleset.variables) == [f"item_{i}" for i in range(4)]


def test_a_constant_model_costs_no_call():
    cqm, child = dimod.ConstrainedQuadraticModel(), Child(dimod.RandomSampler())
    cqm.set_objective(3 * dimod.Integer("x", lower_bound=2, upper_bound=2))
    assert dq.AdaptivePenaltyComposite(child).sample_cqm(cqm).first.energy == 6
    assert not child.models


def test_the_box_closes_in_on_a_wide_range():
    dqim = dq.DQIM.from_arrays([-2 * 123_456], [[1]], 0, -(10**6), 10**6)
    found = dq.AdaptivePenaltyComposite(dimod.ExactSolver()).sample_dqim(dqim, max_rounds=12)
    assert found.first.sample == {0: 123_456}


def test_a_time_limit_reaches_the_child():
    sampler = dq.AdaptivePenaltyComposite(SimulatedAnnealingSampler())
    found = sampler.sample_cqm(knapsack(9, 9, seed=0), time_limit=0.1, num_reads=10**5)
    assert 1 <= len(found) < 10**5


@pytest.mark.parametrize("name", ["max_rounds", "resolution", "time_limit"])
def test_a_bad_parameter_is_named_before_any_call(name):
    child = Child(dimod.RandomSampler())
    with pytest.raises(ValueError, match=name):
        dq.AdaptivePenaltyComposite(child).sample_cqm(knapsack(3, 3, seed=0), **{name: 0})
    assert not child.models


@pytest.mark.parametrize("wrap", [lambda device: device, dq.PolishComposite])
@pytest.mark.parametrize("fault", ["errored", "malformed"])
@pytest.mark.parametrize("whole_rounds", [0, 1])
def test_a_failed_round_keeps_its_finished_jobs(wrap, fault, whole_rounds):
    cqm = knapsack(4, 9, seed=0)
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        emulator.inject(fault, after=2 * whole_rounds + 1)
        sampler = dq.AdaptivePenaltyComposite(
            wrap(dq.Dirac3Sampler(emulator.url, emulator.api_token))
        )
        with pytest.raises(dq.Dirac3Error) as caught:
            sampler.sample_cqm(cqm, num_reads=101)
    kept = caught.value.sampleset
    assert kept.record.num_occurrences.sum() == 101 * whole_rounds + 100
    assert len(kept.info["rounds"]) == whole_rounds + 1
    np.testing.assert_allclose(kept.record.energy, cqm.objective.energies(kept))
    assert caught.value.job_ids == kept.info["job_ids"] == [job.job_id for job in emulator.jobs]


def test_partial_samples_of_other_variables_do_not_hide_the_error():
    error = RuntimeError("lost")
    error.sampleset = dimod.SampleSet.from_samples({"other": 1}, "BINARY", 0)
    sampler = dq.AdaptivePenaltyComposite(Child(dimod.RandomSampler(), error))
    with pytest.raises(RuntimeError, match="lost"):
        sampler.sample_cqm(knapsack(4, 9, seed=0), num_reads=3)
    assert len(error.sampleset) == 6


@pytest.mark.parametrize("wrap", [lambda device: device, dimod.TrackingComposite])
@pytest.mark.parametrize("limit", [{"total_levels": 20}, {"variables_by_degree": (10, 10)}])
def test_rounds_fit_the_device_whenever_two_levels_each_do(wrap, limit):
    limits = dq.Device("small", **limit)
    with dq.testing.Dirac3Emulator(seed=0, device=limits) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token, limits)
        sampler = dq.AdaptivePenaltyComposite(wrap(device))
        with pytest.raises(dq.SizeLimitError, match=r"11 free variables.* small takes 10;"):
            sampler.sample_cqm(knapsack(11, 20, seed=0))
        assert emulator.jobs == []
        for size in (5, 10):
            assert len(sampler.sample_cqm(knapsack(size, 20, seed=0), 3).info["rounds"]) == 3


@pytest.mark.parametrize("kind", [np.uint8, np.int32, np.int64])
def test_numpy_seeds_act_as_python_ones(kind):
    sampler, cqm = dq.AdaptivePenaltyComposite(dimod.RandomSampler()), knapsack(3, 9, seed=0)
    assert sampler.sample_cqm(cqm, seed=kind(7)) == sampler.sample_cqm(cqm, seed=7)


@pytest.mark.parametrize("time_bins", [False, True])
@pytest.mark.slow
def test_the_rounds_do_well_under_both_kinds_of_noise(time_bins):
    pytest.importorskip("pyscipopt")
    shares = []
    for seed in range(4):
        cqm = dq.generators.quadratic_inventory(4, seed=20 + seed)
        sampler = dq.AdaptivePenaltyComposite(NoisyDevice(time_bins=time_bins, seed=seed))
        found = dq.metrics.best_feasible_energy(sampler.sample_cqm(cqm, num_reads=20))
        best = dq.metrics.best_feasible_energy(dq.SCIPSolver().sample_cqm(cqm))
        shares.append(dq.metrics.relative_objective(found, best))
    assert np.mean(shares) >= 0.9
