"""Submitted work: following it, collecting it and keeping it across processes."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

import dimod
import numpy as np

from dimod_qudit import _storage
from dimod_qudit._checks import finite_number, whole_number
from dimod_qudit.dirac.errors import (
    CarriesWork,
    Dirac3Error,
    Dirac3Interrupt,
    JobCancelledError,
    JobFailedError,
    JobTimeoutError,
    ResultError,
    ServiceError,
)
from dimod_qudit.dirac.jobs.decoder import Decoder
from dimod_qudit.dirac.jobs.results import JobResult, failure_reason, read_result
from dimod_qudit.dirac.transport.client import Client
from dimod_qudit.dirac.transport.credentials import choose_client
from dimod_qudit.dirac.transport.service import ENDED, UNDER_WAY, Service, checked_id
from dimod_qudit.samplers.composites.rounds.advice import warn_if_none_feasible

_KIND, _VERSION = "Dirac-3 job", 3
# The pauses between polls double until they are qci-client's, and later grow with the wait.
_FIRST_PAUSE, _USUAL_PAUSE, _LONGEST_PAUSE, _EMULATORS_PAUSE = 1.0, 2.5, 60.0, 0.003
_LONGEST_OUTAGE = 3600.0


class Dirac3Job:
    """The jobs that sample one model. Get one from :meth:`Dirac3Sampler.submit` or :meth:`load`.

    Attributes:
        job_ids: The service's ids, one for each 100 reads; none for a constant model.
        metadata: The mapping last given to :meth:`save`.
    """

    def __init__(self, service: Service, decoder: Decoder, num_reads: int) -> None:
        self.job_ids: list[str] = []
        self.metadata: dict[str, Any] = {}
        self._service = service
        self._decoder = decoder
        self._num_reads = num_reads
        self._statuses: dict[str, str] = {}
        self._results: dict[str, JobResult] = {}

    def __repr__(self) -> str:
        return f"<Dirac3Job {self.job_ids}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a pickled Dirac3Job would hold the token; use save and Dirac3Job.load")

    def status(self) -> str:
        """Ask the service where the batch stands.

        Returns:
            While any job is under way, the earliest of SUBMITTED, QUEUED and RUNNING. After
            that ERRORED if any job is, else CANCELLED if any is, else COMPLETED.
        """
        with self._keeping_work():
            for job_id in self.job_ids:
                self._refresh(job_id)
        return self._summary()

    def done(self) -> bool:
        """Whether every job has ended, so that :meth:`result` will not wait."""
        return self.status() in ENDED

    def wait_id(self, timeout: float | None = None) -> str | None:
        """The first job's id, which is what ``SampleSet.wait_id`` returns."""
        return self.job_ids[0] if self.job_ids else None

    def result(
        self, timeout: float | None = None, on_status: Callable[[str], object] | None = None
    ) -> dimod.SampleSet:
        """Wait for every job and return the samples, in the model's own variables.

        It can be called again after an error, and never submits anything.

        Args:
            timeout: The most seconds to wait. With 0 it asks once. A request that is under way
                is not cut short, so a stalled one can add the client's own timeout.
            on_status: Called after every poll with what :meth:`status` would return.

        Raises:
            Dirac3Error: With the job ids and the samples of the jobs that finished.
        """
        if timeout not in (None, math.inf) and finite_number("timeout", timeout) < 0:
            raise ValueError(f"timeout must be at least 0, not {timeout!r}")
        start = time.monotonic()
        deadline = math.inf if timeout is None else start + timeout
        failures: dict[str, Dirac3Error] = {}
        with self._keeping_work():
            while True:
                # The longer the wait so far, the gentler the polls and the more patient.
                waited = time.monotonic() - start
                self._poll(failures, min(waited, _LONGEST_OUTAGE), deadline)
                status = self._summary()
                if on_status is not None:
                    on_status(status)
                if status in ENDED:
                    break
                remaining = deadline - time.monotonic()
                if remaining <= 0:
                    raise JobTimeoutError(
                        f"still {status} after {timeout:g} s; the work goes on, so ask for the "
                        "result again later, or cancel it"
                    )
                time.sleep(min(self._pause(waited), _LONGEST_PAUSE, remaining))
            if failures:
                first, *others = failures.values()
                raise type(first)("; ".join(error.args[0] for error in (first, *others)))
            sampleset = self._sampleset()
        if self.job_ids:
            warn_if_none_feasible(sampleset)
        return sampleset

    def cancel(self) -> None:
        """Cancel the jobs that have not ended. The samples of the others stay available."""
        with self._keeping_work():
            # The last job goes first, or it could start when the one before it is withdrawn.
            for job_id in reversed(self.job_ids):
                if self._refresh(job_id) in UNDER_WAY:
                    self._service.cancel(job_id)

    def save(self, path: _storage.PathLike, metadata: Mapping[str, Any] | None = None) -> None:
        """Write what :meth:`load` needs: the ids and the way back to the model's variables.

        The file is JSON, is replaced atomically, and holds neither the token nor the address.

        Args:
            path: Where to write.
            metadata: A small JSON mapping that comes back as :attr:`metadata`.
        """
        try:
            notes = dict(self.metadata if metadata is None else metadata)
            notes = json.loads(json.dumps(notes, allow_nan=False))
        except (TypeError, ValueError) as error:
            raise TypeError(f"metadata must be a mapping that JSON can hold: {error}") from None
        decoder = self._decoder.to_dict()
        document = {
            **_storage.stamp(_KIND, _oldest_version(decoder)),
            "job_ids": self.job_ids,
            "num_reads": self._num_reads,
            "metadata": notes,
            "decoder": decoder,
        }
        _storage.write_json(path, document)
        self.metadata = notes

    @classmethod
    def load(
        cls,
        path: _storage.PathLike,
        url: str | None = None,
        api_token: str | None = None,
        client: Client | None = None,
    ) -> Dirac3Job:
        """Open a saved job. Credentials are found as by :class:`Dirac3Sampler`, never in the file.

        Raises:
            FileFormatError: The file is corrupt, of another kind, or from a newer release.
        """
        with _storage.reading(path, _KIND):
            document = _storage.read_json(path)
            _storage.check_stamp(document, _KIND, _VERSION)
            decoder = Decoder.from_dict(document["decoder"])
            job_ids, metadata = document["job_ids"], document["metadata"]
            num_reads = whole_number("num_reads", document["num_reads"], most=2**62)
            if not isinstance(job_ids, list) or not isinstance(metadata, dict):
                raise ValueError("job_ids must be a list and metadata a mapping")
            if len(set(map(checked_id, job_ids))) < len(job_ids):
                raise ValueError("it lists a job twice")
            if bool(job_ids) != bool(decoder.columns.size):
                raise ValueError("its job ids do not go with its model")
        job = cls(Service(choose_client(url, api_token, client)), decoder, num_reads)
        job.job_ids, job.metadata = job_ids, metadata
        return job

    def _refresh(self, job_id: str, patience: float = 0.0, deadline: float = math.inf) -> str:
        if self._statuses.get(job_id) not in ENDED:
            self._statuses[job_id] = self._service.status(job_id, patience, deadline)
        return self._statuses[job_id]

    def _pause(self, waited: float) -> float:
        is_emulated = self._service.is_emulated
        if is_emulated and "RUNNING" in self._statuses.values():
            return _EMULATORS_PAUSE + waited / 8
        first = _EMULATORS_PAUSE if is_emulated else _FIRST_PAUSE
        return min(first + waited, max(_USUAL_PAUSE, waited / 8))

    def _summary(self) -> str:
        return min(self._statuses.values(), key=(UNDER_WAY + ENDED).index, default="COMPLETED")

    def _poll(self, failures: dict[str, Dirac3Error], patience: float, deadline: float) -> None:
        """Download the jobs that have ended. One that failed does not stop the others."""
        obstacle: Dirac3Error | None = None
        for job_id in self.job_ids:
            if job_id in self._results or job_id in failures:
                continue
            try:
                if self._refresh(job_id, 0.0 if obstacle else patience, deadline) in ENDED:
                    self._results[job_id] = self._download(job_id, deadline)
            except (JobCancelledError, JobFailedError, ResultError, ServiceError) as error:
                if self._statuses.get(job_id) in ENDED:
                    failures[job_id] = error
                else:
                    obstacle = obstacle or error
        if obstacle:  # A job that cannot be followed cannot be waited for.
            raise obstacle

    def _download(self, job_id: str, deadline: float = math.inf) -> JobResult:
        if self._statuses[job_id] == "CANCELLED":
            raise JobCancelledError(f"job {job_id} was CANCELLED")
        answer = self._service.results(job_id, deadline)
        if self._statuses[job_id] == "ERRORED":
            reason = self._service.quote(failure_reason(answer))
            raise JobFailedError(f"job {job_id} ERRORED: {reason}")
        return read_result(job_id, answer, self._decoder.columns.size, self._decoder.domain)

    def _sampleset(self) -> dimod.SampleSet:
        results = [self._results[job_id] for job_id in self.job_ids if job_id in self._results]
        info = {
            "job_ids": list(self.job_ids),
            "device_seconds": math.fsum(result.device_seconds for result in results),
            # The jobs of a batch wait side by side, so their waits do not add up.
            "queue_seconds": max((result.queue_seconds for result in results), default=0.0),
            "emulated": any(result.emulated for result in results),
        }
        if not results:
            return self._decoder.sampleset(np.empty((1, 0)), np.array([self._num_reads]), info)
        solutions, rows = np.unique(
            np.concatenate([result.solutions for result in results]), axis=0, return_inverse=True
        )
        counts = np.bincount(rows.ravel(), np.concatenate([result.counts for result in results]))
        return self._decoder.sampleset(solutions, counts.astype(np.int64), info)

    @contextmanager
    def _keeping_work(self, interrupted: str = "interrupted; the work goes on") -> Iterator[None]:
        """Attach the ids and the finished samples to whatever stops the block."""
        try:
            yield
        except CarriesWork as error:
            self._attach_to(error)
            raise
        except KeyboardInterrupt:
            raise self._attach_to(Dirac3Interrupt(interrupted)) from None

    def _attach_to(self, error: CarriesWork) -> CarriesWork:
        error.job_ids = list(self.job_ids)
        error.job = self if self.job_ids else None
        error.sampleset = self._sampleset() if self._results else None
        return error


def _oldest_version(decoder: dict[str, Any]) -> int:
    """The first version that holds this decoder, so that older releases open what they can."""
    if "steps" in decoder or decoder.get("inverter", {}).get("version", 1) > 1:
        return _VERSION
    return 2 if "cases" in decoder else 1
