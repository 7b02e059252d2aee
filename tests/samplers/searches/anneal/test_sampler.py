import _thread
import copy
import csv
import threading
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings

import dimod_qudit as dq
from tests import strategies

sampler = dq.IntegerAnnealingSampler()


@dimod.testing.load_sampler_bqm_tests(dq.IntegerAnnealingSampler)
class TestDimodSuite(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(sampler)


def knapsack():
    return dq.generators.quadratic_knapsack(12, 9, seed=0)


def glass():
    return dimod.generators.ran_r(3, 60, seed=0)


def assert_agrees_with_dimod(sampleset, cqm):
    expected = strategies.evaluate(cqm, (sampleset.record.sample * 1.0, list(sampleset.variables)))
    np.testing.assert_allclose(sampleset.record.energy, expected.record.energy, atol=1e-9)
    np.testing.assert_array_equal(sampleset.record.is_feasible, expected.record.is_feasible)
    np.testing.assert_array_equal(sampleset.record.is_satisfied, expected.record.is_satisfied)


@settings(max_examples=150)
@given(strategies.any_cqms())
def test_finds_the_optimum_of_any_small_cqm(cqm):
    before = copy.deepcopy(cqm)
    sampleset = sampler.sample_cqm(cqm, seed=0)
    assert_agrees_with_dimod(sampleset, cqm)
    assert dq.metrics.best_feasible_energy(sampleset) == pytest.approx(strategies.optimum(cqm))
    assert sampleset.info["constraint_labels"] == list(cqm.constraints)
    assert cqm.is_equal(before)


@given(strategies.dqims(max_levels=6))
def test_finds_the_ground_state_of_any_small_dqim(dqim):
    least = dqim.energies(strategies.points(dqim)).min()
    assert sampler.sample_dqim(dqim, seed=0).first.energy == pytest.approx(least)


@pytest.mark.parametrize("row", [False, True])
def test_sparse_storage_solves_a_long_chain(row):
    # Each link is least when its two ends differ by 1, so the optimum is known.
    size = 600
    links = sp.diags([1.0, -1.0], [0, 1], (size - 1, size)).tocsr()[::2]
    dqim = dq.DQIM.from_arrays(-2 * np.ones(size // 2) @ links, links.T @ links, size / 2, -3, 3)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dqim.to_qm())
    if row:
        cqm.add_constraint([(v, 1) for v in range(size)], "==", 10)
    assert dq.metrics.best_feasible_energy(sampler.sample_cqm(cqm, seed=0, num_reads=2)) == 0


@pytest.mark.parametrize("bound", [10**3, 10**6, 10**7])
def test_convex_models_with_wide_ranges_are_solved_exactly(bound):
    # The optimum is planted: the gradient there is a multiple of the constraint.
    rng, size = np.random.default_rng(bound), 12
    factor = rng.integers(-2, 3, (size, size))
    hessian, best = factor.T @ factor + 3 * np.eye(size), rng.integers(bound // 2, size=size)
    dqim = dq.DQIM.from_arrays(-2 * hessian @ best + 7, hessian, 0, 0, bound)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dqim.to_qm())
    cqm.add_constraint([(v, 1) for v in range(size)], "==", best.sum())
    sampleset = sampler.sample_cqm(cqm, seed=0)
    found = sampleset.record.sample[sampleset.record.is_feasible]
    assert np.abs(found - best).max(axis=1).min() <= (0 if bound < 10**7 else 2)


@pytest.mark.parametrize("model", [knapsack, glass])
def test_a_seed_gives_the_same_result_at_any_thread_count(model):
    sample = sampler.sample_cqm if model is knapsack else sampler.sample
    first, *others = (
        sample(model(), num_reads=7, num_sweeps=5, seed=3, num_threads=n, time_limit=limit)
        for n, limit in [(1, None), (2, None), (5, 1e4)]
    )
    for other in others:
        np.testing.assert_array_equal(first.record.sample, other.record.sample)
    different = sample(model(), num_reads=7, num_sweeps=5, seed=4)
    assert (first.record.sample != different.record.sample).any()


@pytest.mark.parametrize("model", [knapsack, glass])
class TestEndlessRunsStop:
    """Each call would take years if what it tests did not work."""

    def sample(self, model, **parameters):
        return (sampler.sample_cqm if model is knapsack else sampler.sample)(model(), **parameters)

    def test_at_the_time_limit(self, model):
        assert 1 <= len(self.sample(model, num_sweeps=10**15, num_reads=50, time_limit=0.05)) < 50

    def test_at_the_target(self, model):
        target = self.sample(model, seed=0).first.energy
        assert self.sample(model, time_limit=1e9, target_energy=target).first.energy <= target

    def test_at_ctrl_c(self, model):
        self.sample(model, num_sweeps=1)
        threads = threading.active_count()
        timer = threading.Timer(0.2, _thread.interrupt_main)
        timer.start()
        with pytest.raises(KeyboardInterrupt) as caught:
            self.sample(model, num_sweeps=10**15)
        timer.join()
        assert threading.active_count() <= threads
        kept = caught.value.sampleset
        assert len(kept) and set(kept.variables) == set(model().variables)


def test_an_infeasible_energy_does_not_count_as_the_target():
    cqm = knapsack()
    optimum = dq.metrics.best_feasible_energy(sampler.sample_cqm(cqm, seed=0))
    sampleset = sampler.sample_cqm(cqm, num_reads=6, num_sweeps=50, target_energy=optimum - 1)
    assert len(sampleset) == 6


def test_long_runs_on_fractions_do_not_drift():
    rng, x = np.random.default_rng(0), list(dimod.Integers(range(8)))
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(sum(rng.normal() * x[i] * x[i - 1] for i in range(8)))
    cqm.add_constraint(sum(0.1 * v for v in x) == 3.3)
    cqm.add_constraint(sum(0.7 * x[i] * x[i - 2] for i in range(8)) <= 70.7)
    sampleset = sampler.sample_cqm(cqm, num_reads=2, num_sweeps=100_000, seed=0)
    assert sampleset.record.is_feasible.all()
    assert_agrees_with_dimod(sampleset, cqm)


@pytest.mark.parametrize("seed", range(4))
def test_convex_models_with_wide_ranges_and_several_rows_reach_the_optimum(seed):
    pytest.importorskip("gurobipy")
    rng, size = np.random.default_rng(seed), 12
    factor, inside = rng.normal(size=(size, size)), rng.integers(200, 800, size)
    hessian = factor @ factor.T + size * np.eye(size)
    linear = -2 * hessian @ rng.uniform(0, 1000, size)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dq.DQIM.from_arrays(linear, hessian, 0, 0, 1000).to_qm())
    rows = [np.ones(size), *rng.integers(0, 4, (2, size))]
    for row, sense in zip(rows, ("==", "<=", ">="), strict=True):
        cqm.add_constraint(list(enumerate(row.astype(float))), sense, float(row @ inside))
    optimum = dq.GurobiSolver().sample_cqm(cqm).first.energy
    found = dq.metrics.best_feasible_energy(sampler.sample_cqm(cqm, seed=0))
    assert found <= optimum + 1e-9 * abs(optimum)


def test_contradictory_constraints_give_the_nearest_miss():
    x, y = dimod.Integer("x", upper_bound=50), dimod.Integer("y", upper_bound=50)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(x + y <= 10)
    cqm.add_constraint(x + y >= 12)
    sampleset = sampler.sample_cqm(cqm, seed=0)
    assert not sampleset.record.is_feasible.any()
    assert set(sampleset.record.sample.sum(axis=1)) <= {10, 11, 12}


def test_real_variables_may_have_a_grid():
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(-dimod.Real("r", upper_bound=0.3))
    assert sampler.sample_cqm(cqm).first.sample == {"r": 0.3}
    assert sampler.sample_cqm(cqm, real_step=0.25).first.sample == {"r": 0.25}
    assert sampler.sample_cqm(cqm, real_step=0.1).first.sample == {"r": 0.3}


def test_an_empty_cqm_has_feasible_samples():
    sampleset = sampler.sample_cqm(dimod.ConstrainedQuadraticModel(), num_reads=3)
    assert sampleset.record.is_feasible.tolist() == [True] * 3


class TestInitialStates:
    @pytest.mark.parametrize("model", [knapsack, glass])
    def test_a_read_never_ends_worse_than_it_began(self, model):
        sample = sampler.sample_cqm if model is knapsack else sampler.sample
        good = sample(model(), seed=0, num_reads=4)
        again = sample(model(), initial_states=good, num_sweeps=1)
        assert (again.record.energy <= good.record.energy).all()

    def test_generators(self):
        good = sampler.sample_cqm(knapsack(), seed=0).first
        arguments = {"initial_states": good.sample, "num_reads": 3, "num_sweeps": 1}
        tiled = sampler.sample_cqm(knapsack(), initial_states_generator="tile", **arguments)
        assert (tiled.record.energy <= good.energy).all()
        assert len(sampler.sample_cqm(knapsack(), **arguments)) == 3
        with pytest.raises(ValueError, match="1 initial_states for 3 reads"):
            sampler.sample_cqm(knapsack(), initial_states_generator="none", **arguments)

    def test_bits_start_a_spin_model(self):
        good = sampler.sample(glass(), seed=0).truncate(1)
        bits = good.change_vartype("BINARY", inplace=False)
        again = sampler.sample(glass(), initial_states=bits, num_sweeps=1)
        assert again.first.energy <= good.first.energy

    @pytest.mark.parametrize("value", [-1, 10, 0.5, np.nan])
    def test_a_value_outside_the_domain_is_named(self, value):
        state = dict.fromkeys(knapsack().variables, 0.0) | {"item_3": value}
        told = pytest.warns(RuntimeWarning, match="out of bounds .*item_3")
        with pytest.raises(ValueError, match="item_3") if value % 1 else told:
            sampler.sample_cqm(knapsack(), initial_states=state)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, 0) for name in ("num_reads", "num_sweeps", "num_threads", "time_limit")],
        ("num_reads", 10**12),
        ("num_sweeps", 1.5),
        ("seed", -1),
        ("target_energy", np.nan),
        ("initial_states_generator", "zeros"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        sampler.sample_cqm(knapsack(), **{name: value})


def test_progress_and_timing(capsys):
    sampleset = sampler.sample(glass(), progress=True)
    output = capsys.readouterr()
    assert "100%" in output.err and not output.out
    timing = sampleset.info["timing"]
    assert list(timing)[:4] == ["compilation", "preprocessing", "sampling", "postprocessing"]
    assert min(timing.values()) >= 0


@pytest.mark.slow
def test_defaults_are_feasible_on_every_shared_file_and_mostly_optimal(shared):
    with open(shared / "instances" / "reference.csv") as file:
        rows = list(csv.DictReader(file))
    solved = 0
    for row in rows:
        cqm = dq.read_model(shared / "instances" / f"{row['name']}.lp")
        sampleset = sampler.sample_cqm(cqm, seed=0)
        assert_agrees_with_dimod(sampleset, cqm)
        assert sampleset.record.is_feasible.any(), row["name"]
        reference = float(row["reference"]) * (1 if row["sense"] == "min" else -1)
        solved += dq.metrics.best_feasible_energy(sampleset) == pytest.approx(reference)
    assert solved >= 24
