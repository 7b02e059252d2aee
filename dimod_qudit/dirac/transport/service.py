"""Calls to the service: what is retried, what never is, and how a failure is reported."""

import concurrent.futures
import logging
import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from dimod_qudit.dirac.errors import (
    AllocationError,
    AuthenticationError,
    Dirac3Error,
    JobTimeoutError,
    NotFoundError,
    ResultError,
    ServiceError,
    SubmissionUnknownError,
)
from dimod_qudit.dirac.transport.client import LOGIN_PATH, Client
from dimod_qudit.dirac.transport.credentials import forget_login, redact

T = TypeVar("T")

UNDER_WAY = ("SUBMITTED", "QUEUED", "RUNNING")
ENDED = ("ERRORED", "CANCELLED", "COMPLETED")

PATIENCE = 240.0  # seconds of pauses before a request is given up, as in qci-client
# An address that has never answered is more likely wrong than down. An emulator gets all the
# attempts that the service would, with the pauses shortened to add up to this.
_BRIEF_PATIENCE = 10.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 30.0
# The exceptions of requests are OSErrors; qci-client also times out waiting for its threads.
_NETWORK_ERRORS = (OSError, concurrent.futures.TimeoutError)


def checked_id(value: Any) -> str:
    """Refuse an id that would change the meaning of a URL, where qci-client puts it unquoted."""
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z0-9_-]{1,128}", value):
        raise ValueError(f"{value!r} is not a valid id")
    return value


@dataclass(frozen=True)
class Account:
    """The account's tier, and the device seconds that it has left, which may be infinite."""

    paid: bool
    seconds: float


@dataclass(frozen=True)
class _FailedAttempt:
    """A failed attempt, without the exception, whose request and response hold tokens."""

    text: str
    status: int | None
    at_login: bool
    transient: bool
    had_no_effect: bool


class Service:
    """The service behind either client. Every method raises only :class:`Dirac3Error`.

    Attributes:
        is_emulated: Whether an answer has carried the emulator's mark.
    """

    def __init__(self, client: Client) -> None:
        self.client = client
        self.is_emulated = self._has_answered = False

    def account(self) -> Account:
        """Read the account's allocation."""

        def request() -> Account:
            dirac = self._noted(self.client.get_allocations())["allocations"]["dirac"]
            seconds = max(float(dirac["seconds"]), 0.0) if dirac.get("metered") else math.inf
            return Account(paid=bool(dirac.get("paid", True)), seconds=seconds)

        return self._call("read the allocation", request)

    def upload(self, file: dict) -> str:
        """Upload a file and return its id. Uploads are free, so a broken one starts afresh."""
        return self._call(
            "upload the model", lambda: checked_id(self.client.upload_file(file=file)["file_id"])
        )

    def submit(self, body: dict) -> str:
        """Queue a job and return its id. It is sent again only if it provably did not arrive."""
        return self._call(
            "submit a job",
            lambda: checked_id(self.client.submit_job(job_body=body)["job_id"]),
            billed=True,
        )

    def status(self, job_id: str, patience: float = 0.0, deadline: float = math.inf) -> str:
        """Read a job's status, sitting out an outage of ``patience`` seconds."""

        def request() -> str:
            status = self._noted(self.client.get_job_status(job_id=job_id))["status"]
            if status not in UNDER_WAY + ENDED:
                raise ValueError(f"{status!r} is not a known status")
            return status

        return self._call(f"follow job {job_id}", request, patience=patience, deadline=deadline)

    def results(self, job_id: str, deadline: float = math.inf) -> dict:
        """Download a job that has ended.

        The clients read a job's record before its status, so asked any earlier they can pair
        COMPLETED with a record that has no result yet.
        """
        return self._call(
            f"download job {job_id}",
            lambda: self.client.get_job_results(job_id=job_id),
            deadline=deadline,
        )

    def cancel(self, job_id: str) -> None:
        """Cancel a job, unless it ends first."""
        try:
            self._call(f"cancel job {job_id}", lambda: self.client.cancel_job(job_id=job_id))
        except ServiceError:
            if self.status(job_id) not in ENDED:
                raise

    def quote(self, text: object) -> str:
        """Words from the service, made fit for an error message."""
        clean = redact(str(text), self.client)
        return " ".join("".join(c if c.isprintable() else " " for c in clean[:500]).split())

    def _noted(self, answer: dict) -> dict:
        self._has_answered, self.is_emulated = True, answer.get("emulated") is True
        return answer

    def _call(
        self,
        action: str,
        request: Callable[[], T],
        *,
        billed: bool = False,
        patience: float = 0.0,
        deadline: float = math.inf,
    ) -> T:
        pause, paused, renewed = _FIRST_PAUSE, 0.0, False
        while True:
            began = time.monotonic()
            try:
                return request()
            except Exception as error:
                failure = self._describe(error)
            # Errors are raised out here, so that the client's exception is not chained to them.
            if billed and not failure.had_no_effect:
                raise SubmissionUnknownError(
                    f"a job was sent but not confirmed ({failure.text}). It may be queued and "
                    "billed, so it was not sent again; check your account before you resubmit"
                )
            if failure.status == 401 and not failure.at_login and not renewed:
                forget_login(self.client)
                renewed = True
                continue
            limit = max(
                patience, PATIENCE if self._has_answered else min(PATIENCE, _BRIEF_PATIENCE)
            )
            if not failure.transient or paused + pause > limit:
                raise _error(action, failure, billed)
            if (took := time.monotonic() - began) > _LONGEST_PAUSE:
                paused += took  # a stall, or qci-client's own four minutes of attempts
            seconds = pause * min(_BRIEF_PATIENCE / PATIENCE, 1) if self.is_emulated else pause
            if time.monotonic() + seconds > deadline:
                raise JobTimeoutError(f"time ran out while trying to {action}: {failure.text}")
            if seconds > 5:
                message = "Could not %s (%s); trying again in %.0f s."
                logging.getLogger("dimod_qudit").info(message, action, failure.text, seconds)
            time.sleep(seconds)
            pause, paused = min(4 * pause, _LONGEST_PAUSE), paused + pause

    def _describe(self, error: Exception) -> _FailedAttempt:
        from urllib3.exceptions import ConnectTimeoutError

        # qci-client raises an HTTPError without a response, caused by the one that has it.
        source = error.__cause__ if hasattr(error.__cause__, "response") else error
        response = getattr(source, "response", None)
        url = getattr(getattr(source, "request", None), "url", None) or ""
        at_login = url.endswith(LOGIN_PATH)
        if response is not None:
            status, self._has_answered = response.status_code, True
            self.is_emulated |= '"emulated": true' in response.text
            text = self.quote(f"HTTP {status}: {response.text}")
            transient = status >= 500 or status in (408, 429)
            return _FailedAttempt(
                text, status, at_login, transient, at_login or 400 <= status < 500
            )

        # urllib3 counts refused connections and unknown hosts among its connect timeouts.
        reason = getattr(error.args[0], "reason", None) if error.args else None
        unsent = at_login or isinstance(reason, ConnectTimeoutError)
        text = self.quote(f"{type(error).__name__}: {error}")
        return _FailedAttempt(text, None, at_login, isinstance(error, _NETWORK_ERRORS), unsent)


def _error(action: str, failure: _FailedAttempt, billed: bool) -> Dirac3Error:
    """The error for a failure that another attempt will not cure."""
    message = f"could not {action}: {failure.text}"
    if failure.transient:
        return ServiceError(f"{message}. Check the connection and QCI_API_URL, then try again")
    if failure.status is None:
        return ResultError(f"could not {action}: the answer is malformed ({failure.text})")
    if failure.status == 402 or (billed and "allocation" in failure.text.lower()):
        return AllocationError(f"{message}. Ask QCi for more device time")
    if failure.status in (401, 403) or (failure.at_login and failure.status == 400):
        return AuthenticationError(f"{message}. Check the token in api_token or QCI_TOKEN")
    if failure.status == 404 and not failure.at_login:
        return NotFoundError(message)
    return ServiceError(message)
