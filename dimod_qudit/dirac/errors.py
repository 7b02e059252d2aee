"""What can go wrong between a model and its samples."""

from typing import Any


class CarriesWork(BaseException):
    """An exception that keeps hold of what has been paid for."""

    job: Any = None
    sampleset: Any = None

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.job_ids: list[str] = []

    def __str__(self) -> str:
        ids = f" (submitted jobs: {', '.join(self.job_ids)})" if self.job_ids else ""
        return f"{self.args[0]}{ids}"

    def __reduce__(self) -> tuple[Any, ...]:
        # Process pools ship exceptions. The job stays behind, because its client knows the token.
        return type(self), self.args, {"job_ids": self.job_ids, "sampleset": self.sampleset}


class Dirac3Error(CarriesWork, Exception):
    """The base of every error from the Dirac-3 service.

    Attributes:
        job_ids: The jobs that the service accepted for this model.
        sampleset: The samples of the jobs that finished, or None.
        job: The :class:`Dirac3Job` to save, resume or cancel, or None if nothing was accepted.
    """


class AuthenticationError(Dirac3Error):
    """The credentials are missing or wrong."""


class AllocationError(Dirac3Error):
    """The account has no device time left."""


class ServiceError(Dirac3Error):
    """The service refused a request or stayed out of reach."""


class NotFoundError(ServiceError):
    """The service does not know a job or a file, or no longer does."""


class SubmissionUnknownError(Dirac3Error):
    """A job was sent and no clear answer came back, so it may or may not be queued."""


class JobFailedError(Dirac3Error):
    """A job ended as ERRORED."""


class JobCancelledError(Dirac3Error):
    """A job ended as CANCELLED."""


class JobTimeoutError(Dirac3Error, TimeoutError):
    """The wait ended before the jobs did. They keep their place in the queue."""


class ResultError(Dirac3Error):
    """An answer is malformed, or holds values that the job does not allow."""


class Dirac3Interrupt(CarriesWork, KeyboardInterrupt):
    """Ctrl-C, with the attributes of a :class:`Dirac3Error`.

    It is not one, so that ``except Exception`` does not swallow the keystroke.
    """
