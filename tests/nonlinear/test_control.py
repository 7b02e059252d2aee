"""Callbacks, stopping rules, futures and distances. A run that is not ended hangs the test."""

import itertools
import threading

import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.nonlinear.search import problem
from dimod_qudit.nonlinear.states import read_states
from tests.nonlinear.random_graphs import judged, optimization

generators = pytest.importorskip("dwave.optimization.generators")
SAMPLER, ENDLESS = dq.LocalNLSampler(), 3600


def tour(size=25):
    return generators.traveling_salesperson(np.random.default_rng(0).integers(1, 99, (size, size)))


def knapsack(size=30):
    values, weights = np.random.default_rng(0).integers(1, 99, (2, size))
    return generators.knapsack(values, weights, 20 * size)


def quadratic():
    rng, model = np.random.default_rng(0), optimization.Model()
    x = model.binary(80)
    model.minimize(
        model.quadratic_model(
            x, {p: rng.integers(-9, 10) for p in itertools.combinations(range(80), 2)}
        )
    )
    return model


@pytest.mark.parametrize("build", [tour, knapsack, lambda: tour(6)])
def test_a_callback_hears_ever_better_states(build):
    model, heard = build(), []
    SAMPLER.sample(model, time_limit=0.5, callback=heard.append)
    best = judged(model, read_states(model)[0])[1]
    assert heard[-1].energy == best
    assert all(judged(model, news.sample) == (True, news.energy) for news in heard)
    assert all(news.bound <= best for news in heard)
    assert all(a.energy > b.energy for a, b in itertools.pairwise(heard))


@pytest.mark.parametrize("build", [tour, quadratic])
@pytest.mark.parametrize(("rule", "value"), [("callback", bool), ("stall_seconds", 0.2)])
def test_a_rule_ends_the_run_with_its_status(build, rule, value):
    model, info = SAMPLER.sample(build(), ENDLESS, **{rule: value}).result()
    assert info["status"] == rule and judged(model, read_states(model)[0])[0]


def test_a_gap_ends_the_run():
    model, info = SAMPLER.sample(quadratic(), ENDLESS, relative_gap=20).result()
    energy = judged(model, read_states(model)[0])[1]
    assert info["status"] == "relative_gap" and 0 < energy - info["bound"] <= 20 * abs(energy)


@pytest.mark.parametrize("build", [tour, quadratic])
def test_an_error_of_the_callback_leaves_the_states(build):
    def fail(news):
        raise ValueError("mine")

    with pytest.raises(ValueError, match="mine") as caught:
        SAMPLER.sample(model := build(), ENDLESS, callback=fail)
    assert caught.value.result.info["status"] == "interrupted" and len(model.states)


@pytest.mark.parametrize("build", [tour, quadratic])
def test_a_stopped_future_leaves_the_best_state_in_an_unlocked_model(build):
    model, heard, answered = build(), [], threading.Event()
    model.unlock()
    future = SAMPLER.submit(model, ENDLESS, callback=lambda n: heard.append(n) or answered.set())
    assert answered.wait(600) and model.is_locked() and not len(model.states)
    future.stop()
    same, info = future.result()
    assert same is model and not model.is_locked() and future.wait_id() == info["problem_id"]
    assert info["status"] == "stopped"
    assert judged(model, read_states(model)[0]) == (True, heard[-1].energy)


def test_lists_differ_in_places_and_sets_in_items():
    model = SAMPLER.sample(tour(), time_limit=0.5, min_distance=10).result().model
    orders = [order for (order,) in read_states(model)]
    assert len(orders) > 1
    assert all((a != b).sum() >= 10 for a, b in itertools.combinations(orders, 2))
    model = SAMPLER.sample(knapsack(10), time_limit=ENDLESS, min_distance=4).result().model
    sets = [set(items) for (items,) in read_states(model)]
    assert len(sets) > 2 and all(len(a ^ b) >= 4 for a, b in itertools.combinations(sets, 2))


def test_a_model_is_lowered_once_for_all_stages(monkeypatch):
    SAMPLER.sample(tour(), time_limit=0.01)  # loads the kernels
    lowered, built, lower, init = [], [], problem.lower, problem.NonlinearProblem.__init__
    monkeypatch.setattr(problem, "lower", lambda *a: lowered.append(1) or lower(*a))
    monkeypatch.setattr(
        problem.NonlinearProblem, "__init__", lambda *a: built.append(1) or init(*a)
    )
    monkeypatch.setattr("dimod_qudit.nonlinear.local._NonlinearStages._is_settled", lambda _: False)
    monkeypatch.setattr("dimod_qudit.nonlinear.local._NonlinearStages._solve_cqm", lambda *_: True)
    monkeypatch.setattr("dimod_qudit.nonlinear.answers.Answers.is_feasible", False)
    with pytest.warns(RuntimeWarning, match="no feasible"):
        SAMPLER.sample(generators.flow_shop_scheduling(np.arange(12).reshape(3, 4)), 0.2)
    assert (len(built), len(lowered)) == (2, 1)
