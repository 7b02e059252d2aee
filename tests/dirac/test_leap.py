"""Leap's interface on the device, and what it may spend."""

import itertools
import json
from pathlib import Path

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.dirac.jobs import cost

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


def reads(emulator):
    return [job.config["num_samples"] for job in emulator.jobs]


@pytest.fixture
def cqm(bqm):
    return dimod.ConstrainedQuadraticModel.from_bqm(bqm)


@pytest.fixture
def dqm():
    dqm = dimod.DiscreteQuadraticModel()
    for label, biases in (("shift", 1), [3, 1, 2]), ("crew", [0, 1]):
        dqm.set_linear(dqm.add_variable(len(biases), label), biases)
    dqm.set_quadratic_case(("shift", 1), 1, "crew", 0, 4)
    dqm.set_quadratic_case(("shift", 1), 2, "crew", 1, -2)
    dqm.offset = 10
    return dqm


def test_a_leap_program_runs_and_its_secrets_stay_home(emulator, cqm, monkeypatch):
    monkeypatch.setenv("QCI_API_URL", emulator.url)
    monkeypatch.setenv("QCI_TOKEN", emulator.api_token)
    leap = {"token": "DEV-secret", "endpoint": emulator.url + "/sapi", "client": "hybrid"}
    with dq.Dirac3Sampler(profile=None, solver={"category": "hybrid"}, **leap) as sampler:
        found = sampler.sample_cqm(cqm, sampler.min_time_limit(cqm), label="my run")
    assert found.first.energy == 2 and found.info["problem_label"] == "my run"
    assert sampler.solver.name == "Dirac3Sampler" and reads(emulator) == [11]  # in 3 s
    assert emulator.jobs[0].submission["job_name"] == "my run"
    assert "secret" not in repr(emulator.requests) and "sapi" not in repr(emulator.requests)


def test_a_leap_token_is_no_credential(emulator):
    with pytest.raises(dq.dirac.AuthenticationError, match="QCI_TOKEN"):
        dq.Dirac3Sampler(token=emulator.api_token, endpoint=emulator.url)
    with pytest.raises(TypeError, match="profil"):
        dq.Dirac3Sampler(emulator.url, emulator.api_token, profil=None)
    assert not emulator.requests


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [1]),
        ({"label": None}, [1]),
        ({"time_limit": None}, [19]),
        ({"label": "as on Leap"}, [19]),
        ({"label": "as on Leap", "num_reads": 2}, [2]),
        ({"time_limit": 0.01}, [1]),
        ({"time_limit": 5}, [19]),
        ({"time_limit": 50}, [100, 88]),
        ({"time_limit": 50, "num_reads": 3}, [3]),
    ],
)
def test_the_time_limit_chooses_the_reads(sampler, emulator, bqm, given, expected):
    sampler.sample(bqm, **given).resolve()
    assert reads(emulator) == expected


@given(st.floats(200, 5000), st.floats(0.4, 200))
def test_the_reads_are_the_most_that_the_estimate_allows(seconds, price):
    count = cost.reads_within(seconds, price)
    assert cost.device_seconds(price, count) <= seconds < cost.device_seconds(price, count + 1)


def test_the_estimate_is_near_the_recorded_bills():
    for size, count, billed in (6, 30, 11), (33, 100, 93), (103, 30, 142):
        schedule, mode = (1, {"continuous": True}) if size == 103 else (2, {})
        price = dq.DIRAC3.seconds_per_read(size, 2 * size, schedule, degree=3, **mode)
        estimate = cost.device_seconds(price, count)
        assert 0.9 * billed <= estimate <= 1.4 * billed


WRAPPERS = dq.PolishComposite, dq.EncodingComposite, dq.AdaptivePenaltyComposite


@pytest.mark.parametrize("outer", WRAPPERS)
@pytest.mark.parametrize("inner", [lambda device: device, dimod.TrackingComposite, *WRAPPERS[:2]])
def test_a_composites_time_limit_buys_no_reads(emulator, bqm, cqm, outer, inner):
    sampler = outer(inner(dq.Dirac3Sampler(emulator.url, emulator.api_token)))
    rounds = {"max_rounds": 2} if "max_rounds" in sampler.parameters else {}
    sampler.sample(bqm, time_limit=500).resolve()
    sampler.sample_cqm(cqm, time_limit=500, **rounds).resolve()
    assert set(reads(emulator)) == {1}


def test_a_comparisons_time_limit_buys_no_reads(sampler, emulator, cqm):
    pytest.importorskip("pandas")
    dq.study.compare_samplers(
        cqm,
        {"d": sampler, "a": dq.IntegerAnnealingSampler()},
        time_limit=1.1,
        label="all",
        num_sweeps=5,
        parameters={"a": {"num_reads": 1}},
    )
    assert reads(emulator) == [1]


def test_a_dqm_comes_back_as_cases_from_a_saved_job_too(sampler, emulator, dqm, tmp_path):
    sampler.submit(dqm, num_reads=9).save(tmp_path / "job")
    for found in (
        sampler.load_job(tmp_path / "job").result(),
        sampler.sample_dqm(dqm, compress=True),
    ):
        assert found.first.sample == dimod.ExactDQMSolver().sample_dqm(dqm).first.sample
        np.testing.assert_allclose(found.record.energy, dqm.energies(found))
    assert reads(emulator) == [9, 18]


def test_a_job_file_of_version_2_opens(sampler, dqm, tmp_path):
    document = json.loads((Path(__file__).parents[1] / "formats/job-v2.json").read_text())
    document["job_ids"] = sampler.submit(dqm, num_reads=9).job_ids
    (tmp_path / "job").write_text(json.dumps(document))
    best = sampler.load_job(tmp_path / "job").result().first
    assert (best.sample, best.energy) == ({("shift", 1): 2, "crew": 1}, 11)


def test_the_wrong_method_names_the_right_one(sampler, emulator, bqm, cqm, dqm):
    models = {
        "sample": bqm,
        "sample_cqm": cqm,
        "sample_dqm": dqm,
        "sample_dqim": dq.DQIM(),
        "sample_poly": dimod.BinaryPolynomial({"abc": 1}, "SPIN"),
        "sample_continuous": dimod.Real("r"),
    }
    for method, right in itertools.permutations(models, 2):
        with pytest.raises(TypeError, match=f"call {right} in place of {method}$"):
            getattr(sampler, method)(models[right])
    nonlinear = type("Model", (), {"__module__": "dwave.optimization.model"})()
    for method in [*models, "submit", "min_time_limit"]:
        with pytest.raises(TypeError, match=r"dwave-optimization .* not supported"):
            getattr(sampler, method)(nonlinear)
    assert not emulator.requests


def test_dead_ends_point_to_decomposition(sampler):
    wide = dq.generators.quadratic_knapsack(600, 1, seed=0)
    for call in (
        lambda: sampler.sample_cqm(wide),
        lambda: sampler.sample_cqm(wide, plan=False),
        lambda: sampler.sample(dimod.generators.ran_r(1, 475, seed=0)),
        lambda: dq.AdaptivePenaltyComposite(sampler).sample_cqm(wide),
    ):
        with pytest.raises(dq.SizeLimitError, match=r"DecompositionComposite \(solve --decompose"):
            call()
    x, y, z = dimod.Binaries("xyz")
    odd = dimod.ConstrainedQuadraticModel()
    for pair in x + y, y + z, x + z:
        odd.add_constraint(pair == 1)
    for device in sampler, dq.AdaptivePenaltyComposite(sampler):
        with pytest.warns(RuntimeWarning, match="reads is feasible.*DecompositionComposite"):
            device.sample_cqm(odd).resolve()


def test_a_label_does_not_buy_reads_past_a_budget(connect, cqm):
    with dq.testing.Dirac3Emulator(seed=0, seconds_per_read=5) as emulator:
        sampler = dq.AdaptivePenaltyComposite(connect(emulator))
        found = sampler.sample_cqm(cqm, label="as on Leap", max_device_seconds=12)
    assert found.info["device_seconds"] == 10
