"""What a run is billed, against the emulator's own account."""

import logging
import math
import warnings

import dimod
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.samplers.composites.rounds.limits import Limits
from dimod_qudit.samplers.composites.rounds.spending import Spending
from dimod_qudit.testing import Dirac3Emulator

GLASS = dimod.generators.ran_r(3, 150, seed=0)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def trial(allocation=600, **options):
    known = dq.dirac.Calibration.recorded()
    return Dirac3Emulator(
        seed=0, free_tier=True, allocation=allocation, calibration=known, **options
    )


def connect(emulator):
    return dq.Dirac3Sampler(emulator.url, emulator.api_token)


def decompose(emulator, model=GLASS, **parameters):
    return dq.DecompositionComposite(connect(emulator)).sample(model, seed=0, **parameters)


@settings(max_examples=60)
@given(
    st.integers(30, 900),
    st.none() | st.integers(1, 40),
    st.sampled_from([0.3, 1, 1.4]),
    st.integers(1, 3),
    st.lists(st.integers(1, 100), min_size=1, max_size=8),
)
def test_a_budget_holds_for_any_sizes_though_the_price_is_off(budget, reads, error, jobs, counts):
    spending = Spending(budget, dq.DIRAC3.seconds_per_read)
    spending.reads, bills = reads, []
    limits = Limits(0, 100, None, spending)
    for number in range(100):
        sizes = [(n := counts[number % len(counts)], 2 * n)] * jobs
        if not (taken := limits.reads(sizes, number)):
            break
        bills.append(jobs * math.ceil(error * taken * dq.DIRAC3.seconds_per_read(*sizes[0])))
        spending.charge({"device_seconds": bills[-1]}, sizes, taken, 0)
    assert 0 < sum(bills) <= budget


@pytest.mark.parametrize(("allocation", "budget"), [(600, 120), (30, 15)])
def test_the_default_budget_leaves_most_of_an_account(composite, cqm, allocation, budget, caplog):
    with trial(allocation, seconds_per_read=4) as emulator, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = composite(device := connect(emulator)).sample_cqm(cqm, num_reads=2, max_rounds=99)
        assert allocation - device.remaining_seconds() == found.info["device_seconds"] <= budget
    assert found.info["max_device_seconds"] == budget
    assert any(
        "max_device_seconds" in r.message and r.levelno == logging.WARNING for r in caplog.records
    )


def test_a_budget_is_held_to_what_the_account_has():
    with trial(20) as emulator:
        info = decompose(emulator, max_device_seconds=600).info
    assert 15 <= info["device_seconds"] <= 20 and info["stopped_by"] == "max_device_seconds"


def test_many_reads_are_not_multiplied_without_a_word():
    with trial(100) as emulator, pytest.warns(RuntimeWarning) as caught:
        info = decompose(emulator, num_reads=1000, max_rounds=8).info
    assert any("num_reads=1000 counts for each" in str(w.message) for w in caught)
    assert info["device_seconds"] <= 50 and len(info["rounds"]) == 8


def test_a_budget_is_shared_out_as_estimated():
    with trial() as emulator:
        info = decompose(emulator, max_device_seconds=60, max_rounds=10).info
    assert len(info["rounds"]) == 10 and 50 <= info["device_seconds"] <= 60
    assert info["estimated_device_seconds"] == pytest.approx(info["device_seconds"], rel=0.3)
    reads = [job.config["num_samples"] for job in emulator.jobs]
    assert reads[0] == 1 < reads[-1] and info["rounds"][-1]["variables"] < 100


def test_rounds_end_when_nothing_is_gained():
    small = dimod.generators.ran_r(1, 12, seed=0)
    with trial() as emulator:
        assert decompose(emulator, dimod.BQM({"a": 0, "b": 0}, {}, 0, "SPIN")).info["rounds"] == []
        found = decompose(emulator, small, max_device_seconds=600)
    assert found.first.energy == dimod.ExactSolver().sample(small).first.energy
    assert found.info["stopped_by"] == "search" and len(emulator.jobs) < 12


def test_the_jobs_of_a_round_wait_together(monkeypatch):
    sent_by_then, result = [], dq.dirac.Dirac3Job.result

    def noted(job, *arguments, **keywords):
        sent_by_then.append(len(emulator.jobs))
        return result(job, *arguments, **keywords)

    monkeypatch.setattr(dq.dirac.Dirac3Job, "result", noted)
    with trial() as emulator:
        found = decompose(emulator, jobs_per_round=3, max_rounds=2, max_device_seconds=36)
    assert sent_by_then == [3, 3, 3, 6, 6, 6] and len(found.info["job_ids"]) == 6
    assert found.info["device_seconds"] <= 36 and found.info["rounds"][0]["variables"] > 100
    assert all(entry["gain"] > 0 for entry in found.info["rounds"])


def test_a_failed_job_loses_neither_its_round_nor_its_money(tmp_path):
    call = {"jobs_per_round": 3, "max_rounds": 1, "max_device_seconds": 18}
    with trial() as emulator:
        emulator.inject("errored", after=1)
        with pytest.raises(dq.dirac.JobFailedError) as caught:
            decompose(emulator, checkpoint=tmp_path / "run", **call)
        found = decompose(emulator, checkpoint=tmp_path / "run", **call)
    assert caught.value.sampleset.first.energy < found.info["start_energy"]
    assert len(emulator.jobs) == 4 and len(found.info["job_ids"]) == 3


@pytest.mark.filterwarnings("ignore:none of the device")
def test_a_job_that_the_service_no_longer_knows_is_given_up(composite, cqm, tmp_path):
    call = {"max_rounds": 3, "checkpoint": tmp_path / "run"}
    with trial() as first:
        first.inject(400, on="status")
        with pytest.raises(dq.Dirac3Error):
            composite(connect(first)).sample_cqm(cqm, **call)
    with trial() as second, pytest.warns(RuntimeWarning, match=first.jobs[0].job_id):
        found = composite(connect(second)).sample_cqm(cqm, **call)
    assert found.info["rounds"][0]["lost_jobs"] == 1 and len(second.jobs) == 2
    billed = [each["device_seconds"] for each in found.info["rounds"]]
    assert found.info["device_seconds"] == pytest.approx(sum(billed)) and min(billed) > 0
