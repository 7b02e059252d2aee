import itertools
import math

import dimod
import numpy as np
import pytest
from scipy.optimize import linprog

import dimod_qudit as dq
from dimod_qudit.search import background, run
from dimod_qudit.search.exact.highs.process import HighsProcess
from tests.search.workers.lns.test_worker import cover
from tests.search.workers.turns import proven, searching


@pytest.mark.parametrize("seed", range(6))
def test_a_big_m_gives_no_false_proof(seed):
    rng = np.random.default_rng(seed)
    big = 10.0 ** (7 + seed % 3)
    fees, costs = rng.integers(5, 40, 5), rng.integers(1, 9, 5)
    yields, demands = rng.integers(0, 6, (4, 5)), rng.integers(3, 12, 4)
    fees[0], costs[0], yields[:, 0] = 0, 60, 1  # It is feasible to open nothing else.
    cqm = dimod.CQM()
    cqm.add_variables("REAL", 5)
    for i in range(5):
        cqm.add_variable("BINARY", ("open", i))
        cqm.add_constraint_from_iterable([(i, 1), (("open", i), -big)], "<=", 0)
    cqm.set_objective([*enumerate(costs), *((("open", i), fee) for i, fee in enumerate(fees))])
    for row, demand in zip(yields, demands, strict=True):
        cqm.add_constraint_from_iterable(enumerate(row), ">=", demand)
    optimum = min(
        linprog(costs, -yields, -demands, bounds=[(0, big * k) for k in (1, *opened)]).fun
        + fees[1:] @ opened
        for opened in itertools.product((0, 1), repeat=4)
    )
    with searching(cqm) as (reduction, scheduler, crew):
        while scheduler.problem.verdict is None:
            crew.take_turn(math.inf, "branch and bound")
    bound = scheduler.problem.proof.bound(scheduler.pool.incumbent)
    assert -math.inf < bound * reduction.unit <= optimum + 1e-4


def test_a_paused_tree_goes_on_to_its_proof(monkeypatch):
    monkeypatch.setattr(background, "_TURN_SECONDS", 0.002)
    monkeypatch.setattr(background, "_LONGEST_TURN", 0.002)
    cqm, solves = cover(0, 150), []
    solve = HighsProcess.solve
    monkeypatch.setattr(HighsProcess, "solve", lambda *args: solves.append(1) or solve(*args))
    with searching(cqm) as (reduction, scheduler, crew):
        while scheduler.problem.verdict is None:
            crew.take_turn(math.inf, "branch and bound")
    assert scheduler.problem.status(scheduler.pool) == "optimal"
    assert scheduler.pool.energy * reduction.unit == proven(cqm)
    assert scheduler.turns["branch and bound"] > len(solves) == 1


def test_the_hybrid_says_what_each_worker_was_given_and_gained():
    cqm = cover(1, 150)
    # Without a poor start, the first feasible point may be the optimum, and nothing is gained.
    given = {"initial_states": dict.fromkeys(cqm.variables, 1), "time_limit": 60, "num_threads": 1}
    info = dq.LocalHybridSampler().sample_cqm(cqm, **given).info
    workers = info["workers"]
    assert info["status"] == "optimal"
    assert workers["branch and bound"]["turns"] >= 1
    assert workers[info["found_by"]]["improvements"] >= 1
    assert sum(worker["gain"] for worker in workers.values()) > 0
    assert all((worker["seconds"] > 0) == (worker["turns"] > 0) for worker in workers.values())


@pytest.mark.slow
def test_more_threads_than_cores_start_no_more_processes(monkeypatch):
    monkeypatch.setattr(run, "usable_cores", lambda: 2)
    started, start = [], HighsProcess.__init__
    monkeypatch.setattr(HighsProcess, "__init__", lambda self: started.append(1) or start(self))
    dq.LocalHybridSampler().sample_cqm(cover(2, 2000), time_limit=1, num_threads=16)
    assert 1 <= len(started) <= 3  # the tree's, and one for each thread's neighbourhoods
