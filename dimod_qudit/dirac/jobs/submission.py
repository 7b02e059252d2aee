"""Sending a model's jobs, except those that a checkpoint shows to be paid for already."""

import hashlib
from collections.abc import Callable

from dimod_qudit.dirac.errors import (
    AllocationError,
    Dirac3Error,
    NotFoundError,
    ResultError,
    SubmissionUnknownError,
)
from dimod_qudit.dirac.jobs.cost import Estimate, device_seconds, reads_within
from dimod_qudit.dirac.jobs.job import Dirac3Job
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.dirac.jobs.problem import DeviceProblem
from dimod_qudit.dirac.transport.service import Service, checked_id
from dimod_qudit.samplers.composites.rounds import journal as journals


def send(
    job: Dirac3Job,
    service: Service,
    problem: DeviceProblem,
    settings: JobParameters,
    target: str,
    estimate: Estimate | None,
) -> None:
    """Fill ``job`` with the ids of its jobs, submitting those that have none or have failed.

    Given an ``estimate``, it sends none unless the allocation is likely to pay for all.
    """
    slots: list[str | None] = []
    save: Callable[[bool], object] = bool
    if (journal := journals.current()) is not None and journal.save is not None:
        slots, save = journal.batch(_digest(problem)), journal.save
    failed = _failed(job, slots)
    due = [*failed, *range(len(slots), settings.num_jobs)]
    job.job_ids[:] = [slot for i, slot in enumerate(slots) if slot and i not in failed]
    if due:
        _check_allocation(service.account().seconds, sum(map(settings.reads_of, due)), estimate)
        file_id = service.upload(problem.polynomial.to_file())
        with job._keeping_work("interrupted while submitting; one more job may be queued"):
            for i in due:
                body = settings.body(i, target, file_id, problem.decoder.domain)
                before = slots[i : i + 1]
                # On disk before it is sent: after a kill, nobody knows whether it arrived.
                slots[i : i + 1] = [None]
                save(True)
                try:
                    job.job_ids.append(service.submit(body))
                    slots[i] = job.job_ids[-1]
                except Dirac3Error as error:
                    if not isinstance(error, SubmissionUnknownError):
                        slots[i : i + 1] = before
                    raise
                finally:
                    save(False)
    if not job.job_ids:
        raise journals.LostRound(journals.UNCONFIRMED)


def _check_allocation(left: float, reads: int, estimate: Estimate | None) -> None:
    if left <= 0:
        raise AllocationError("the account's allocation is spent; ask QCi for more device time")
    if estimate is None or device_seconds(estimate.price, reads) <= left:
        return
    fewer = reads_within(left, estimate.price)
    is_payable = device_seconds(estimate.price, fewer) <= left
    raise AllocationError(
        f"num_reads={reads} would cost {estimate.describe(reads)} and the account has "
        f"{left:g} left, so nothing was sent. "
        + (f"Take num_reads={fewer} or fewer" if is_payable else "Send a smaller model")
        + ", or insist with exceed_allocation=True"
        + (f". Note that {estimate.doubt}" if estimate.doubt else "")
    )


def _failed(job: Dirac3Job, slots: list[str | None]) -> list[int]:
    """The positions of the jobs that did not run. One whose result is lost is struck out."""
    failed = []
    for i, job_id in enumerate(slots):
        if job_id is None:
            continue
        status = None
        try:
            if (status := job._refresh(checked_id(job_id))) in ("ERRORED", "CANCELLED"):
                failed.append(i)
                del job._statuses[job_id]
            elif status == "COMPLETED":
                job._results[job_id] = job._download(job_id)
        except (NotFoundError, ResultError) as error:
            if status is None and isinstance(error, ResultError):
                raise  # only its status was garbled
            slots[i] = None
    return failed


def _digest(problem: DeviceProblem) -> str:
    """What decides the meaning of a solution: which variables were sent, and their ranges."""
    decoder = problem.decoder
    parts = problem.polynomial.indices.astype("<i8"), problem.polynomial.values.astype("<f8")
    layout = repr((decoder.columns.tolist(), decoder.domain)).encode()
    return hashlib.sha256(b"".join([layout, *(part.tobytes() for part in parts)])).hexdigest()
