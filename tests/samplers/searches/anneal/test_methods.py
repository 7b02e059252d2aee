"""Each special method on the kind of model that it is for, against brute force or SCIP."""

import itertools
import math

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

import dimod_qudit as dq
from dimod_qudit.program import presolved, read_cqm
from dimod_qudit.samplers.searches.anneal.engine import Engine, Searcher
from dimod_qudit.samplers.searches.portfolio import Clock
from tests import strategies

sampler = dq.IntegerAnnealingSampler()


def best_of(cqm, method, turns=8):
    """The least energy that dimod gives a feasible point from some turns of one method."""
    reduction = presolved(read_cqm(cqm))
    engine = Engine(reduction.program, reduction.origin)
    assert method in engine.methods
    searcher = Searcher(engine, Clock(math.inf), -math.inf)
    searcher.seed(1)
    points = np.array([searcher.take_turn(method, None, math.inf).point for _ in range(turns)])
    record = strategies.evaluate(cqm, (reduction.restore(points), list(cqm.variables))).record
    return record.energy[record.is_feasible].min(initial=math.inf)


def proven(cqm):
    pytest.importorskip("pyscipopt")
    return dq.SCIPSolver().sample_cqm(cqm).first.energy


def job_shop(seed, form, kind=dimod.Integer, jobs=4, machines=3):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    length = rng.integers(1, 9, (jobs, machines)).tolist()
    horizon = int(np.sum(length))
    end = kind("end", upper_bound=horizon)
    start = [[kind((j, m), upper_bound=horizon) for m in range(machines)] for j in range(jobs)]
    cqm.set_objective(end)
    for j in range(jobs):
        route = rng.permutation(machines).tolist()
        for m, following in zip(route, [*(start[j][m] for m in route[1:]), end], strict=True):
            cqm.add_constraint(following - start[j][m] >= length[j][m])
    for (j, k), m in itertools.product(itertools.combinations(range(jobs), 2), range(machines)):
        a, b, p, q = start[j][m], start[k][m], length[j][m], length[k][m]
        y = dimod.Binary((j, k, m))
        if form == "products":
            cqm.add_constraint(a - b + (q - p) * y + 2 * y * (b - a) >= q)
        else:
            cqm.add_constraint(a - b + horizon * y >= q)
            cqm.add_constraint(b - a + horizon * (1 - y) >= p)
    return cqm


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("form", "kind"), [("big-M", dimod.Integer), ("big-M", dimod.Real), ("products", dimod.Integer)]
)
def test_orders_find_the_shortest_schedule(seed, form, kind):
    expected = proven(job_shop(seed, "big-M"))
    assert best_of(job_shop(seed, form, kind), "orders", 10) == pytest.approx(expected)


def test_a_schedule_with_another_row_is_left_to_the_general_methods():
    cqm = job_shop(0, "big-M")
    cqm.add_constraint([((0, 0), 1), ((1, 0), 1), ((2, 0), 1)], ">=", 30)
    assert best_of(cqm, "breakout") < math.inf
    assert sampler.sample_cqm(cqm, seed=0).record.is_feasible.any()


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
    assert best_of(cqm, "prices") <= 1.1 * proven(cqm)


@pytest.mark.parametrize("seed", range(3))
def test_halves_solve_dense_equalities(seed):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    weights, hidden = rng.integers(-99, 100, (4, 28)), rng.integers(2, size=28)
    cqm.add_variables("BINARY", 28)
    slacks = [dimod.Integer(("slack", r), upper_bound=1000) for r in range(4)]
    cqm.set_objective(sum(s * s for s in slacks))
    for r, row in enumerate(weights.tolist()):
        cqm.add_constraint([*enumerate(row), (("slack", r), 1)], "==", int(weights[r] @ hidden))
    assert best_of(cqm, "halves", 1) == 0


@pytest.mark.parametrize("seed", range(5))
def test_one_hot_groups_move_as_one(seed):
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    bqm = dimod.generators.gnp_random_bqm(11, 0.6, "BINARY", random_state=seed)
    cqm.set_objective(bqm + rng.normal() * dimod.Integer("free", upper_bound=3))
    for group in range(4), range(4, 7), range(7, 9):
        cqm.add_discrete(group)
    expected = dq.metrics.best_feasible_energy(dimod.ExactCQMSolver().sample_cqm(cqm))
    for method in "anneal", "focus":
        assert best_of(cqm, method) == pytest.approx(expected)


@settings(max_examples=60)
@given(strategies.any_cqms())
def test_breakout_finds_a_feasible_point(cqm):
    engine = Engine(presolved(read_cqm(cqm)).program)
    if "breakout" in engine.methods:
        assert strategies.optimum(cqm) - 1e-9 <= best_of(cqm, "breakout", 3) < math.inf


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
