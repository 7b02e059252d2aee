"""Penalty models, against the proven answer to the model with constraints."""

import math

import dimod
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import dimod_qudit as dq
from dimod_qudit.search.workers.penalties.worker import Penalties
from tests.search import penalty_models as models
from tests.search.workers.assignment.test_worker import circle
from tests.search.workers.turns import applying, may_step, proven, searching

NAME = "penalties as constraints"


def after_turns(bqm, turns):
    """The least energy that dimod gives a point from some turns of the worker."""
    with searching(bqm, [[1] * len(bqm)]) as (reduction, scheduler, crew):
        for _ in range(turns):
            crew.take_turn(math.inf, NAME)
    best = scheduler.pool.best
    energy = bqm.energy((reduction.restore(best.point[None]), reduction.source.variables))
    assert best.energy * reduction.unit == pytest.approx(energy)
    return energy


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_a_tour_written_as_penalties_is_untangled(vartype):
    cqm, shortest = circle(20)
    for label in list(cqm.constraints):
        cqm.add_constraint(cqm.constraints[label].lhs + 0 == 1)
        cqm.remove_constraint(label)
    bqm = dimod.cqm_to_bqm(cqm)[0].change_vartype(vartype, inplace=False)
    assert after_turns(bqm, 12) == pytest.approx(shortest)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_each_read_fills_the_slack_bits_of_a_knapsack(dimensions):
    cqm = models.knapsack(np.random.default_rng(0), 25, dimensions)
    bqm = dimod.cqm_to_bqm(cqm)[0]
    sampleset = dq.IntegerAnnealingSampler().sample(bqm, num_reads=8, seed=0)
    assert sampleset.record.energy == pytest.approx(bqm.energies(sampleset))
    assert sampleset.first.energy == proven(cqm)


def test_reads_do_not_depend_on_the_threads():
    bqm = dimod.cqm_to_bqm(models.quadratic_assignment(np.random.default_rng(0), 9))[0]
    one, two = (
        dq.IntegerAnnealingSampler().sample(bqm, num_reads=4, num_sweeps=3, seed=0, num_threads=n)
        for n in (1, 2)
    )
    assert (one.record.sample == two.record.sample).all()


@pytest.mark.slow
def test_nothing_is_claimed_from_a_penalty_that_is_too_weak_to_bind():
    # One item is worth more than the penalty on its excess, which the recovered row forbids.
    cqm = models.knapsack(np.random.default_rng(0), 14)
    cqm.objective.set_linear(0, -1e6)
    terms = [(v, 300 if v == 0 else 1 + v) for v in range(14)]
    cqm.remove_constraint(next(iter(cqm.constraints)))
    cqm.add_constraint(terms, "<=", 40)
    bqm = dimod.cqm_to_bqm(cqm, 10)[0]
    lowest = dimod.ExactSolver().sample(bqm).first.energy
    assert NAME in applying(bqm)
    assert lowest < proven(cqm) <= after_turns(bqm, 6)
    sampleset = dq.LocalHybridSampler().sample(bqm, time_limit=30, target_energy=lowest, seed=0)
    assert sampleset.first.energy == lowest
    assert sampleset.info.get("bound", -math.inf) <= lowest


def test_it_does_not_apply_without_penalties():
    assert NAME not in applying(dimod.generators.ran_r(1, 30, seed=0))


@pytest.mark.parametrize(("start", "is_ready"), [(1, False), (0, True)])
def test_it_yields_its_time_while_a_point_that_breaks_its_rows_leads(start, is_ready):
    bqm = dimod.BQM(dict.fromkeys(range(20), -1.0), {}, 0, "BINARY")
    bqm.add_linear_equality_constraint([(v, 1) for v in range(20)], 50, -8)
    with searching(bqm, [[1] * 8 + [start] * 12]) as (_, scheduler, _):
        clock, worker = scheduler.problem.clock, Penalties(scheduler.problem)
        clock.deadline = clock.began + 1e6
        assert may_step(worker, scheduler.pool)
        worker.seconds = 1e6
        assert may_step(worker, scheduler.pool) == is_ready


def test_a_dqm_is_searched_with_its_penalties_as_constraints():
    rng, dqm = np.random.default_rng(0), dimod.DQM()
    costs = rng.integers(100, size=(15, 15))
    for v in range(15):
        dqm.set_linear(dqm.add_variable(15, v), costs[v])
    for case in range(15):
        dqm.add_linear_equality_constraint([(v, case, 1) for v in range(15)], 1e5, -1)
    sampleset = dq.IntegerAnnealingSampler().sample_dqm(dqm, num_reads=4, seed=0)
    assert sampleset.first.energy == costs[linear_sum_assignment(costs)].sum()
