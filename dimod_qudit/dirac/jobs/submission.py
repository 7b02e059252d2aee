"""Sending a model's jobs, except those that a checkpoint shows to be paid for already."""

import hashlib
from collections.abc import Callable

from dimod_qudit.dirac.errors import (
    AllocationError,
    Dirac3Error,
    ResultError,
    SubmissionUnknownError,
)
from dimod_qudit.dirac.jobs.job import Dirac3Job
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.dirac.jobs.problem import Problem
from dimod_qudit.dirac.transport.service import Service, checked_id
from dimod_qudit.samplers.composites.rounds import journal as journals


def send(
    job: Dirac3Job, service: Service, problem: Problem, settings: JobParameters, target: str
) -> None:
    """Fill ``job`` with the ids of its jobs, submitting those that have none or have failed."""
    slots: list[str | None] = []
    save: Callable[[bool], object] = bool
    if (journal := journals.current()) is not None and journal.save is not None:
        slots, save = journal.batch(_digest(problem)), journal.save
    failed = _failed(job, slots)
    due = [*failed, *range(len(slots), settings.num_jobs)]
    job.job_ids[:] = [slot for i, slot in enumerate(slots) if slot and i not in failed]
    if due:
        if service.account().spent:
            raise AllocationError("the account's allocation is spent; ask QCi for more device time")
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


def _failed(job: Dirac3Job, slots: list[str | None]) -> list[int]:
    """The positions of the jobs that did not run. One that ran and cannot be read is struck out."""
    failed = []
    for i, job_id in enumerate(slots):
        if job_id is None:
            continue
        status = job._refresh(checked_id(job_id))
        if status in ("ERRORED", "CANCELLED"):
            failed.append(i)
            del job._statuses[job_id]
        elif status == "COMPLETED":
            try:
                job._results[job_id] = job._download(job_id)
            except ResultError:
                slots[i] = None
    return failed


def _digest(problem: Problem) -> str:
    """What decides the meaning of a solution: which variables were sent, and their ranges."""
    decoder = problem.decoder
    parts = problem.polynomial.indices.astype("<i8"), problem.polynomial.values.astype("<f8")
    layout = repr((decoder.columns.tolist(), decoder.domain)).encode()
    return hashlib.sha256(b"".join([layout, *(part.tobytes() for part in parts)])).hexdigest()
