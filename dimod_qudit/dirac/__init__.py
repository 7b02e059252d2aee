"""Sampling on QCi's Dirac-3."""

from dimod_qudit.dirac.errors import (
    AllocationError,
    AuthenticationError,
    Dirac3Error,
    Dirac3Interrupt,
    JobCancelledError,
    JobFailedError,
    JobTimeoutError,
    ResultError,
    ServiceError,
    SubmissionUnknownError,
)
from dimod_qudit.dirac.jobs.job import Dirac3Job
from dimod_qudit.dirac.sampler import Dirac3Sampler
from dimod_qudit.dirac.transport.client import BuiltinClient

__all__ = [
    "AllocationError",
    "AuthenticationError",
    "BuiltinClient",
    "Dirac3Error",
    "Dirac3Interrupt",
    "Dirac3Job",
    "Dirac3Sampler",
    "JobCancelledError",
    "JobFailedError",
    "JobTimeoutError",
    "ResultError",
    "ServiceError",
    "SubmissionUnknownError",
]
