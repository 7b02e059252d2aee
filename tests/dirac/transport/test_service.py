"""One test for each fault, each counting the jobs that the server received."""

import logging
import pickle
import traceback
from http import HTTPStatus

import numpy as np
import pytest

from dimod_qudit import dirac
from dimod_qudit.dirac import Dirac3Sampler
from dimod_qudit.testing import Dirac3Emulator
from dimod_qudit.testing.backend import Refusal

FREE_STEPS = [
    "login",
    "allocation",
    "upload",
    "upload_part",
    "status",
    "record",
    "download",
    "download_part",
]


def count(emulator, step):
    return sum(request.step == step for request in emulator.requests)


@pytest.mark.parametrize("fault", [503, 429, "drop", "lose-reply", "garble", "expire-token"])
def test_every_free_request_is_retried(sampler, emulator, bqm, fault):
    for step in FREE_STEPS:
        emulator.inject(fault, on=step)
        before = len(emulator.jobs)
        assert sampler.sample(bqm, num_reads=9).first.energy == 2
        assert len(emulator.jobs) == before + 1


def test_a_stalled_read_times_out_and_is_retried(connect, emulator):
    emulator.inject("stall", on="allocation")
    assert connect(emulator, timeout=0.3).device.total_levels == 949
    assert count(emulator, "allocation") >= 2
    assert emulator.jobs == []


@pytest.mark.parametrize("fault", ["expire-token", 429])
def test_a_submission_that_was_turned_away_is_sent_again(sampler, emulator, bqm, fault):
    emulator.inject(fault, on="submit")
    assert sampler.sample(bqm, num_reads=9).first.energy == 2
    assert (count(emulator, "submit"), len(emulator.jobs)) == (2, 1)


def test_a_failed_login_does_not_put_a_submission_in_doubt(sampler, emulator, bqm):
    emulator.inject("expire-token", on="submit")
    emulator.inject("drop", on="login", after=1)
    assert sampler.sample(bqm, num_reads=9).first.energy == 2
    assert (count(emulator, "login"), len(emulator.jobs)) == (3, 1)


@pytest.mark.parametrize(
    ("fault", "queued"), [(500, 0), (504, 0), ("drop", 0), ("lose-reply", 1), ("garble", 1)]
)
def test_a_submission_in_doubt_is_never_sent_again(sampler, emulator, bqm, fault, queued):
    emulator.inject(fault, on="submit")
    with pytest.raises(dirac.SubmissionUnknownError, match="not sent again") as caught:
        sampler.sample(bqm)
    assert (count(emulator, "submit"), len(emulator.jobs)) == (1, queued)
    assert (caught.value.job_ids, caught.value.job) == ([], None)


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (400, dirac.ServiceError),
        (402, dirac.AllocationError),
        ("drop", dirac.SubmissionUnknownError),
    ],
)
def test_a_batch_that_breaks_off_hands_over_its_accepted_jobs(sampler, emulator, bqm, fault, error):
    emulator.inject(fault, on="submit", after=1)
    with pytest.raises(error) as caught:
        sampler.sample(bqm, num_reads=300)
    (accepted,) = emulator.jobs
    assert caught.value.job_ids == [accepted.job_id]
    assert accepted.job_id in str(caught.value)
    assert caught.value.job.result().record.num_occurrences.sum() == 100


def test_an_outage_ends_in_an_error_from_which_the_job_resumes(sampler, emulator, bqm):
    job = sampler.submit(bqm, num_reads=9)
    emulator.inject(503, on="status", times=3)
    with pytest.raises(dirac.ServiceError, match="HTTP 503") as caught:
        job.result()
    assert caught.value.job.result().first.energy == 2
    assert len(emulator.jobs) == 1


def test_retries_stop_at_the_callers_timeout(sampler, emulator, bqm):
    job = sampler.submit(bqm)
    emulator.inject(503, on="status")
    with pytest.raises(dirac.JobTimeoutError, match="HTTP 503"):
        job.result(timeout=0)
    assert (count(emulator, "status"), len(emulator.jobs)) == (1, 1)


def test_a_wrong_token_is_tried_once(client_class, emulator, bqm):
    sampler = Dirac3Sampler(client=client_class(url=emulator.url, api_token="not-the-one"))
    with pytest.raises(dirac.AuthenticationError, match="QCI_TOKEN"):
        sampler.sample(bqm)
    assert [request.step for request in emulator.requests] == ["login"]


def test_a_login_is_renewed_only_once(sampler, emulator, bqm):
    emulator.inject(401, on="submit", times=5)
    with pytest.raises(dirac.AuthenticationError):
        sampler.sample(bqm)
    assert (count(emulator, "submit"), len(emulator.jobs)) == (2, 0)


def test_a_spent_allocation_stops_before_the_upload(connect, bqm):
    with Dirac3Emulator(allocation=1e-9) as emulator:
        sampler = connect(emulator)
        sampler.sample(bqm, exceed_allocation=True).resolve()
        for insists in False, True:
            with pytest.raises(dirac.AllocationError, match="spent"):
                sampler.sample(bqm, exceed_allocation=insists)
        assert (count(emulator, "upload"), len(emulator.jobs)) == (1, 1)


@pytest.mark.parametrize(("step", "status"), [("login", 401), ("submit", 500), ("status", 404)])
def test_echoed_tokens_reach_no_error_log_or_pickle(sampler, emulator, bqm, caplog, step, status):
    backend = emulator._backend

    def tokens():
        return [backend.api_token, *backend.access_tokens]

    def echo(*arguments):
        raise Refusal(status, f"you sent {tokens()}")

    setattr(backend, step, echo)
    with caplog.at_level(logging.DEBUG), pytest.raises(dirac.Dirac3Error) as caught:
        sampler.sample(bqm).resolve()
    error = caught.value
    assert "you sent ['<token>'" in str(error)
    assert (error.__cause__, error.__context__) == (None, None)
    shown = [*traceback.format_exception(error), caplog.text, sampler, error, error.job]
    assert not any(token in repr([*shown, pickle.dumps(error)]) for token in tokens())


@pytest.mark.parametrize("status", [HTTPStatus.BAD_REQUEST, np.int64(400), 400.0])
def test_every_status_that_inject_accepts_takes_effect(sampler, emulator, bqm, status):
    emulator.inject(status, on="submit")
    with pytest.raises(dirac.ServiceError, match="HTTP 400"):
        sampler.sample(bqm)
    assert emulator.jobs == []
