"""CP-SAT on programs, against brute force and SCIP."""

import itertools
import math
import sys

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.search import cp_workers
from dimod_qudit.search.workers.clause_learning.worker import ClauseLearning
from tests.search.workers.orders.test_machines import flexible
from tests.search.workers.turns import applying, proven, searching

needs_cp_sat = pytest.mark.skipif(not cp_workers.has_cp_sat(), reason="it needs the extra cpsat")


def solved(cqm):
    """The status, the energy and the bound once CP-SAT alone has ended."""
    with searching(cqm) as (reduction, scheduler, crew):
        problem, pool = scheduler.problem, scheduler.pool
        while ClauseLearning(problem).is_ready(pool):
            crew.take_turn(math.inf, "CP-SAT")
    assert "ortools" not in sys.modules
    return problem.status(pool), pool.energy * reduction.unit, problem.bound(pool) * reduction.unit


def untidy(seed):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    x = [dimod.Integer(v, lower_bound=v - 3, upper_bound=v) for v in range(3)]
    x += [dimod.Binary("a"), dimod.Spin("s")]

    def mixed(step):
        return sum(
            step * int(rng.integers(-9, 10)) * each for each in [*x, x[3] * x[0], x[3] * x[4]]
        )

    cqm.set_objective(mixed(rng.choice([1, 0.25, 1e6])) + 7)
    for sense in "<=", ">=":
        cqm.add_constraint(mixed(rng.choice([1, 0.1, 1000])), sense, 0)
    return cqm


@needs_cp_sat
@pytest.mark.parametrize("seed", range(4))
def test_whole_numbers_give_a_proof(seed):
    exact = dimod.ExactCQMSolver().sample_cqm(cqm := untidy(seed)).record
    assert solved(cqm)[:2] == ("optimal", exact.energy[exact.is_feasible].min())


@needs_cp_sat
def test_it_proves_that_pigeons_do_not_fit():
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", itertools.product(range(5), range(4)))
    for pigeon in range(5):
        cqm.add_constraint([((pigeon, hole), 1) for hole in range(4)], ">=", 1)
    for hole in range(4):
        cqm.add_constraint([((pigeon, hole), 1) for pigeon in range(5)], "<=", 1)
    assert solved(cqm)[0] == "infeasible"


@needs_cp_sat
@pytest.mark.parametrize("cause", ["a grid", "no bound", "an irrational row"])
def test_it_proves_nothing_of_a_model_that_it_was_not_given_exactly(cause):
    x, z, cqm = dimod.Integer("x", upper_bound=9), dimod.Integer("z", upper_bound=9), dimod.CQM()
    y = (
        dimod.Real("y", upper_bound=5)
        if cause == "a grid"
        else dimod.Integer("y", lower_bound=-1e15)
    )
    cqm.set_objective(z - 2 * x + y / 2**22 * (cause == "no bound") - y * (cause == "a grid"))
    cqm.add_constraint(3 * x - 7 * z + 3 * y * (cause == "a grid") <= 8)
    if cause == "an irrational row":
        cqm.add_constraint(math.pi * x - math.e * z <= 9.1)
    elif cause == "no bound":
        cqm.add_constraint(2 * y - x >= -(2**25))
    status, energy, bound = solved(cqm)
    assert status == "time_limit"
    assert bound <= proven(cqm) <= energy + 1e-6 < math.inf


def test_without_the_extra_a_run_that_finds_nothing_names_it(monkeypatch):
    monkeypatch.setattr(cp_workers, "has_cp_sat", lambda: False)
    rng, cqm = np.random.default_rng(0), dimod.CQM()
    cqm.add_variables("BINARY", 90)
    for row in rng.integers(1, 100, (10, 90)).tolist():
        cqm.add_constraint(enumerate(row), "==", sum(row) // 2)
    assert "CP-SAT" not in applying(cqm)
    with pytest.warns(RuntimeWarning, match=r"dimod-qudit\[cpsat\]"):
        dq.LocalHybridSampler().sample_cqm(cqm, time_limit=0.05)


@needs_cp_sat
def test_its_claim_fades_only_once_something_is_feasible():
    with searching(flexible(0)) as (_, scheduler, crew):
        problem, pool = scheduler.problem, scheduler.pool
        problem.clock.deadline, worker = problem.clock.began + 1000, ClauseLearning(problem)
        worker.search.seconds_in_vain = 900
        before = problem.portfolio.claim(worker, pool)
        crew.take_turn(math.inf, "critical path")
        assert problem.portfolio.claim(worker, pool) < 0.05 < 0.3 < before
