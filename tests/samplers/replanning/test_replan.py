"""What a call with fixings or prices takes, returns and claims, on every sampler."""

import math

import dimod
import pytest
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq
from tests.samplers.test_leap import brief, emulator, make  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")
YESTERDAY = {"a": 1, "b": 1, "c": 0, "d": 0, "n": 2}


def roster():
    """Its optimum is -1, with c, d and no n."""
    (a, b, c, d), n, cqm = dimod.Binaries("abcd"), dimod.Integer("n", upper_bound=3), dimod.CQM()
    cqm.set_objective(2 * a + b - d + n)
    cqm.add_constraint(a + b + c + d == 2, label="two")
    return cqm


def replan(sampler=None, **changes):
    asked = {"initial_states": YESTERDAY, "fixed_variables": {"a": 0}, "change_penalty": 2}
    return (sampler or dq.LocalHybridSampler()).sample_cqm(roster(), **asked | changes)


@pytest.mark.filterwarnings("error::dimod.exceptions.SamplerUnknownArgWarning")
def test_every_sampler(make):  # noqa: F811
    sampler = make()
    assert {"fixed_variables", "change_penalty"} <= sampler.parameters.keys()
    found = replan(sampler, **brief(sampler, label="today"))
    assert found.wait_id() == found.info["problem_id"] and found.info["problem_label"] == "today"
    for first in found.first, found.filter(lambda row: row.is_feasible).first:
        assert first.sample == YESTERDAY | {"a": 0, "d": 1} and first.energy == 2
    assert found.record.energy[0] == 2 and "bound" not in found.info
    assert (found.info["num_changed"], found.info["change_cost"]) == (2, 4)

    everything = sampler.sample_cqm(roster(), fixed_variables=YESTERDAY, **brief(sampler))
    assert everything.first.sample == YESTERDAY and everything.first.is_feasible
    bqm = dimod.BQM.from_ising({"s": 1}, {})
    assert sampler.sample(bqm, fixed_variables={"s": 1}, **brief(sampler)).first.energy == 1
    dqm = dimod.DQM()
    dqm.set_linear(dqm.add_variable(3, "c"), [0, 1, 2])
    kept = sampler.sample_dqm(dqm, initial_states={"c": 2}, change_penalty=3, **brief(sampler))
    assert kept.first.energy == 2


@pytest.mark.parametrize(
    ("changes", "status", "bound", "value"),
    [
        ({}, "optimal_with_prices", "bound_with_prices", 6),
        ({"change_penalty": 0}, "optimal_with_fixings", "bound_with_fixings", -1),
        ({"change_penalty": 0, "fixed_variables": {}}, "optimal", "bound", -1),
    ],
)
def test_a_claim_names_its_condition(changes, status, bound, value):
    info = replan(**changes).info
    assert info["status"] == status
    assert {name: info[name] for name in info if "bound" in name} == {bound: value}


def test_fixings_that_cannot_hold_are_blamed():
    three = dict.fromkeys("abc", 1)
    assert replan(fixed_variables=three).info["status"] == "infeasible_with_fixings"
    with pytest.raises(dq.InfeasibleError, match=r"with the fixed variables, .*'two'"):
        replan(dq.ExactIntegerSolver(), fixed_variables=three)


def test_the_callback_hears_the_models_own_answers_also_in_its_error():
    heard = []

    def fail(news):
        heard.append(news)
        raise KeyError

    with pytest.raises(KeyError) as raised:
        replan(callback=fail)
    ((energy, sample, bound, *_),) = heard
    assert (energy, bound) == (2, -math.inf) and sample == YESTERDAY | {"a": 0, "d": 1}
    assert raised.value.sampleset.first.sample == sample


def test_a_priced_answer_is_the_start_of_the_next_day():
    again = replan(initial_states=replan(), fixed_variables=None)
    assert again.info["num_changed"] == 0 and again.first.energy == 2
    assert replan(initial_states=again.first).first == again.first


def test_changes_count_from_the_best_feasible_sample_of_a_sample_set():
    rows = [dict.fromkeys(YESTERDAY, 0), YESTERDAY | {"n": 3}, YESTERDAY]
    states = dimod.SampleSet.from_samples_cqm(rows, roster())
    found = replan(initial_states=states, fixed_variables=None, change_penalty=9)
    assert found.first.sample == YESTERDAY


def test_options_may_name_a_fixed_variable():
    sampler = dq.EncodingComposite(dimod.ExactSolver())
    found = replan(sampler, fixed_variables={"n": 1}, encoding={"n": "unary"})
    assert found.first.sample["n"] == 1


def test_continuous_models_keep_their_sum():
    terms = {("x", "x"): 1, ("y", "y"): 1, ("z",): 1}
    sampler, asked = dq.LocalHybridSampler(), {"fixed_variables": {"z": 0.5}, "time_limit": 0.3}
    start = {"x": 0.4, "y": 0.1, "z": 0.5}
    found = sampler.sample_continuous(terms, initial_states=start, change_penalty=5, **asked)
    assert found.vartype is dimod.REAL and found.first.sample == pytest.approx(start, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"fixed_variables": {"e": 1}}, ValueError, "names 'e', which the model does not have"),
        ({"fixed_variables": {"n": 4}}, ValueError, "gives 'n' the value 4"),
        ({"fixed_variables": {"n": 0.5}}, ValueError, "gives 'n' the value 0.5"),
        ({"fixed_variables": {"n": math.nan}}, ValueError, "value of 'n' must be a finite"),
        ({"fixed_variables": ["a", "b"]}, TypeError, "must map each variable to its value"),
        ({"change_penalty": -1}, ValueError, "at least 0"),
        ({"change_penalty": {"a": math.inf}}, ValueError, "of 'a' .* use fixed_variables"),
        ({"change_penalty": {"e": 1}}, ValueError, "names 'e'"),
        ({"change_penalty": "1"}, TypeError, "change_penalty must be a finite number"),
        ({"initial_states": None}, ValueError, "give the earlier answer as initial_states"),
    ],
)
def test_bad_arguments_fail_in_the_call(changes, error, words):
    with pytest.raises(error, match=words):
        replan(**changes)
    with pytest.raises(error, match=words):
        dq.LocalHybridSampler().submit(
            roster(), **{"change_penalty": 1, "initial_states": YESTERDAY} | changes
        )


def test_submit_works_on_copies():
    fixed, start = {"a": 0}, dict(YESTERDAY)
    asked = {"fixed_variables": fixed, "initial_states": start, "change_penalty": 2}
    future = dq.LocalHybridSampler().submit(roster(), **asked)
    fixed["b"] = start["n"] = 0
    assert future.result().first.energy == 2


def test_a_device_stays_lazy_and_refuses_a_job_that_would_forget(emulator):  # noqa: F811
    sampler = dq.Dirac3Sampler(emulator.url, emulator.api_token)
    assert hasattr(replan(sampler), "_future")
    with pytest.raises(TypeError, match="submit takes no fixed_variables"):
        sampler.submit(roster(), fixed_variables={"a": 0})


@pytest.mark.parametrize("kind", [dq.DecompositionComposite, dq.AdaptivePenaltyComposite])
def test_a_checkpoint_goes_on_only_under_the_same_terms(kind, tmp_path):
    # Whichever bit is fixed, the rounds see the same numbers.
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", "abcd")
    cqm.add_constraint([(v, 1) for v in "abcd"], "==", 2)
    asked = {"fixed_variables": {"a": 1}, "initial_states": dict.fromkeys("abcd", 0)}
    asked |= {"change_penalty": 1, "checkpoint": tmp_path / "run.json", "max_rounds": 1}
    sampler = kind(SimulatedAnnealingSampler())
    assert sampler.sample_cqm(cqm, **asked).first == sampler.sample_cqm(cqm, **asked).first
    others = ("fixed_variables", {"b": 1}), ("fixed_variables", None), ("change_penalty", 2)
    for name, value in others:
        with pytest.raises(dq.FileFormatError, match=f"another value of {name}"):
            sampler.sample_cqm(cqm, **asked | {name: value})


def test_nonlinear_models_are_refused():
    model = pytest.importorskip("dwave.optimization").Model()
    model.minimize(model.binary(2).sum())
    local, composite = dq.LocalNLSampler(), dq.NLComposite(dq.LocalHybridSampler())
    assert "fixed_variables" not in local.parameters | composite.parameters
    for sample in local.sample, local.submit, composite.sample:
        with pytest.raises(TypeError, match="takes no fixed_variables"):
            sample(model, fixed_variables={0: 1})
