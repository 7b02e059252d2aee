"""A hardware study, with the emulator in the device's place to count what would be paid."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from dimod_qudit import dirac
from dimod_qudit.cli.study import study as command
from dimod_qudit.study import Study, decomposition, plan
from dimod_qudit.testing import Dirac3Emulator
from tests.study.saved import results


@pytest.fixture
def emulator(monkeypatch):
    with Dirac3Emulator(seed=0) as running:
        monkeypatch.setenv("QCI_API_URL", running.url)
        monkeypatch.setenv("QCI_TOKEN", running.api_token)
        yield running


@pytest.fixture
def study(small, tmp_path):
    return Study(tmp_path, replace(small, hardware=True))


@pytest.mark.slow
def test_an_interrupted_study_collects_its_jobs_and_pays_once(study, emulator, tmp_path):
    assert study.max_paid_jobs() == 3 + 8
    emulator.inject(404, on="record", after=5)  # in the third adaptive round
    with pytest.raises(dirac.ServiceError):
        study.run()
    assert (len(emulator.jobs), study.max_paid_jobs()) == (6, 5)
    study.run()
    assert (len(emulator.jobs), study.max_paid_jobs()) == (11, 0)

    with Dirac3Emulator(seed=0) as other:
        sampler = dirac.Dirac3Sampler(other.url, other.api_token)
        Study(tmp_path / "whole", study.settings).run(sampler=sampler)
    assert results(tmp_path) == results(tmp_path / "whole")
    assert results(tmp_path)["knapsack-3x4-seed0-adaptive"]["sampler"] == "Dirac-3 emulator"
    assert not any(emulator.api_token in path.read_text() for path in tmp_path.rglob("*.json"))


def test_an_interrupted_decomposition_pays_once_and_its_controls_never(
    study, emulator, monkeypatch
):
    monkeypatch.setattr(plan, "QUICK_SIZES", {"knapsack": []})
    monkeypatch.setattr(plan, "QUICK_LARGE", [("inventory", (4,))])
    monkeypatch.setattr(plan, "DECOMPOSITION_ROUNDS", 3)
    monkeypatch.setattr(decomposition, "anneal", lambda *_: {})
    assert study.max_paid_jobs() == 3
    emulator.inject(404, on="record", after=1)
    with pytest.raises(dirac.ServiceError):
        study.run()
    assert (len(emulator.jobs), study.max_paid_jobs()) == (2, 1)
    study.run()
    assert (len(emulator.jobs), study.max_paid_jobs()) == (3, 0)


@pytest.mark.slow
def test_a_job_in_doubt_is_sent_again_only_on_the_users_word(study, emulator, tmp_path):
    emulator.inject("lose-reply", on="submit")
    for message in "not confirmed", r"delete .*qubo-0\.sending":
        with pytest.raises(dirac.SubmissionUnknownError, match=message):
            study.run()
        assert len(emulator.jobs) == 1
    (marker,) = (tmp_path / "jobs").iterdir()
    marker.unlink()
    study.run()
    assert len(emulator.jobs) == 1 + 11


def test_a_refused_job_is_sent_again_and_a_failed_one_is_not(study, emulator):
    emulator.inject(402, on="submit")
    with pytest.raises(dirac.AllocationError):
        study.run()
    emulator.inject("errored")
    for _ in range(2):
        with pytest.raises(dirac.JobFailedError, match=r"delete .*qubo-0\.json"):
            study.run()
        assert len(emulator.jobs) == 1


@pytest.mark.slow
def test_a_saved_job_for_another_model_is_refused(study, emulator, tmp_path):
    study.run()
    (tmp_path / "cells" / "knapsack-3x4-seed0-adaptive.json").unlink()
    path = tmp_path / "jobs" / "knapsack-3x4-seed0-adaptive-1.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"metadata": {"model": "other"}}))
    with pytest.raises(ValueError, match=r"another model.*adaptive-1\.json"):
        study.run()
    assert len(emulator.jobs) == 11


@pytest.mark.slow
def test_the_command_shows_the_cost_and_asks(small, emulator, tmp_path):
    arguments = ["--out", str(tmp_path), "--quick", "--hardware", "--solver", "scip"]
    declined = CliRunner().invoke(command, arguments, input="n\n")
    assert "up to 11 paid jobs to Dirac-3, for up to about 119 device seconds" in declined.output
    assert (declined.exit_code, emulator.requests) == (1, [])
    assert CliRunner().invoke(command, [*arguments, "--yes"]).exit_code == 0
    assert len(emulator.jobs) == 11


def test_without_the_flag_no_job_reaches_the_account(small, emulator, tmp_path):
    Study(tmp_path, small).run()
    with pytest.raises(ValueError, match="hardware=True"):
        Study(tmp_path, small).run(sampler=dirac.Dirac3Sampler())
    assert emulator.requests == []


def test_missing_credentials_stop_the_study_before_any_work(study, tmp_path):
    with pytest.raises(dirac.AuthenticationError, match="QCI_TOKEN"):
        study.run()
    assert list(tmp_path.iterdir()) == []
