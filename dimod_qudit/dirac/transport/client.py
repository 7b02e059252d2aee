"""The interface to the service, and a small client that needs only ``requests``."""

import json
import os
import re
import time
from datetime import datetime, timezone
from typing import Any, Protocol
from urllib.parse import quote, urlsplit

from dimod_qudit._warn import warn

LOGIN_PATH = "auth/v1/access-tokens/"
REQUEST_TIMEOUT = 60.0
TERMS_PER_PART = 10_000
_RENEWAL_MARGIN = 600.0


class Client(Protocol):
    """The methods of ``qci_client.QciClient`` that the sampler calls."""

    def get_allocations(self) -> dict: ...
    def upload_file(self, *, file: dict) -> dict: ...
    def submit_job(self, *, job_body: dict) -> dict: ...
    def get_job_status(self, *, job_id: str) -> dict: ...
    def get_job_results(self, *, job_id: str) -> dict: ...
    def cancel_job(self, *, job_id: str) -> dict: ...


def parse_time(text: str) -> float:
    """Seconds since 1970 for an RFC 3339 time, whose fraction may have any length."""
    match = re.fullmatch(r"(.{19})(\.\d+)?(Z|[+-]\d\d:\d\d)", text)
    if match is None:
        raise ValueError(f"{text!r} is not a time")
    whole, fraction, zone = match.groups()
    return datetime.strptime(whole + zone, "%Y-%m-%dT%H:%M:%S%z").timestamp() + float(fraction or 0)


def is_loopback(url: str) -> bool:
    """Whether requests to ``url`` stay on this machine."""
    return urlsplit(url).hostname in ("127.0.0.1", "::1", "localhost")


def checks_certificates(ssl_verify: bool | None) -> bool:
    """``ssl_verify``, or else what ``QCI_SSL_VERIFY`` says as qci-client reads it. False warns."""
    cause = "ssl_verify=False"
    if ssl_verify is None:
        word, cause = os.environ.get("QCI_SSL_VERIFY", "").strip().lower(), "QCI_SSL_VERIFY"
        ssl_verify = word not in ("0", "false", "f", "no", "n", "off")
    if not ssl_verify:
        warn(
            f"{cause} turns off the check of the service's certificate, so anyone on the way can "
            "read the token; to trust a private authority, set REQUESTS_CA_BUNDLE instead",
            UserWarning,
        )
    return bool(ssl_verify)


class BuiltinClient:
    """Sends the same requests as qci-client, which cannot be installed beside current Ocean.

    Each call makes one attempt. Retries and the wording of errors belong to the sampler.

    Args:
        url: The address of the service.
        api_token: The account's token.
        timeout: The seconds to wait for a connection, and then for an answer.
        ssl_verify: Whether to check the service's certificate. Defaults to ``QCI_SSL_VERIFY``,
            and to True without it.
    """

    def __init__(
        self,
        *,
        url: str,
        api_token: str,
        timeout: float = REQUEST_TIMEOUT,
        ssl_verify: bool | None = None,
    ) -> None:
        import requests

        self.url = url.rstrip("/") + "/"
        self.api_token = api_token
        self.timeout = timeout
        self.ssl_verify = checks_certificates(ssl_verify)
        self.access_token: str | None = None
        self._expiry = 0.0
        self._session = requests.Session()
        # A company proxy cannot reach an emulator on this machine.
        self._session.trust_env = not is_loopback(url)

    def get_allocations(self) -> dict:
        """The account's tier and remaining device time."""
        return self._call("GET", "jobs", "allocations")

    def upload_file(self, *, file: dict) -> dict:
        """Upload a polynomial: its description first, then its terms in parts."""
        description = dict(file["file_config"]["polynomial"])
        terms = description.pop("data")
        name = file.get("file_name", "polynomial.json")
        header = {"file_name": name, "file_config": {"polynomial": description}}
        file_id = self._call("POST", "files", body=header)["file_id"]
        for number, start in enumerate(range(0, len(terms), TERMS_PER_PART), 1):
            part = {"polynomial": {"data": terms[start : start + TERMS_PER_PART]}}
            self._call("PATCH", "files", file_id, "contents", number, body={"file_config": part})
        return {"file_id": file_id}

    def submit_job(self, *, job_body: dict) -> dict:
        """Put a job in the queue."""
        return self._call("POST", "jobs", body=job_body)

    def get_job_status(self, *, job_id: str) -> dict:
        """Where a job stands."""
        return self._call("GET", "jobs", job_id, "status")

    def get_job_results(self, *, job_id: str) -> dict:
        """A job's record, its status and, once it has completed, its samples."""
        record = self._call("GET", "jobs", job_id)
        status = self.get_job_status(job_id=job_id)["status"]
        results = self._download(record["job_result"]["file_id"]) if status == "COMPLETED" else None
        return {"job_info": record, "status": status, "results": results}

    def cancel_job(self, *, job_id: str) -> dict:
        """Withdraw a job that has not ended."""
        now = datetime.now(timezone.utc).isoformat(timespec="microseconds").replace("+00:00", "Z")
        body = {"job_status": {"cancelled_at_rfc3339nano": now}}
        return self._call("PATCH", "jobs", job_id, body=body)

    def _download(self, file_id: str) -> dict[str, list]:
        columns: dict[str, list] = {}
        for number in range(1, self._call("GET", "files", file_id)["num_parts"] + 1):
            answer = self._call("GET", "files", file_id, "contents", number)
            (part,) = answer["file_config"].values()
            for name, rows in part.items():
                columns.setdefault(name, []).extend(rows)
        return columns

    def _call(self, method: str, *segments: object, body: dict | None = None) -> dict:
        if self.access_token is None or time.time() > self._expiry - _RENEWAL_MARGIN:
            login = self._send("POST", LOGIN_PATH, {"refresh_token": self.api_token})
            self._expiry = parse_time(login["expires_at_rfc3339"])
            self.access_token = login["access_token"]
        path = "/".join(quote(str(segment), safe="") for segment in segments)
        return self._send(method, f"optimization/v1/{path}", body, auth=self._sign)

    def _sign(self, request: Any) -> Any:
        # Set through `auth`, the header is not overwritten by an entry in ~/.netrc.
        request.headers["Authorization"] = f"Bearer {self.access_token}"
        return request

    def _send(self, method: str, path: str, body: dict | None, auth: Any = None) -> dict:
        import requests

        response = self._session.request(
            method,
            self.url + path,
            data=None if body is None else json.dumps(body, allow_nan=False).encode(),
            headers={
                "Content-Type": "application/json",
                "X-Request-Timeout-Nano": str(round(self.timeout * 1e9)),
            },
            auth=auth,
            timeout=self.timeout,
            verify=self.ssl_verify,
            allow_redirects=False,  # A redirected login would hand the token to another host.
        )
        if response.status_code >= 300:
            raise requests.HTTPError(f"HTTP {response.status_code}", response=response)
        return response.json()
