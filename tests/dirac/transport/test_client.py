import importlib.util
import json
import re
import sys
import types

import dimod
import pytest

from dimod_qudit.dirac import AuthenticationError, BuiltinClient, Dirac3Sampler
from dimod_qudit.dirac.jobs.parameters import JobParameters
from dimod_qudit.dirac.transport.credentials import choose_client
from dimod_qudit.testing import Dirac3Emulator


def conversation(client_class):
    """The distinct requests of a two-part upload, a paged result and a cancellation."""
    bqm = dimod.generators.ran_r(1, 150, seed=0).change_vartype("BINARY", inplace=False)
    with Dirac3Emulator(seed=0) as emulator:
        sampler = Dirac3Sampler(client=client_class(url=emulator.url, api_token=emulator.api_token))
        sampler.submit(bqm, job_name="é", job_tags=["t"]).result()
        sampler.sample_continuous({("x", "y"): -1}, 3, num_reads=60).resolve()
        emulator.inject("held")
        sampler.submit(dimod.Binary("a")).cancel()
    lines = {
        f"{method} {path} {json.dumps(json.loads(body or b'null'), sort_keys=True)}"
        for _, method, path, body in emulator.requests
    }
    return {re.sub(r"[0-9a-f]{24}|\d{4}-[\d-]+T[\d:]+\.\d{6}Z", "*", line) for line in lines}


def test_both_clients_send_the_same_requests():
    ours = conversation(BuiltinClient)
    for request in ["PATCH .*/contents/2 ", "GET .*/contents/2 ", "PATCH .*/jobs/"]:
        assert any(re.match(request, line) for line in ours)
    assert ours == conversation(pytest.importorskip("qci_client").QciClient)


@pytest.mark.parametrize("device", ["dirac-3", "dirac-3s"])
@pytest.mark.parametrize(
    ("job_type", "domain"),
    [
        ("sample-hamiltonian-integer", {"num_levels": [2, 5]}),
        ("sample-hamiltonian", {"sum_constraint": 7}),
    ],
)
def test_job_bodies_are_those_that_qci_client_builds(emulator, device, job_type, domain):
    vendor = pytest.importorskip("qci_client").QciClient(url=emulator.url, api_token="unused")
    names = {"job_name": "n", "job_tags": ["t"]}
    tuning = {
        "relaxation_schedule": 3,
        "mean_photon_number": 0.002,
        "quantum_fluctuation_coefficient": 5,
    }
    ours = JobParameters(num_reads=9, **tuning, **names).body(0, device, "f", domain)
    settings = {"device_type": device, "num_samples": 9, **tuning, **domain}
    assert ours == vendor.build_job_body(
        job_type=job_type, job_params=settings, polynomial_file_id="f", **names
    )


def test_qci_client_is_preferred_where_installed(emulator):
    client = choose_client(emulator.url, emulator.api_token, None)
    assert isinstance(client, BuiltinClient) == (importlib.util.find_spec("qci_client") is None)
    assert client.timeout == 60


def test_a_qci_client_without_ssl_verify_gives_way_to_the_builtin_one(emulator, bqm, monkeypatch):
    class Old:
        def __init__(self, *, url=None, api_token=None, timeout=None, max_workers=8): ...

    monkeypatch.setitem(sys.modules, "qci_client", types.SimpleNamespace(QciClient=Old))
    assert Dirac3Sampler(emulator.url, emulator.api_token).sample(bqm).first.energy == 2


def test_a_client_without_a_timeout_is_copied_and_given_one(emulator):
    given = pytest.importorskip("qci_client").QciClient(url=emulator.url, api_token="unused")
    assert (choose_client(None, None, given).timeout, given.timeout) == (60, None)


def test_bad_credentials_are_explained_without_being_quoted(emulator):
    with pytest.raises(AuthenticationError, match="QCI_API_URL and QCI_TOKEN"):
        Dirac3Sampler()
    with pytest.raises(ValueError, match="https://") as caught:
        Dirac3Sampler(emulator.api_token, emulator.url)
    assert emulator.api_token not in str(caught.value)
    with pytest.raises(TypeError, match="upload_file"):
        Dirac3Sampler(client=object())
    with pytest.raises(ValueError, match="not both"):
        Dirac3Sampler(emulator.url, client=object())


def test_the_builtin_client_quotes_ids_and_renews_by_the_clock(emulator):
    client = BuiltinClient(url=emulator.url, api_token=emulator.api_token)
    with pytest.raises(OSError, match="404") as caught:
        client.get_job_status(job_id="../files?x")
    assert caught.value.request.path_url == "/optimization/v1/jobs/..%2Ffiles%3Fx/status"
    client._expiry -= 3600
    client.get_allocations()
    assert [request.step for request in emulator.requests] == ["login", "login", "allocation"]
