"""A stand-in for the Dirac-3 service on this machine."""

from __future__ import annotations

import gzip
import json
import re
import threading
import zlib
from collections import defaultdict, deque
from typing import TYPE_CHECKING, Any, NamedTuple

from dimod_qudit._checks import finite_number, instance_of, positive_number, whole_number
from dimod_qudit.convert.digits.device import DIRAC3, DIRAC3_FREE_TIER, Device
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.testing.backend import Backend, EmulatedJob, Refusal
from dimod_qudit.testing.imprecision import Imprecision

if TYPE_CHECKING:
    from dimod_qudit.testing.server import LoopbackServer

# Each step is also the name of the backend's method for it.
_STEPS = {
    "login": r"POST /auth/v1/access-tokens/",
    "allocation": r"GET /optimization/v1/jobs/allocations",
    "upload": r"POST /optimization/v1/files",
    "upload_part": r"PATCH /optimization/v1/files/(\w+)/contents/(\d+)",
    "submit": r"POST /optimization/v1/jobs",
    "status": r"GET /optimization/v1/jobs/(\w+)/status",
    "record": r"GET /optimization/v1/jobs/(\w+)",
    "metrics": r"GET /optimization/v1/jobs/(\w+)/metrics(?:/v[12])?",
    "cancel": r"PATCH /optimization/v1/jobs/(\w+)",
    "download": r"GET /optimization/v1/files/(\w+)",
    "download_part": r"GET /optimization/v1/files/(\w+)/contents/(\d+)",
}
_REQUEST_FAULTS = ("drop", "lose-reply", "stall", "garble", "expire-token")
_JOB_FAULTS = ("errored", "held", "malformed", "out-of-range")
_STATUSES = range(400, 600)
_OMITTED: Any = type("Omitted", (), {"__repr__": lambda self: "<omitted>"})()


class Request(NamedTuple):
    """A request that the emulator received. The body of a login is not kept."""

    step: str
    method: str
    path: str
    body: bytes


class Dirac3Emulator:
    """An HTTP server on 127.0.0.1 that speaks the Dirac-3 protocol and enforces its limits.

    With ``calibration=Calibration.recorded()`` it answers and bills like the recorded jobs of the
    real device. Without one it rounds the coefficients and anneals, which is a far stronger search
    than the device's. It models no physics, and marks every answer as emulated.

    Args:
        resolution: Coefficients are rounded to multiples of ``1 / resolution`` of the largest.
            None leaves them exact. Defaults to the calibration's, or 200.
        seed: With a seed, an answer depends only on the job and its position in :attr:`jobs`.
        free_tier: Act as an unpaid account, with its lower limits.
        allocation: The device seconds that the account has left. None is unmetered.
        queue_seconds: How long each job stays QUEUED.
        device: Other limits to enforce than those of the tier.
        noise: Each read sees every coefficient that was sent with fresh Gaussian noise, whose
            standard deviation is this share of the largest. ``1 / 200`` matches the resolution.
        time_bins: Rounding and noise apply to the cost of each value of an integer, and of each
            pair of values, not to the coefficients. Bits are the same either way. Above degree 2,
            a job with wider integers is refused.
        seconds_per_read: Bill each job this much a read, rounded up to whole seconds, so that
            ``allocation`` can rehearse a budget. By default the calibration's price is billed,
            or without one the annealing's own time.
        calibration: Search integer jobs as this :class:`Calibration` says, and bill its price.
            Rounding and noise apply first.

    Examples:
        >>> from dimod_qudit.dirac import Dirac3Sampler
        >>> with Dirac3Emulator(seed=1) as emulator:
        ...     sampler = Dirac3Sampler(emulator.url, emulator.api_token)
        ...     sampler.sample_qubo({("a", "a"): -1, ("a", "b"): 2}).first.energy.item()
        -1.0
        >>> emulator.jobs[0].config["num_levels"]
        [2, 2]
    """

    def __init__(
        self,
        resolution: float | None = _OMITTED,
        seed: int | None = None,
        *,
        free_tier: bool = False,
        allocation: float | None = None,
        queue_seconds: float = 0.0,
        device: Device | None = None,
        noise: float = 0.0,
        time_bins: bool = False,
        seconds_per_read: float | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        if calibration is not None:
            instance_of("calibration", calibration, Calibration)
        if resolution is _OMITTED:
            resolution = (calibration or DIRAC3).resolution
        if device is None:
            device = DIRAC3_FREE_TIER if free_tier else DIRAC3
        instance_of("device", device, Device)
        if seconds_per_read is not None:
            seconds_per_read = positive_number("seconds_per_read", seconds_per_read)
        self.queue_seconds = finite_number("queue_seconds", queue_seconds)
        #: Every request so far, in order of arrival.
        self.requests: list[Request] = []
        self._backend = Backend(
            device,
            paid=not free_tier,
            allocation=None if allocation is None else finite_number("allocation", allocation),
            imprecision=Imprecision(resolution, noise, time_bins),
            seconds_per_read=seconds_per_read,
            calibration=calibration,
            seed=None if seed is None else whole_number("seed", seed, least=0),
        )
        self._faults: dict[str, deque[Any]] = defaultdict(deque)
        self._server: LoopbackServer | None = None
        self._stopped = threading.Event()

    def __enter__(self) -> Dirac3Emulator:
        from dimod_qudit.testing.server import LoopbackServer

        if self._server is not None:
            raise RuntimeError("an emulator starts only once; make a new Dirac3Emulator")
        self._server = LoopbackServer(self._respond)
        # The argument is how often the server looks for a request to stop.
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        assert self._server is not None
        with self._backend.lock:
            self._stopped.set()
        self._server.shutdown()
        self._server.server_close()
        # A job that ran on could be compiling, and Numba then swaps the warning filters of all
        # threads. Only Ctrl-C is too urgent to wait.
        is_urgent = isinstance(exception[1], KeyboardInterrupt)
        self._backend.worker.shutdown(wait=not is_urgent, cancel_futures=True)

    @property
    def url(self) -> str:
        """The address to give a client, in this process or another."""
        if self._server is None:
            raise RuntimeError("start the emulator first: `with Dirac3Emulator() as emulator:`")
        return f"http://127.0.0.1:{self._server.server_address[1]}"

    @property
    def api_token(self) -> str:
        """The token that this emulator accepts."""
        return self._backend.api_token

    @property
    def jobs(self) -> list[EmulatedJob]:
        """The jobs accepted so far, in order."""
        with self._backend.lock:
            return list(self._backend.jobs.values())

    def inject(self, fault: int | str, on: str = "job", times: int = 1, after: int = 0) -> None:
        """Let ``after`` requests or jobs pass, then spoil the next ``times``.

        Args:
            fault: For a job: "errored", "malformed", "out-of-range", or "held", which stays
                QUEUED until :meth:`release`. For a request: an HTTP status from 400 to 599,
                "drop" (hang up), "lose-reply" (do the work, then hang up), "garble" (do the
                work, then answer with broken JSON), "stall" (never answer) or "expire-token".
            on: "job", or a request: "login", "allocation", "upload", "upload_part", "submit",
                "status", "record", "metrics", "cancel", "download" or "download_part".
            times: How many to spoil.
            after: How many to let pass, counted from the last fault injected on the same step.
        """
        if on != "job" and on not in _STEPS:
            raise ValueError(f"on must be 'job' or one of {tuple(_STEPS)}, not {on!r}")
        if on == "job" and fault not in _JOB_FAULTS:
            raise ValueError(f"a job's fault must be one of {_JOB_FAULTS}, not {fault!r}")
        if on != "job" and fault not in _REQUEST_FAULTS and fault not in _STATUSES:
            raise ValueError(
                f"a request's fault must be a status from 400 to 599 or one of {_REQUEST_FAULTS}, "
                f"not {fault!r}"
            )
        passes = [None] * whole_number("after", after, least=0)
        with self._backend.lock:
            self._faults[on].extend(passes + [fault] * whole_number("times", times))

    def release(self) -> None:
        """End the wait of every QUEUED job."""
        with self._backend.lock:
            for job in self._backend.jobs.values():
                job.due = 0.0

    def _respond(
        self, method: str, path: str, authorization: str, body: bytes
    ) -> tuple[int, bytes] | None:
        step, ids = _route(f"{method} {path}")
        if step is None:
            return _reply(404, {"message": "the emulator does not serve this request"})

        with self._backend.lock:
            if self._stopped.is_set():
                return None
            self.requests.append(Request(step, method, path, b"" if step == "login" else body))
            fault = self._next_fault(step)
            if fault == "expire-token":
                self._backend.access_tokens.clear()
            if fault in _STATUSES:
                return _reply(int(fault), {"message": "injected fault"})
            if fault not in ("drop", "stall"):
                payload = None if method == "GET" else body
                status, document = self._serve(step, ids, authorization, payload)

        if fault == "stall":
            self._stopped.wait()
        if fault in ("drop", "stall", "lose-reply"):
            return None
        return (status, b"<html>") if fault == "garble" else _reply(status, document)

    def _serve(
        self, step: str, ids: tuple[Any, ...], authorization: str, body: bytes | None
    ) -> tuple[int, dict]:
        backend = self._backend
        if step != "login" and authorization not in {f"Bearer {t}" for t in backend.access_tokens}:
            return 401, {"message": "the access token is missing or has expired"}
        backend.start_due_jobs()
        try:
            arguments = list(ids) if body is None else [*ids, _parse(body)]
            if step != "submit":
                return 200, getattr(backend, step)(*arguments)
            # A refused submission leaves the fault for the next job.
            fault = next(iter(self._faults["job"]), None)
            document = backend.submit(arguments[0], fault, self.queue_seconds)
            self._next_fault("job")
            return 201, document
        except Refusal as refusal:
            return refusal.args[0], {"message": refusal.args[1]}
        except KeyError as error:
            return 400, {"message": f"the entry {error} is missing"}
        except (ValueError, TypeError, AttributeError, EOFError, OSError, zlib.error) as error:
            return 400, {"message": str(error)}

    def _next_fault(self, step: str) -> Any:
        return self._faults[step].popleft() if self._faults[step] else None


def _route(line: str) -> tuple[str | None, tuple[Any, ...]]:
    for step, pattern in _STEPS.items():
        if match := re.fullmatch(pattern, line):
            return step, match.groups()
    return None, ()


def _parse(body: bytes) -> Any:
    # With compress=True, qci-client gzips parts without saying so in a header.
    return json.loads(gzip.decompress(body) if body.startswith(b"\x1f\x8b") else body)


def _reply(status: int, document: dict) -> tuple[int, bytes]:
    return status, json.dumps({**document, "emulated": True}).encode()
