"""Tabu search and population annealing, by turns and never by the clock."""

import math

import dimod
import numpy as np
import pytest
from dwave.samplers import TabuSampler
from hypothesis import given, settings

from dimod_qudit.search.workers.population.worker import PopulationAnnealing
from dimod_qudit.search.workers.tabu.worker import Tabu
from tests import strategies
from tests.search import penalty_models
from tests.search.bit_models import bqms, strip
from tests.search.workers.turns import applying, best_of, searching


def as_cqm(bqm):
    return dimod.CQM.from_bqm(bqm)


def with_loose_rows(bqm):
    cqm, variables = as_cqm(bqm), list(bqm.variables)
    cqm.add_constraint([(v, 1) for v in variables], "<=", 0.8 * len(variables))
    cqm.add_constraint([(v, -3) for v in variables[::2]], ">=", -1.3 * len(variables))
    return cqm


def with_a_soft_row(bqm):
    cqm = as_cqm(bqm)
    cqm.add_constraint([(v, 1) for v in bqm.variables], "<=", 0.8 * len(bqm), weight=5)
    return cqm


def with_other_variables(bqm):
    """They add nothing at their best."""
    cqm, y, z = as_cqm(bqm), dimod.Integer("y", upper_bound=50), dimod.Integer("z", upper_bound=9)
    cqm.set_objective(bqm + (y - 7) ** 2 + z + dimod.Binary("p"))
    cqm.add_constraint(dimod.Binary("p") + dimod.Binary("q") + dimod.Binary("r") == 1)
    return cqm


def as_bits(bqm):
    return as_cqm(bqm.change_vartype("BINARY", inplace=False))


FORMS = as_cqm, as_bits, with_loose_rows, with_a_soft_row, with_other_variables


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("field", [0, 0.2])
def test_population_annealing_finds_the_ground_state_of_a_strip(form, field):
    bqm, optimum = strip(100, field=field)
    assert best_of(form(bqm), PopulationAnnealing.name, 4) == pytest.approx(optimum, rel=2e-4)


def test_single_anneals_of_more_sweeps_do_not():
    bqm, optimum = strip(100, field=0)
    assert best_of(as_cqm(bqm), "annealing", 10) > optimum * (1 - 1e-3)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_scale_and_a_few_huge_weights_do_not_matter(scale):
    bqm, optimum = strip(100)
    for k, v in enumerate(list(bqm.variables)[:20]):
        bqm.add_quadratic(v, k, -1e4)
    bqm.offset += 20e4
    bqm.scale(scale)
    assert best_of(as_cqm(bqm), PopulationAnnealing.name, 4) / scale == pytest.approx(optimum, 2e-4)


@settings(max_examples=60)
@given(bqms())
def test_tabu_search_solves_small_models(bqm):
    if Tabu.name in applying(bqm):
        values = dimod.ExactSolver().sample(bqm).record.energy
        expected = pytest.approx(values.min(), abs=1e-10 * abs(values).max())
        assert best_of(as_cqm(bqm), Tabu.name, 2) == expected


@settings(max_examples=100)
@given(strategies.any_cqms())
def test_tabu_search_never_claims_more_than_is_true(cqm):
    with searching(cqm) as (reduction, scheduler, crew):
        if Tabu in scheduler.workers:
            found = crew.take_turn(math.inf, Tabu.name)
            sample = reduction.restore(found.point[None]), list(cqm.variables)
            record = strategies.evaluate(cqm, sample).record
            assert record.is_feasible[0] == (not found.violation)
            assert record.energy[0] == pytest.approx(found.energy * reduction.unit)


@pytest.mark.parametrize("form", FORMS)
def test_tabu_search_climbs_penalties_that_stop_annealing(form):
    cqm = penalty_models.quadratic_assignment(np.random.default_rng(0), 9)
    bqm = dimod.cqm_to_bqm(cqm, 20_000)[0]
    peer = TabuSampler().sample(bqm, timeout=None, num_restarts=0, seed=0).first.energy
    found = best_of(form(bqm), Tabu.name, 11)
    assert found <= peer + 1e-6
    assert found < best_of(form(bqm), "annealing", 11)


def test_tabu_search_on_sparse_tables():
    bqm, optimum = strip(50)
    peer = TabuSampler().sample(bqm, timeout=None, num_restarts=0, seed=0).first.energy
    assert optimum - 1e-9 <= best_of(as_cqm(bqm), Tabu.name, 12) <= peer


@pytest.mark.parametrize("kind", [Tabu, PopulationAnnealing])
def test_they_retire_where_the_rows_bind_and_only_there(kind):
    bqm = strip(50)[0].change_vartype("BINARY")
    for most, stays in (30, False), (200, True):
        cqm = as_cqm(bqm)
        cqm.add_constraint([(v, 1) for v in bqm.variables], "<=", most)
        with searching(cqm) as (_, scheduler, crew):
            for _ in range(3):
                crew.take_turn(math.inf, kind.name)
            assert crew._workers[kind.name].is_ready(scheduler.pool) == stays


def test_they_leave_assignments_and_linear_models_alone():
    rng = np.random.default_rng(0)
    for cqm in penalty_models.tour(rng, 17), penalty_models.knapsack(rng, 300):
        assert not {Tabu.name, PopulationAnnealing.name} & applying(cqm)


@pytest.mark.parametrize("penalty", [2, 1000])
def test_population_annealing_finds_an_independent_set_under_any_penalty(penalty):
    """A bipartite graph with a perfect matching has one of half its vertices."""
    rng, half = np.random.default_rng(0), 200
    pairs = [(u, half + v) for _ in range(5) for u, v in enumerate(rng.permutation(half).tolist())]
    bqm = dimod.BQM(-np.ones(2 * half), dict.fromkeys(pairs, penalty), 0, "BINARY")
    assert best_of(as_cqm(bqm), PopulationAnnealing.name, 3) == -half
