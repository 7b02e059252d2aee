"""Transfers within sums, against SciPy's SLSQP and known optima."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.search.pool import SolutionPool
from dimod_qudit.search.stopping import Budget, Clock
from dimod_qudit.search.workers import heuristics
from dimod_qudit.search.workers.degrees import problem_of
from dimod_qudit.search.workers.transfers.worker import Transfers


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([2, 4]), st.sampled_from(["==", "<=", ">="]))
def test_transfers_alone_reach_a_convex_minimum_under_a_weighted_sum(seed, power, sense):
    rng, model = np.random.default_rng(seed), dq.PolynomialModel()
    goal, weights = rng.normal(size=6), rng.choice([-2, 0, 0.5, 1, 3], 6)
    model.add_variables("REAL", 6, lower_bound=-1, upper_bound=1.5)
    x = model.symbols()
    model.set_objective(sum((v - g) ** power + v * v for v, g in zip(x, goal, strict=True)))
    model.add_constraint({(i,): w for i, w in enumerate(weights)}, sense, side := weights.sum() / 2)
    row = LinearConstraint(
        weights, *(-np.inf if sense == "<=" else side, np.inf if sense == ">=" else side)
    )
    best = minimize(
        lambda x: ((x - goal) ** power + x * x).sum(),
        np.full(6, 0.5),
        bounds=[(-1, 1.5)] * 6,
        constraints=[row] * bool(weights.any()),
        tol=1e-12,
    ).fun
    reduction = presolved(read(model))
    problem = problem_of(reduction.program, heuristics(), Clock())
    found = Transfers(problem).step(SolutionPool(), Budget(math.inf, rng))
    assert not found.violation
    assert found.energy * reduction.unit == pytest.approx(best, rel=1e-6)


def test_motzkin_and_straus_give_the_clique_number():
    graph = nx.gnp_random_graph(60, 0.5, seed=1)
    optimum = 1 / max(map(len, nx.find_cliques(graph))) - 1
    terms = dict.fromkeys(graph.edges, -2)
    found = dq.LocalHybridSampler().sample_continuous(
        terms, target_energy=optimum + 1e-9, time_limit=30
    )
    assert found.first.energy == pytest.approx(optimum)


def test_rows_beside_the_sum_hold():
    model = dq.PolynomialModel()
    model.add_variables("REAL", 6)
    model.set_objective({term: -1 - term[0] for term in itertools.combinations(range(6), 3)})
    model.add_constraint({(i,): 1 for i in range(6)}, "==", 3)
    model.add_constraint({(3,): 1, (4,): 1, (5,): 1}, "<=", 0.6)
    model.add_constraint({(0,): 1, (1,): -1}, "==", 0)
    problem = problem_of(presolved(read(model)).program, heuristics(), Clock())
    start = np.array([1.0, 1, 1, 0, 0, 0])
    found = Transfers(problem).run(start, 0, sweeps=50)
    assert not found.violation and found.energy < problem.evaluate(start).energy - 1
