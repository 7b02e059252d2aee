"""Starts from another version of the model."""

import dimod
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import read
from dimod_qudit.samplers.searches.hybrid import completion
from dimod_qudit.search.run import Options
from tests import strategies
from tests.samplers.searches.test_starts import model

pytestmark = pytest.mark.filterwarnings("ignore:the start was adapted")


def completed(states, cqm, seconds=None):
    points, _ = completion.starting_points(states, read(cqm), Options.checked(seconds))
    return [dict(zip(cqm.variables, point, strict=True)) for point in points.tolist()]


@given(strategies.any_cqms(), st.data())
@settings(max_examples=30)
def test_the_best_feasible_values_around_those_that_are_given(cqm, data):
    points = strategies.points(cqm)
    whole = data.draw(st.sampled_from(points))
    start = {v: x for v, x in whole.items() if data.draw(st.booleans())}
    (found,) = completed(start, cqm)
    assert start.items() <= found.items() and found in points
    rivals = strategies.evaluate(cqm, [p for p in points if start.items() <= p.items()]).record
    if rivals.is_feasible.any():
        own = strategies.evaluate(cqm, [found]).first
        assert own.is_feasible
        assert own.energy == pytest.approx(rivals.energy[rivals.is_feasible].min())


def test_reals_that_are_left_out_get_their_best_values_and_the_others_stay():
    integers = {"b": 0, "s": 1, "n": 9}
    first, second = completed([integers, integers | {"r": 3}], model())
    assert first == pytest.approx(integers | {"r": 9.5, "t": 2})
    assert second == pytest.approx(integers | {"r": 3, "t": 8.5})


def test_switches_of_big_ms_follow_the_given_reals():
    cqm, start = dimod.CQM(), {("x", i): 0.5 * (i % 3) for i in range(60)}
    for i in range(60):
        cqm.add_constraint(dimod.Real(("x", i)) - 100 * dimod.Binary(("on", i)) <= 0)
    cqm.add_constraint([(("on", i), 1) for i in range(60)], "<=", 40)
    (found,) = completed(start, cqm)
    assert all(found["on", i] == bool(i % 3) for i in range(60))


def test_states_without_time_take_the_values_of_the_best():
    bqm = dimod.BQM({"old": 0, "new": 1}, {("old", "new"): -2}, 0, "BINARY")
    assert [row["new"] for row in completed([{"old": 1}, {"old": 0}], bqm)] == [1, 0]
    assert [row["new"] for row in completed([{"old": 1}, {"old": 0}], bqm, 1e-9)] == [1, 1]
    states = dimod.SampleSet.from_samples([{"old": 1}, {"old": 0}], "BINARY", [5, 4])
    assert [row["new"] for row in completed(states, bqm, 1e-9)] == [0, 0]


def test_values_move_into_new_bounds():
    (found,) = completed({"b": 1, "s": 1, "n": 12 + 1e-9, "r": 0.5, "t": 99}, model())
    assert found == {"b": 1, "s": 1, "n": 9, "r": 2, "t": 50}


@pytest.mark.parametrize("wrong", [{"b": -1}, {"s": 0}, {"n": 12.5}, {"r": np.inf}, {"n": np.nan}])
def test_what_no_bounds_explain_is_refused(wrong):
    ((v, x),) = wrong.items()
    with pytest.raises(ValueError, match=f"{v!r} the value {x}"):
        completed(wrong, model())


def test_a_start_of_other_labels_is_refused():
    with pytest.raises(
        ValueError, match=r"shares no variable .* 0, 1, 2, \.\.\., and the model 'b'"
    ):
        dq.LocalHybridSampler().sample_cqm(model(), initial_states=[[0, 1, 3, 2, 2]])


@pytest.mark.parametrize(
    "sampler",
    [
        dq.LocalHybridSampler(),
        dq.IntegerAnnealingSampler(),
        dq.PolishComposite(dq.LocalHybridSampler()),
        dq.PolishComposite(SimulatedAnnealingSampler()),
        dq.DecompositionComposite(dimod.ExactSolver()),
    ],
    ids=lambda sampler: type(sampler).__name__,
)
@pytest.mark.parametrize("more", [{}, {"change_penalty": 0.1}], ids=["plain", "priced"])
def test_one_warning_counts_both(sampler, more):
    bqm, dqm = dimod.BQM({"a": 1, "b": -1, "c": -1}, {}, 0, "SPIN"), dimod.DQM()
    for v in "abc":
        dqm.set_linear(dqm.add_variable(3, v), [1, 0, -1])
    polynomial = dimod.BinaryPolynomial({"abc": -1, "a": 1}, "BINARY")
    for method, new in ("sample", bqm), ("sample_dqm", dqm), ("sample_poly", polynomial):
        with pytest.warns(RuntimeWarning) as warned:
            found = getattr(sampler, method)(new, initial_states=[{"a": 1, "z": 1}], **more)
        assert set(found.variables) == set("abc")
        assert [str(each.message) for each in warned] == [
            "the start was adapted to the model: 1 variable gone (ignored: 'z'), 2 variables new "
            "(filled in: 'b', 'c')"
        ]
        assert warned[0].filename == __file__


def test_a_checkpoint_goes_on_however_the_start_is_filled(tmp_path, monkeypatch):
    bqm = dimod.generators.ran_r(1, 6, seed=0)
    asked = {"initial_states": {0: 1}, "checkpoint": tmp_path / "run.json", "max_rounds": 1}
    sampler = dq.DecompositionComposite(dimod.ExactSolver())
    first = sampler.sample(bqm, **asked).first
    monkeypatch.setattr(completion, "_searched", lambda source, guess, *_: guess)
    assert sampler.sample(bqm, **asked).first == first
    with pytest.raises(dq.FileFormatError, match="another initial_states"):
        sampler.sample(bqm, **asked | {"initial_states": {0: -1}})
