"""The emulated account: its logins, files and queue of jobs."""

import math
import secrets
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from dimod_qudit.convert.digits.device import Device
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.testing import annealing, rules
from dimod_qudit.testing.imprecision import Imprecision

_SOLUTIONS_PER_PART = 25  # few enough that ordinary results come in several parts


class Refusal(Exception):
    """An HTTP status other than success, with its reason."""


@dataclass(eq=False)
class EmulatedJob:
    """A job that the emulator accepted.

    Attributes:
        job_id: Its id.
        submission: The ``job_submission`` of the request.
        config: Its device settings, such as ``num_samples`` and ``num_levels``.
        polynomial: What was uploaded, before rounding.
        status: QUEUED, RUNNING, COMPLETED, ERRORED or CANCELLED.
    """

    job_id: str
    submission: dict = field(repr=False)
    config: dict
    polynomial: Polynomial = field(repr=False)
    status: str = "SUBMITTED"
    fault: str | None = field(default=None, repr=False)
    due: float = field(default=0.0, repr=False)
    times: dict[str, str] = field(default_factory=dict, repr=False)
    outcome: dict[str, Any] | None = field(default=None, repr=False)

    def enter(self, status: str) -> None:
        """Move on to ``status`` and note the time."""
        self.status = status
        self.times[f"{status.lower()}_at_rfc3339nano"] = _timestamp("milliseconds")


class Backend:
    """One method for each request. Callers hold :attr:`lock`; annealing runs without it."""

    def __init__(
        self,
        device: Device,
        paid: bool,
        allocation: float | None,
        imprecision: Imprecision,
        seconds_per_read: float | None,
        calibration: Calibration | None,
        seed: int | None,
    ) -> None:
        self.lock = threading.Lock()
        self.api_token = secrets.token_hex(16)
        self.access_tokens: set[str] = set()
        self.jobs: dict[str, EmulatedJob] = {}
        self.worker = ThreadPoolExecutor(1, thread_name_prefix="dirac3-emulator")
        self._device, self._paid, self._allocation = device, paid, allocation
        self._imprecision, self._seconds_per_read = imprecision, seconds_per_read
        self._calibration = calibration
        self._seeds = np.random.SeedSequence(seed)
        self._waiting: dict[EmulatedJob, np.random.SeedSequence] = {}
        self._uploads: dict[str, tuple[str, dict, dict[int, Polynomial]]] = {}
        self._results: dict[str, tuple[str, list[dict]]] = {}

    def login(self, body: dict) -> dict:
        if body["refresh_token"] != self.api_token:
            raise Refusal(401, "the refresh token is not valid")
        token = secrets.token_hex(16)
        self.access_tokens.add(token)
        expiry = _timestamp("seconds", timedelta(hours=1))
        login = {"access_token": token, "expires_at_rfc3339": expiry, "token_type": "Bearer"}
        return login | dict.fromkeys(("organization_id", "user_id"), "emulator")

    def allocation(self) -> dict:
        metered = self._allocation is not None
        dirac = {"metered": metered, "seconds": self._allocation or 0, "paid": self._paid}
        return {"allocations": {"dirac": dirac}}

    def upload(self, body: dict) -> dict:
        file_id = secrets.token_hex(12)
        self._uploads[file_id] = (*rules.read_description(body["file_config"]), {})
        return {"file_id": file_id}

    def upload_part(self, file_id: str, number: str, body: dict) -> dict:
        kind, description, parts = _find("file", self._uploads, file_id)
        if int(number) < 1:
            raise ValueError("parts count from 1")
        parts[int(number)] = rules.read_terms(kind, body["file_config"][kind]["data"], description)
        return {"file_id": file_id}

    def submit(self, body: dict, fault: str | None, queue_seconds: float) -> dict:
        submission = body["job_submission"]
        ((problem, files),) = submission["problem_config"].items()
        ((target, config),) = submission["device_config"].items()
        ((entry, file_id),) = files.items()
        kind, description, parts = _find("file", self._uploads, file_id)
        if entry != f"{kind}_file_id" or (kind == "qubo") != (problem == rules.QUBO):
            raise ValueError(f"{problem} cannot take a {kind} file as its {entry}")
        if not parts or max(parts) != len(parts):
            raise ValueError("a part of the file is missing")
        polynomial = Polynomial(
            np.concatenate([parts[number].indices for number in sorted(parts)]),
            np.concatenate([parts[number].values for number in sorted(parts)]),
            description["num_variables"],
        )
        config = rules.read_config(problem, target, config, polynomial, self._device)
        is_binned = self._imprecision.time_bins and max(config.get("num_levels", [2])) > 2
        if is_binned and polynomial.degree > 2:
            raise ValueError("above degree 2, the emulator's time_bins take only two levels")
        if self._allocation is not None and self._allocation <= 0:
            raise Refusal(402, "the allocation is spent")

        job = EmulatedJob(secrets.token_hex(12), submission, config, polynomial, fault=fault)
        job.due = math.inf if fault == "held" else time.monotonic() + queue_seconds
        job.enter("SUBMITTED")
        job.enter("QUEUED")
        self.jobs[job.job_id] = job
        self._waiting[job] = self._seeds.spawn(1)[0]
        self.start_due_jobs()
        return {"job_id": job.job_id}

    def status(self, job_id: str) -> dict:
        return {"status": _find("job", self.jobs, job_id).status}

    def record(self, job_id: str) -> dict:
        job = _find("job", self.jobs, job_id)
        record = {"job_id": job_id, "job_submission": job.submission, "job_status": dict(job.times)}
        return record if job.outcome is None else {**record, "job_result": job.outcome}

    def metrics(self, job_id: str) -> dict:
        """Only the part that is billed, with the job's time shared equally among its reads."""
        job = _find("job", self.jobs, job_id)
        if job.status != "COMPLETED" or job.outcome is None:
            return {"job_id": job_id}
        (target,), reads = job.submission["device_config"], job.config["num_samples"]
        samples = {"runtime": [int(1e9 * job.outcome["device_usage_s"] / reads)] * reads}
        times = {"device": {target: {"samples": samples}}}
        return {"job_id": job_id, "job_metrics": {"time_ns": times}}

    def cancel(self, job_id: str, body: dict) -> dict:
        job = _find("job", self.jobs, job_id)
        if "cancelled_at_rfc3339nano" not in body["job_status"]:
            raise ValueError("a job can only be cancelled")
        if job.status not in ("QUEUED", "RUNNING"):
            raise ValueError(f"the job is already {job.status}")
        job.enter("CANCELLED")
        return {"job_id": job_id}

    def download(self, file_id: str) -> dict:
        kind, parts = _find("result file", self._results, file_id)
        dates = dict.fromkeys(
            ("upload_date_rfc3339", "last_accessed_rfc3339"), _timestamp("seconds")
        )
        return {"file_id": file_id, "num_parts": len(parts), "file_config": {kind: {}}, **dates}

    def download_part(self, file_id: str, number: str) -> dict:
        kind, parts = _find("result file", self._results, file_id)
        part = _find("part", dict(enumerate(parts, 1)), int(number))
        return {"file_id": file_id, "part_number": int(number), "file_config": {kind: part}}

    def start_due_jobs(self) -> None:
        """Hand the worker the jobs whose wait is over. Every request calls it, so no timer runs."""
        for job in [job for job in self._waiting if job.due <= time.monotonic()]:
            self.worker.submit(self._run, job, np.random.default_rng(self._waiting.pop(job)))

    def _run(self, job: EmulatedJob, rng: np.random.Generator) -> None:
        with self.lock:
            if job.status != "QUEUED":
                return
            job.enter("RUNNING")
        start = time.perf_counter()
        try:
            outcome = self._store(job, self._solve(job, rng), time.perf_counter() - start)
        except Exception as error:  # A job left RUNNING would keep its client waiting for ever.
            outcome = {"error": str(error)}
        with self.lock:
            if job.status == "RUNNING":
                job.outcome = outcome
                job.enter("ERRORED" if "error" in outcome else "COMPLETED")
                if self._allocation is not None:
                    self._allocation -= outcome.get("device_usage_s", 0)

    def _solve(self, job: EmulatedJob, rng: np.random.Generator) -> dict[str, list]:
        if job.fault == "errored":
            raise RuntimeError("injected device fault")
        columns = annealing.answer(
            job.polynomial, job.config, self._imprecision, rng, self._calibration
        )
        if job.fault == "malformed":
            columns["solutions"][0].pop()
        if job.fault == "out-of-range":
            columns["solutions"][0][0] = 10**6
        return columns

    def _store(self, job: EmulatedJob, columns: dict[str, list], seconds: float) -> dict[str, Any]:
        (problem,) = job.submission["problem_config"]
        parts = [
            {name: rows[start : start + _SOLUTIONS_PER_PART] for name, rows in columns.items()}
            for start in range(0, len(columns["counts"]), _SOLUTIONS_PER_PART)
        ]
        price, config, size = self._seconds_per_read, job.config, job.polynomial.num_variables
        if price is None and self._calibration is not None:
            (target,) = job.submission["device_config"]
            price = self._calibration.on(target).seconds_per_read(
                size,
                sum(config.get("num_levels", [])),
                config["relaxation_schedule"],
                degree=job.polynomial.indices.shape[1],
                continuous="sum_constraint" in config,
            )
        if price is not None:
            seconds = math.ceil(round(price * config["num_samples"], 9))
        file_id = secrets.token_hex(12)
        self._results[file_id] = (f"{problem}_results", parts)
        return {"file_id": file_id, "device_usage_s": seconds}


def _find(kind: str, table: dict, key: object) -> Any:
    if key not in table:
        raise Refusal(404, f"there is no such {kind}")
    return table[key]


def _timestamp(precision: str, ahead: timedelta = timedelta()) -> str:
    moment = datetime.now(timezone.utc) + ahead
    return moment.isoformat(timespec=precision).replace("+00:00", "Z")
