import dataclasses
import itertools
import json

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver
from hypothesis import assume, given, settings

import dimod_qudit as dq
from dimod_qudit.testing.device import NoisyDevice
from tests import strategies
from tests.samplers.composites.decomposition.children import Child, idle, reckless


def decompose(child, model, **parameters):
    return dq.DecompositionComposite(child).sample_cqm(model, **{"seed": 0, **parameters})


def worst_feasible(cqm):
    feasible = strategies.evaluate(cqm).filter(lambda row: row.is_feasible)
    assume(len(feasible))
    return list(feasible.data())[-1]


@settings(max_examples=40)
@given(strategies.any_cqms())
def test_any_answer_of_the_child_becomes_a_feasible_sample_with_dimods_energy(cqm):
    start = worst_feasible(cqm)
    found = decompose(Child(reckless), cqm, max_rounds=4, initial_states=start.sample)
    samples = [{v: int(x) for v, x in sample.items()} for sample in found.samples(sorted_by=None)]
    checked = strategies.evaluate(cqm, samples).record
    assert checked.is_feasible.all()
    assert all(s[v] in strategies.values(cqm, v) for s in samples for v in cqm.variables)
    assert found.record.energy == pytest.approx(checked.energy)
    rounds = found.info["rounds"]
    assert all(entry["feasible_share"] == 1 for entry in rounds)
    assert found.info["start_energy"] == pytest.approx(start.energy)
    assert start.energy - sum(r["gain"] for r in rounds) == pytest.approx(found.first.energy)


@pytest.mark.parametrize("soft", [False, True])
def test_nothing_improves_unless_the_child_chooses_a_move(soft):
    cqm = dq.generators.quadratic_inventory(5, seed=0)
    if soft:
        cqm.add_constraint([("stock_0", 1)], ">=", 9, weight=5)
    found = decompose(Child(idle), cqm, max_rounds=12)
    assert len(found.info["rounds"]) == 12
    assert len(found.aggregate()) == 1


def test_the_start_does_not_depend_on_the_objective():
    cqm = dq.generators.quadratic_knapsack(12, 5, seed=0)
    first = decompose(Child(idle), cqm, max_rounds=1).first.sample
    cqm.set_objective([(v, 1) for v in cqm.variables])
    assert decompose(Child(idle), cqm, max_rounds=1).first.sample == first


@pytest.mark.parametrize("time_bins", [False, True])
@pytest.mark.parametrize(
    "cqm",
    [
        dq.generators.quadratic_knapsack(4, 6, seed=1),
        dq.generators.quadratic_inventory(2, seed=1),
        dq.generators.quadratic_vehicle_routing(3, 4, seed=1),
    ],
)
@pytest.mark.slow
def test_a_noisy_device_reaches_the_optimum_of_a_small_model(cqm, time_bins):
    found = decompose(NoisyDevice(time_bins=time_bins), cqm, num_reads=10, max_rounds=16)
    assert found.first.energy == strategies.optimum(cqm)


@pytest.mark.parametrize(
    "device",
    [
        dq.DIRAC3,
        dq.DIRAC3_FREE_TIER,
        dq.Device("tiny", total_levels=7, levels_per_variable=3, resolution=10),
        dq.Device("one bit", total_levels=2),
    ],
    ids=lambda device: device.name,
)
def test_each_round_fits_the_device(device):
    child = Child(reckless, device)
    found = decompose(child, dq.generators.quadratic_inventory(40, seed=0), max_rounds=4)
    for model, entry in zip(child.models, found.info["rounds"], strict=True):
        linear, matrix, _, lower, upper, _ = model.to_arrays()
        levels, sizes = upper - lower + 1, np.abs(np.r_[linear, matrix.data])
        assert entry["levels"] == levels.sum() <= device.total_levels
        assert entry["variables"] == len(levels) <= device.max_variables
        assert 2 <= levels.min() <= levels.max() <= device.levels_per_variable
        assert entry["coefficient_range"] == sizes.max() / sizes[sizes > 0].min()
        assert entry["coefficient_range"] <= device.resolution


def test_a_move_has_several_levels_only_where_a_stop_on_the_way_may_be_best():
    def most_levels(square, device=dq.DIRAC3):
        child = Child(idle, device)
        dqim = dq.DQIM.from_arrays([-60, -50], square * np.eye(2), 0, 0, 100)
        start = {0: 0, 1: 0}
        dq.DecompositionComposite(child).sample_dqim(dqim, max_rounds=1, initial_states=start)
        return child.models[0].to_arrays()[4].max() + 1

    assert most_levels(1) > 2
    assert most_levels(-1) == 2
    assert most_levels(1, dataclasses.replace(dq.DIRAC3, levels_per_variable=2)) == 2


@pytest.mark.slow
def test_a_model_past_the_device_is_solved_through_the_service():
    cqm = dq.generators.quadratic_knapsack(60, 20, seed=0)
    with dq.testing.Dirac3Emulator(noise=1 / 200, seed=0) as emulator:
        device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
        found = decompose(device, cqm, max_rounds=2, num_reads=2)
    assert len(found.info["job_ids"]) == 2
    assert found.info["emulated"]
    assert cqm.check_feasible(found.first.sample)
    assert found.first.energy < found.info["start_energy"]
    json.dumps(found.to_serializable())


@pytest.mark.parametrize(("limit", "expected"), [(None, 14), (5, 5)])
def test_an_exact_child_gets_few_bits(limit, expected):
    bqm = dimod.generators.ran_r(3, 60, seed=0)
    sampler = dq.DecompositionComposite(dimod.TruncateComposite(dimod.ExactSolver(), 300))
    found = sampler.sample(bqm, max_rounds=3, max_variables=limit, seed=0)
    assert max(entry["variables"] for entry in found.info["rounds"]) == expected
    assert found.vartype is dimod.SPIN
    assert found.record.energy == pytest.approx(bqm.energies(found))
    assert found.first.energy < found.info["start_energy"]


def test_a_dqm_reaches_its_optimum():
    rng, dqm = np.random.default_rng(0), dimod.DiscreteQuadraticModel()
    for v in "abcd":
        dqm.add_variable(4, v)
    for u, v in itertools.combinations("abcd", 2):
        dqm.set_quadratic(u, v, rng.normal(size=(4, 4)))
    sampler = dq.DecompositionComposite(SimulatedAnnealingSampler())
    found = sampler.sample_dqm(dqm, max_rounds=6, num_reads=10, seed=0)
    assert found.first.energy == pytest.approx(dimod.ExactDQMSolver().sample_dqm(dqm).first.energy)


def test_a_seed_repeats_a_run_whether_or_not_the_child_takes_one():
    cqm = dq.generators.quadratic_knapsack(20, 9, seed=0)
    for child in SteepestDescentSolver, lambda: Child(reckless):
        runs = [decompose(child(), cqm, max_rounds=3, seed=s).record.sample for s in (7, 7, 8)]
        assert np.array_equal(runs[0], runs[1])
        assert not np.array_equal(runs[0], runs[2])


def test_rounds_mend_a_start_that_is_not_feasible():
    cqm = dq.generators.quadratic_facility_location(4, 3, seed=0)
    found = decompose(
        NoisyDevice(),
        cqm,
        max_rounds=12,
        num_reads=5,
        initial_states=dict.fromkeys(cqm.variables, 0),
    )
    assert not found.info["start_is_feasible"]
    assert found.info["rounds"][-1]["violation"] == 0
    assert found.record.is_feasible.all()
    assert cqm.check_feasible(found.first.sample)


def test_an_impossible_model_gives_its_nearest_misses_and_a_warning():
    x, y = (dimod.Integer(name, upper_bound=9) for name in "xy")
    cqm = dimod.CQM()
    cqm.add_constraint(x + y >= 10)
    cqm.add_constraint(x + y <= 8)
    with pytest.warns(RuntimeWarning, match="no feasible point"):
        found = decompose(dimod.ExactSolver(), cqm, max_rounds=3, initial_states={"x": 0, "y": 0})
    assert not found.record.is_feasible.any()
    assert found.info["rounds"][-1]["violation"] == 2


def test_the_best_feasible_initial_state_is_the_start():
    cqm = dq.generators.quadratic_knapsack(
        2, 3, values=[[1, 2], [0, 4]], weights=[2, 3], capacity=7
    )
    states = [[3, 3], [0, 1], [2, 1], [1, 0]], ["item_0", "item_1"]
    assert decompose(Child(idle), cqm, max_rounds=1, initial_states=states).first.energy == -12


def test_a_model_without_moves_asks_the_child_nothing():
    cqm, child = dimod.CQM(), Child(idle)
    assert decompose(child, cqm).first.sample == {}
    cqm.add_constraint(dimod.Integer("x", upper_bound=5) == 3)
    found = decompose(child, cqm)
    assert (found.first.sample, found.info["stopped_by"], child.models) == ({"x": 3}, "search", [])


def test_an_integer_without_bounds_finds_a_far_optimum():
    x, cqm = dimod.Integer("x", lower_bound=-(2**53) + 1), dimod.CQM()
    cqm.set_objective(x * x - 2 * 123_456 * x)
    found = decompose(NoisyDevice(), cqm, max_rounds=8, num_reads=5, initial_states={"x": 0})
    assert found.first.sample == {"x": 123_456}


def test_a_run_that_failed_goes_on_from_its_checkpoint_as_if_it_had_not(tmp_path):
    cqm, calls = dq.generators.quadratic_knapsack(8, 5, seed=0), itertools.count()

    class Flaky(NoisyDevice):
        def sample_dqim(self, dqim, **parameters):
            if next(calls) % 2:
                raise OSError("lost")
            return super().sample_dqim(dqim, **parameters)

    whole = decompose(NoisyDevice(), cqm, max_rounds=10, num_reads=3)
    for _ in range(9):
        with pytest.raises(OSError, match="lost") as failure:
            decompose(Flaky(), cqm, max_rounds=10, num_reads=3, checkpoint=tmp_path / "run")
        assert failure.value.sampleset.record.is_feasible.all()
    resumed = decompose(Flaky(), cqm, max_rounds=10, num_reads=3, checkpoint=tmp_path / "run")
    assert resumed == whole
    assert resumed.info == whole.info


@pytest.mark.parametrize(
    "parameters",
    [
        {"max_variables": 0},
        {"resolution": -1},
        {"seed": -1},
        {"max_rounds": 0},
        {"jobs_per_round": 0},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        decompose(Child(idle), dq.generators.quadratic_knapsack(2, 2, seed=0), **parameters)


def test_real_variables_stay_off_the_child_and_take_their_best_values():
    cqm, opening, shipping = dimod.CQM(), [9, 4, 5, 30], [1, 3, 2, 0.5]
    opened = list(dimod.Binaries("abcd"))
    flows = [dimod.Real(f"flow{i}") for i in range(4)]
    cqm.set_objective(np.dot(opening, opened) + np.dot(shipping, flows))
    cqm.add_constraint(sum(flows) == 7.5)
    for flow, is_open in zip(flows, opened, strict=True):
        cqm.add_constraint(flow - 4.2 * is_open <= 0)
    start = dict.fromkeys("abcd", 1) | {f"flow{i}": 7.5 / 4 for i in range(4)}
    assert decompose(Child(idle), cqm, max_rounds=1, initial_states=start).first.energy == (
        pytest.approx(48 + 4.2 * 0.5 + 3.3)
    )
    found = decompose(NoisyDevice(), cqm, max_rounds=16, num_reads=5, initial_states=start)
    assert found.first.energy == pytest.approx(9 + 5 + 4.2 + 3.3 * 2)
    assert cqm.check_feasible(found.first.sample)
