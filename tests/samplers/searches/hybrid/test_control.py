"""Callbacks, stopping rules, futures and distances. A run that is not ended hangs the test."""

import itertools
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from tests import spread_models
from tests.samplers.searches.hybrid.test_sampler import SAMPLER

ENDLESS = 3600


def energy(model, sample):
    if isinstance(model, dimod.CQM):
        assert model.check_feasible(sample)
        return model.objective.energy(sample)
    return model.energy(sample)


def colouring(size=40):
    rng, dqm = np.random.default_rng(0), dimod.DQM()
    for v in range(size):
        dqm.set_linear(dqm.add_variable(3, f"v{v}"), rng.random(3))
        for u in range(max(v - 3, 0), v):
            dqm.set_quadratic(f"v{u}", f"v{v}", {(k, k): 1 for k in range(3)})
    return dqm


def mixed():
    x, y, z = dimod.Integer("x", lower_bound=-9), dimod.Real("y"), dimod.Spin("z")
    cqm = dimod.CQM()
    cqm.set_objective(100 - 3 * x - y + z)
    cqm.add_constraint(2 * x + y - z <= 7.5)
    return cqm


def knapsack(size=200):
    """The bound is within a few percent at once, and the proof takes long."""
    rng, cqm = np.random.default_rng(0), dimod.CQM()
    weights = rng.integers(1, 1000, (30, size))
    cqm.add_variables("BINARY", size)
    cqm.set_objective(enumerate(-weights.mean(axis=0) - rng.integers(0, 500, size)))
    for row in weights:
        cqm.add_constraint(enumerate(row), "<=", row.sum() / 2)
    return cqm


MODELS = {
    "sample": lambda: dimod.generators.ran_r(3, 60, seed=0),
    "sample_dqm": colouring,
    "sample_cqm": mixed,
}


def least_distance(sampleset):
    pairs = itertools.combinations(sampleset.record.sample, 2)
    return min((np.count_nonzero(one != other) for one, other in pairs), default=np.inf)


@pytest.mark.parametrize("method", MODELS)
def test_a_callback_hears_ever_better_answers_in_the_users_terms(method):
    model, heard, threads = MODELS[method](), [], set()

    def callback(news):
        heard.append(news)
        threads.add(threading.current_thread())

    best = getattr(SAMPLER, method)(model, time_limit=0.3, callback=callback).first.energy
    assert threads == {threading.current_thread()}
    assert heard[-1].energy == pytest.approx(best)
    for news in heard:
        assert news.energy == pytest.approx(energy(model, news.sample))
        assert news.bound <= best + 1e-6 and news.gap >= 0 and news.found_by
    for earlier, later in itertools.pairwise(heard):
        assert later.energy < earlier.energy and 0 <= earlier.seconds <= later.seconds


@pytest.mark.parametrize("seed", range(8))
def test_a_callback_is_told_the_truth_about_an_untidy_model(seed):
    cqm, heard = spread_models.case(seed)[1], []
    result = SAMPLER.sample_cqm(cqm, time_limit=0.2, callback=heard.append)
    assert bool(heard) == result.first.is_feasible
    for news in heard:
        record = dimod.SampleSet.from_samples_cqm(news.sample, cqm).record
        assert record.is_feasible[0] and record.energy[0] == pytest.approx(news.energy)
        assert news.bound <= result.first.energy + 1e-6 * abs(result.first.energy) + 1e-9


def test_a_callback_ends_the_run_and_is_not_called_again(hard):
    heard = []
    result = SAMPLER.sample_cqm(hard, ENDLESS, callback=lambda news: heard.append(news) or True)
    assert result.info["status"] == "callback" and len(heard) == 1
    assert result.first.is_feasible and result.first.energy <= heard[0].energy


def test_an_error_of_the_callback_has_the_samples(hard, leftovers):
    with pytest.raises(ZeroDivisionError) as caught:
        SAMPLER.sample_cqm(hard, ENDLESS, callback=lambda news: 1 / 0)
    assert caught.value.sampleset.first.is_feasible and not leftovers()


@pytest.mark.parametrize("is_spread", [False, True])
def test_a_stall_ends_the_run(hard, is_spread):
    heard = []
    with ThreadPoolExecutor(2) as pool:
        where = {"executor": pool} if is_spread else {"callback": heard.append}
        result = SAMPLER.sample_cqm(hard, ENDLESS, stall_seconds=0.3, **where)
    assert result.info["status"] == "stall_seconds" and result.first.is_feasible
    assert result.info["timing"]["sampling"] >= 0.3


@pytest.mark.parametrize("is_spread", [False, True])
def test_a_gap_ends_the_run(is_spread):
    with ThreadPoolExecutor(1) as pool:
        executor = pool if is_spread else None
        result = SAMPLER.sample_cqm(knapsack(), ENDLESS, relative_gap=0.03, executor=executor)
    assert result.info["status"] == "relative_gap"
    assert 0 < result.first.energy - result.info["bound"] <= 0.03 * abs(result.first.energy)


def test_a_proof_outranks_the_rules():
    result = SAMPLER.sample_cqm(mixed(), relative_gap=0, stall_seconds=60)
    assert result.info["status"] == "optimal"


@pytest.mark.parametrize("method", MODELS)
def test_a_future_has_the_usual_result_of_the_model_as_it_was(method):
    model, same = MODELS[method](), MODELS[method]()
    future = SAMPLER.submit(model, time_limit=0.1, label="mine")
    (model.objective if method == "sample_cqm" else model).offset += 1000
    best = future.result().first
    assert isinstance(future, Future) and future.result().info["problem_label"] == "mine"
    assert best.energy == pytest.approx(energy(same, best.sample))


def test_a_stopped_future_has_the_best_so_far(hard, leftovers):
    heard, answered = [], threading.Event()
    future = SAMPLER.submit(hard, ENDLESS, callback=lambda n: heard.append(n) or answered.set())
    assert answered.wait(600) and future.running()
    future.stop()
    result = future.result()
    assert result.info["status"] == "stopped" and result.first.energy == heard[-1].energy
    assert all(each.name == "dimod-qudit" for each in leftovers())


def test_a_future_can_be_stopped_before_it_has_begun(hard):
    future = SAMPLER.submit(hard, ENDLESS)
    future.stop()
    assert future.result().info["status"] == "stopped" and len(future.result())


def test_submit_refuses_bad_input_at_once(hard):
    with pytest.raises(TypeError, match="ConstrainedQuadraticModel"):
        SAMPLER.submit("model.lp")
    with pytest.raises(ValueError, match="time_limit"):
        SAMPLER.submit(hard, -1)
    with pytest.raises(TypeError, match="callback"):
        SAMPLER.submit(hard, callback=True)


@pytest.mark.slow
def test_a_program_ends_although_a_future_is_running():
    code = """
import threading, dimod, dimod_qudit as dq
heard, bqm = threading.Event(), dimod.generators.ran_r(1, 200, seed=0)
dq.LocalHybridSampler().submit(bqm, 3600, callback=lambda news: heard.set())
heard.wait()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_each_further_sample_is_the_best_that_keeps_its_distance(seed, distance):
    check_distances(seed, distance)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_so_it_is_after_a_proof_by_search(seed, no_enumeration):
    check_distances(seed, 4)


def check_distances(seed, distance):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    xs = [dimod.Binary("b"), dimod.Spin("s"), dimod.Binary("c"), dimod.Spin("t")]
    xs += [dimod.Integer("i", lower_bound=-2, upper_bound=1), dimod.Integer("f", upper_bound=0)]
    cqm.set_objective(dimod.quicksum(rng.normal() * x for x in xs) + rng.normal() * xs[0] * xs[4])
    cqm.add_constraint(dimod.quicksum(int(rng.integers(-2, 3)) * x for x in xs) <= 3)
    every = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    kept = []
    for row in every.data(["sample", "energy"]):
        if all(sum(row.sample[v] != k.sample[v] for v in cqm.variables) >= distance for k in kept):
            kept.append(row)
    result = SAMPLER.sample_cqm(cqm, time_limit=ENDLESS, min_distance=distance)
    assert result.info["status"] == "optimal"
    assert list(result.record.energy) == pytest.approx([row.energy for row in kept[:20]])


def test_samples_of_an_unsettled_search_keep_their_distance(hard):
    result = SAMPLER.sample_cqm(hard, stall_seconds=0.5, time_limit=ENDLESS, min_distance=8)
    assert len(result) > 1 and least_distance(result) >= 8 and result.record.is_feasible.all()


def test_a_dqms_distance_counts_its_variables():
    result = SAMPLER.sample_dqm(colouring(3), time_limit=ENDLESS, min_distance=2)
    assert len(result) > 3 and least_distance(result) == 2


def test_a_composite_passes_the_rules_on(hard):
    result = dq.PolishComposite(SAMPLER).sample_cqm(hard, ENDLESS, stall_seconds=0.1)
    assert result.info["status"] == "stall_seconds"
