"""Runs with a checkpoint that are killed, or whose jobs fail, against the emulated service."""

import itertools
import multiprocessing
import os
import signal
import warnings
from types import SimpleNamespace

import dimod
import pytest

import dimod_qudit as dq
from dimod_qudit.dirac import BuiltinClient, SubmissionUnknownError
from dimod_qudit.testing import Dirac3Emulator
from tests.samplers.composites.rounds.conftest import COMPOSITES

pytestmark = [
    pytest.mark.parametrize("composite", COMPOSITES, ids=lambda composite: composite.__name__),
    pytest.mark.filterwarnings("ignore:none of the device"),
]


def solve(composite, service, path, wrap=lambda device: device, **parameters):
    client = BuiltinClient(url=service.url, api_token=service.api_token)
    sampler = composite(wrap(dq.Dirac3Sampler(client=client)))
    if "seed" in sampler.parameters:
        parameters["seed"] = 0
    cqm = dq.generators.quadratic_knapsack(6, 9, seed=0)
    return sampler.sample_cqm(
        cqm, **{"max_rounds": 3, "num_reads": 4, **parameters}, checkpoint=path
    )


def solve_until_killed(composite, service, path, step):
    """Dies at a step of the second round: just before or after a request or a write."""
    steps, is_armed = itertools.count(), []

    def mortal(function):
        def call(*arguments, **keywords):
            if is_armed and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            result = function(*arguments, **keywords)
            if is_armed and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return result

        return call

    def arm(share, energy):
        if share > 0.5:
            os._exit(0)
        is_armed.extend([True] * (share > 0))

    os.replace = mortal(os.replace)
    for name in "upload_file", "submit_job", "get_job_results":
        setattr(BuiltinClient, name, mortal(getattr(BuiltinClient, name)))
    solve(composite, service, path, progress=arm)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and a fork server")
@pytest.mark.slow
def test_a_kill_at_any_step_pays_for_nothing_twice(composite, tmp_path):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.dirac.jobs.warm"])
    with Dirac3Emulator(seed=0) as emulator:
        unbroken = solve(composite, emulator, None)
    outcomes = []
    for step in itertools.count():
        path = tmp_path / str(step)
        with Dirac3Emulator(seed=0) as emulator, warnings.catch_warnings(record=True) as warned:
            service = SimpleNamespace(url=emulator.url, api_token=emulator.api_token)
            process = context.Process(
                target=solve_until_killed, args=(composite, service, path, step)
            )
            process.start()
            process.join()
            if process.exitcode == 0:
                break
            assert process.exitcode == -signal.SIGKILL
            found = solve(composite, emulator, path)
        paid = [job.job_id for job in emulator.jobs]
        assert emulator.api_token not in path.read_text() and len(found.info["rounds"]) == 3
        if any("may have been billed" in str(warning.message) for warning in warned):
            assert found.info["rounds"][1]["lost_jobs"] == 1
            assert found.info["job_ids"] == [paid[0], paid[-1]]
            billed = [each["device_seconds"] for each in found.info["rounds"]]
            assert found.info["device_seconds"] == pytest.approx(sum(billed)) and billed[1] > 0
            outcomes.append(f"lost of {len(paid)}")
        else:
            assert found.info["job_ids"] == paid
            assert found.record.tobytes() == unbroken.record.tobytes()
            outcomes.append("whole")
    # Only from the note that a job is being sent to the note of its id is a round in doubt.
    assert outcomes == ["whole"] * 5 + ["lost of 2"] * 2 + ["lost of 3"] * 2 + ["whole"] * 5


@pytest.mark.parametrize("wrap", [lambda device: device, dq.PolishComposite])
def test_only_the_failed_job_of_a_batch_is_sent_again(composite, emulator, tmp_path, wrap):
    emulator.inject("errored", after=2)
    call = {"wrap": wrap, "num_reads": 101, "max_rounds": 2, "max_device_seconds": 1200}
    with pytest.raises(dq.dirac.JobFailedError):
        solve(composite, emulator, tmp_path / "run", **call)
    found = solve(composite, emulator, tmp_path / "run", **call)
    assert [job.config["num_samples"] for job in emulator.jobs] == [100, 1, 100, 1, 100]
    completed = {job.job_id for job in emulator.jobs if job.status == "COMPLETED"}
    assert set(found.info["job_ids"]) == completed and len(found.info["job_ids"]) == 4


@pytest.mark.parametrize(
    ("fault", "step"), [(402, "submit"), (400, "upload"), (400, "status"), (400, "record")]
)
def test_a_refused_request_loses_nothing(composite, emulator, tmp_path, fault, step):
    emulator.inject(fault, on=step)
    with pytest.raises(dq.Dirac3Error):
        solve(composite, emulator, tmp_path / "run")
    found = solve(composite, emulator, tmp_path / "run")
    assert (
        found.info["job_ids"] == [job.job_id for job in emulator.jobs] and len(emulator.jobs) == 3
    )


@pytest.mark.parametrize(
    ("fault", "step", "error"),
    [("lose-reply", "submit", SubmissionUnknownError), ("malformed", "job", dq.dirac.ResultError)],
)
def test_a_billed_job_without_samples_counts_against_the_budget(
    composite, tmp_path, fault, step, error
):
    call = {"max_rounds": 9, "max_device_seconds": 60}
    with Dirac3Emulator(seed=0, seconds_per_read=5) as emulator:
        emulator.inject(fault, on=step, after=1)
        with pytest.raises(error):
            solve(composite, emulator, tmp_path / "run", **call)
        with pytest.warns(RuntimeWarning, match="round 2.* may have been billed"):
            found = solve(composite, emulator, tmp_path / "run", **call)
    assert len(emulator.jobs) == 3 and found.info["stopped_by"] == "max_device_seconds"


def test_a_job_is_not_read_as_the_answer_to_another_model(composite, emulator, tmp_path):
    emulator.inject(400, on="status")
    with pytest.raises(dq.Dirac3Error):
        solve(composite, emulator, tmp_path / "run")

    class Negating(dimod.TrackingComposite):
        def sample_dqim(self, dqim, **parameters):
            linear, matrix, offset, lower, upper, _ = dqim.to_arrays()
            negated = dq.DQIM.from_arrays(-linear, -matrix, offset, lower, upper)
            return self.child.sample_dqim(negated, **parameters)

    with pytest.warns(RuntimeWarning, match=f"{emulator.jobs[0].job_id}.* another model"):
        found = solve(composite, emulator, tmp_path / "run", Negating)
    assert found.info["job_ids"] == [job.job_id for job in emulator.jobs[1:]]
