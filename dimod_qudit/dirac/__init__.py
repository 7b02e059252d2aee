"""Sampling on QCi's Dirac-3."""

from dimod_qudit.convert.digits.device import Price
from dimod_qudit.dirac.calibration.record import Calibration, Measurement
from dimod_qudit.dirac.calibration.report import plot_calibration
from dimod_qudit.dirac.calibrator import calibrate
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
    "Calibration",
    "Dirac3Error",
    "Dirac3Interrupt",
    "Dirac3Job",
    "Dirac3Sampler",
    "JobCancelledError",
    "JobFailedError",
    "JobTimeoutError",
    "Measurement",
    "Price",
    "ResultError",
    "ServiceError",
    "SubmissionUnknownError",
    "calibrate",
    "plot_calibration",
]
