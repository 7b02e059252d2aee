import signal
import subprocess
import sys
import threading
import time

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

import dimod_qudit as dq
from dimod_qudit.samplers.searches.hybrid import enumeration
from tests import strategies

SAMPLER = dq.LocalHybridSampler()
LONG = 60  # for a run that must end for another reason


@pytest.fixture(params=["enumerated", "searched"])
def either_way(request, monkeypatch):
    if request.param == "searched":
        monkeypatch.setattr(enumeration, "MOST_WORK", 1e-9)


def model(objective, *rows):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for row in rows:
        cqm.add_constraint(row)
    return cqm


def check_form(cqm, found):
    truth = strategies.evaluate(cqm, found).record
    np.testing.assert_allclose(found.record.energy, truth.energy, atol=1e-9)
    assert (found.record.is_satisfied == truth.is_satisfied).all()
    assert len(set(found.record.is_feasible)) == 1
    assert len(np.unique(found.record.sample, axis=0)) == len(found) <= 20
    labels = found.info["constraint_labels"]
    assert found.record.is_satisfied[:, [labels.index(label) for label in cqm.discrete]].all()


@settings(max_examples=60)
@given(strategies.any_cqms(feasible=False))
def test_soft_discrete_and_quadratic_constraints(cqm):
    found, optimum = SAMPLER.sample_cqm(cqm, LONG), strategies.optimum(cqm)
    check_form(cqm, found)
    assert found.info["status"] == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert [found.first.energy, found.info["bound"]] == pytest.approx([optimum] * 2)


@settings(max_examples=15)
@given(strategies.any_cqms())
def test_the_searches_take_them_too(cqm):
    optimum = strategies.optimum(cqm)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "MOST_WORK", 1e-9)
        found = SAMPLER.sample_cqm(cqm, LONG, target_energy=optimum + 1e-9, seed=0)
    check_form(cqm, found)
    assert found.first.is_feasible and found.first.energy == pytest.approx(optimum)
    assert found.info["bound"] <= optimum + 1e-6


@pytest.mark.slow
def test_models_without_constraints(either_way):
    bqm = dimod.generators.ran_r(3, 8, seed=1)
    for each in bqm, bqm.change_vartype("BINARY", inplace=False):
        found = SAMPLER.sample(each, LONG)
        assert found.vartype is each.vartype and found.info["status"] == "optimal"
        assert found.first.energy == dimod.ExactSolver().sample(each).first.energy
    dqm = dimod.DQM()
    for v in range(3):
        dqm.set_linear(dqm.add_variable(3, v), [v, 1, 2 - v])
    dqm.set_quadratic(0, 2, {(0, 2): 5, (1, 1): -1})
    best = dimod.ExactDQMSolver().sample_dqm(dqm).first.energy
    assert SAMPLER.sample_dqm(dqm, LONG).first.energy == best
    dqim = dq.DQIM()
    dqim.add_variable("n", -9, 9)
    dqim.add_linear("n", 6)
    dqim.add_quadratic("n", "n", 1)
    assert SAMPLER.sample_dqim(dqim, LONG, target_energy=-9).first.sample == {"n": -3}


def test_empty_and_constant_models(either_way):
    constant, fixed = dimod.CQM(), model(dimod.Integer("n", lower_bound=5, upper_bound=5))
    constant.objective.offset = 5
    for cqm, energy in (dimod.CQM(), 0), (constant, 5), (fixed, 5), (model(0 * dimod.Spin("s")), 0):
        found = SAMPLER.sample_cqm(cqm, LONG)
        assert (found.first.energy, found.info["status"]) == (energy, "optimal")
    assert SAMPLER.sample(dimod.BQM({}, {}, 2, "SPIN"), LONG).first[:2] == ({}, 2)


a, b, c = dimod.Binaries("abc")
r, s = dimod.Reals("rs")
n, m = dimod.Integers("nm")


@pytest.mark.parametrize(
    ("rows", "least"),
    [
        ([10 * (a + b + c) >= 30], 20),
        ([a + b >= 2, b + c <= 0], 1),
        ([r + s <= 1, r - s + a >= 4.5], 2.5),
        ([2 * n - 2 * m == 1], 1),
        ([n - m >= 1, m - n >= 1], 2),
        ([a * b + b * c >= 1], 1),
    ],
)
def test_an_impossible_model_gives_its_nearest_misses(either_way, rows, least):
    cqm = model(a + 2 * b + 3 * c, *rows)
    cqm.add_discrete("abc")
    found = SAMPLER.sample_cqm(cqm, LONG)
    check_form(cqm, found)
    assert found.info["status"] == "infeasible" and not found.record.is_feasible.any()
    for sample in found.samples():
        assert sum(cqm.violations(sample, clip=True).values()) == pytest.approx(least)


@pytest.mark.parametrize("cqm", [model(-n), model(a - r, r - s <= 1), model(-n, n - 2 * m == 1)])
def test_an_unbounded_model_says_so(cqm):
    found = SAMPLER.sample_cqm(cqm, LONG)
    assert found.info["status"] == "unbounded" and "bound" not in found.info
    assert found.first.is_feasible


def test_a_ray_without_a_feasible_point_is_infeasible():
    cqm = model(-r, a + b == 1, b + c == 1, a + c == 1)
    assert SAMPLER.sample_cqm(cqm, LONG).info["status"] == "infeasible"


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_target_ends_the_run(hard, threads, leftovers):
    found = SAMPLER.sample_cqm(hard, LONG, target_energy=-200, num_threads=threads)
    assert found.info["status"] == "target_energy" and found.first.is_feasible
    assert found.info["bound"] <= found.first.energy <= -200 and not leftovers()


def test_one_thread_proves_too(no_enumeration):
    found = SAMPLER.sample_cqm(model(-a - r, r + 2 * a <= 2.5), 10, num_threads=1)
    assert (found.first.energy, found.info["status"]) == (-2.5, "optimal")


@pytest.mark.parametrize("seconds", [1e-9, 0.01])
def test_the_shortest_run_keeps_its_start_and_its_discrete_rows(hard, seconds, leftovers):
    start = dq.IntegerAnnealingSampler().sample_cqm(hard, num_reads=2, num_sweeps=100, seed=0)
    found = SAMPLER.sample_cqm(hard, seconds, initial_states=start)
    assert found.first.energy <= dq.metrics.best_feasible_energy(start)
    assert found.info["status"] == "time_limit"
    cqm = dimod.CQM()
    for row in range(30):
        cqm.add_discrete([(row, k) for k in range(5)])
    cqm.add_constraint_from_iterable([(v, v[0] * v[1] % 11) for v in cqm.variables], "==", 170.5)
    check_form(cqm, SAMPLER.sample_cqm(cqm, seconds))
    assert not leftovers()


def test_several_distinct_samples_come_back(hard):
    weak = SAMPLER.sample_cqm(hard, 0.01)
    found = SAMPLER.sample_cqm(
        hard, LONG, target_energy=-200, initial_states=dict.fromkeys(range(50), -1)
    )
    check_form(hard, weak)
    check_form(hard, found)
    assert len(found) > 1 and len(SAMPLER.sample_cqm(model(a + b + c, a + b + c >= 1))) == 7


@pytest.mark.parametrize(
    "wrong",
    [
        {"time_limit": 0},
        {"time_limit": "5"},
        {"num_threads": 0},
        {"seed": -1},
        {"target_energy": np.nan},
        {"executor": "dask"},
        {"num_searches": 2},
    ],
)
def test_a_bad_parameter_is_named(wrong):
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        SAMPLER.sample_cqm(model(a), **wrong)


def interrupted(cqm, **parameters):
    """Press Ctrl-C during a run. Returns its samples, and the CPU seconds until it was heard."""
    pressed = []

    def press():
        pressed.append(time.process_time())
        signal.raise_signal(signal.SIGINT)

    timer = threading.Timer(0.4, press)

    def begin(share, energy):
        if timer.ident is None and (energy < np.inf or "executor" in parameters):
            timer.start()

    with pytest.raises(KeyboardInterrupt) as caught:
        SAMPLER.sample_cqm(cqm, LONG, progress=begin, **parameters)
    seconds = time.process_time() - pressed[0]  # which a busy machine does not lengthen
    timer.join()
    return caught.value.sampleset, seconds


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_is_heard_and_loses_nothing(hard, threads, leftovers):
    found, seconds = interrupted(hard, num_threads=threads)
    assert seconds < 0.5 and not leftovers()
    assert found.info["status"] == "interrupted" and found.first.is_feasible
    check_form(hard, found)


LOADING = """
import signal, sys, dimod, dimod_qudit as dq

def press(event, arguments):
    if event == "import" and arguments[0] == "numba.core.dispatcher":
        signal.raise_signal(signal.SIGINT)

sys.addaudithook(press)
bqm = dimod.generators.ran_r(1, 40, seed=0)
try:
    dq.LocalHybridSampler().sample(bqm)
except KeyboardInterrupt:
    print(dq.LocalHybridSampler().sample(bqm, 0.05).info["status"])
"""


def test_ctrl_c_while_numba_loads_leaves_it_usable():
    done = subprocess.run([sys.executable, "-c", LOADING], capture_output=True, text=True)
    assert done.stdout == "time_limit\n", done.stderr


@pytest.mark.parametrize(("sense", "side"), [(">=", 3), ("<=", -3)])
def test_a_feasible_corner_comes_back_when_the_search_finds_nothing(sense, side, monkeypatch):
    monkeypatch.setattr("dimod_qudit.search.scheduler.Scheduler.jobs", lambda *_: [bool])
    cqm = dimod.CQM()
    cqm.add_variables("INTEGER", 30, lower_bound=-2, upper_bound=2)
    for v in range(30):
        cqm.add_constraint([(v, 1), ((v + 1) % 30, 1), ((v + 7) % 30, 1)], sense, side)
    assert SAMPLER.sample_cqm(cqm, LONG).first.is_feasible


def test_equalities_that_no_integers_meet_are_proven_infeasible():
    x = [dimod.Integer(i, lower_bound=-(10**6), upper_bound=10**6) for i in range(12)]
    cqm = dimod.ConstrainedQuadraticModel()
    for i in range(6):  # The left sides add up to an even number.
        cqm.add_constraint(x[i] + x[(i + 1) % 6] + 2 * x[6 + i] == int(i == 0))
    assert dq.LocalHybridSampler().sample_cqm(cqm, time_limit=0.3).info["status"] == "infeasible"
