"""Each special method on the kind of model that it is for, against brute force or SCIP."""

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from tests import strategies
from tests.search.workers.turns import best_of, proven

sampler = dq.IntegerAnnealingSampler()


@pytest.mark.parametrize(("sense", "count"), [("==", 1), (">=", 1), (">=", 2), ("==", 2)])
def test_prices_come_near_the_best_partition_or_cover(sense, count):
    rng, cqm = np.random.default_rng(0), dimod.ConstrainedQuadraticModel()
    columns = [set(rng.choice(14, rng.integers(2, 6), replace=False)) for _ in range(70)]
    columns += [{row} for row in range(14)] * 2
    costs = [10 + 3 * len(column) + rng.integers(10) for column in columns]
    cqm.set_objective(dimod.BQM(costs, {}, 0, "BINARY"))
    for row in range(14):
        terms = [(j, 1) for j, column in enumerate(columns) if row in column]
        cqm.add_constraint(terms, sense, count)
    assert best_of(cqm, "Wedelin", 12) <= 1.1 * proven(cqm)


@pytest.mark.parametrize("seed", range(5))
def test_one_hot_groups_move_as_one(seed):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    bqm = dimod.generators.gnp_random_bqm(11, 0.6, "BINARY", random_state=seed)
    cqm.set_objective(bqm + rng.normal() * dimod.Integer("free", upper_bound=3))
    for group in range(4), range(4, 7), range(7, 9):
        cqm.add_discrete(group)
    expected = dq.metrics.best_feasible_energy(dimod.ExactCQMSolver().sample_cqm(cqm))
    for method in "annealing", "focused annealing", "reheating":
        assert best_of(cqm, method) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_breakout_finds_a_planted_point_that_chance_would_not(seed):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    cqm.add_variables("INTEGER", 40, upper_bound=3)
    planted = rng.integers(4, size=40)
    for sense in ["<=", ">="] * 20 + ["=="] * 3:
        members, factors = rng.choice(40, 5, replace=False), rng.choice([-2, -1, 1, 2.5], 5)
        terms = list(zip(members.tolist(), factors, strict=True))
        room = {"<=": 1, ">=": -1, "==": 0}[sense]
        cqm.add_constraint(terms, sense, factors @ planted[members] + room)
    drawn = strategies.evaluate(cqm, (rng.integers(4, size=(500, 40)), range(40)))
    assert not drawn.record.is_feasible.any()
    assert best_of(cqm, "breakout", 8) == 0


def test_the_default_is_bounded_by_work_and_still_repeats(monkeypatch):
    cqm = dq.generators.quadratic_knapsack(60, 20, seed=0)
    full = sampler.sample_cqm(cqm, seed=0, num_sweeps=1000)
    monkeypatch.setattr("dimod_qudit.samplers.searches.anneal.sampler.DEFAULT_WORK", 20_000)
    one, two = (sampler.sample_cqm(cqm, seed=0, num_threads=n) for n in (1, 2))
    assert (one.record.sample == two.record.sample).all()
    assert one.record.energy.mean() > full.record.energy.mean()
    assert (sampler.sample_cqm(cqm, seed=0, num_sweeps=1000).record == full.record).all()


@pytest.mark.parametrize("kind", [dimod.Integer, dimod.Real])
def test_an_unbounded_objective_gets_a_warning(kind):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(-kind("x"))
    with pytest.warns(RuntimeWarning, match="'x' has no upper bound"):
        sampler.sample_cqm(cqm, seed=0)
