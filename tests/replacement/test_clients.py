import threading

import pytest

import dimod_qudit as dq
from dimod_qudit.testing.server import LoopbackServer


@pytest.fixture
def service():
    """The address of a mock of a service, and the requests that it got."""
    seen = []
    with LoopbackServer(lambda *request: seen.append(request) or (404, b"{}")) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}/", seen
        server.shutdown()


def test_no_client_reaches_leap_not_even_an_earlier_one(system, service):
    from dwave.cloud import Client, api
    from dwave.cloud.client import qpu

    url, seen = service
    settings = {"endpoint": url, "token": "none"}
    with Client(**settings) as earlier, api.SolverAPIClient(**settings) as low, dq.replace_leap():
        for use in [
            lambda: Client.from_config(**settings),
            lambda: qpu.Client(**settings),
            lambda: api.Solvers(**settings),
            lambda: low.session.get("solvers"),
            earlier.get_solvers,
        ]:
            with pytest.raises(RuntimeError, match=r"would connect to D-Wave.*Use a sampler"):
                use()
        with pytest.raises(AttributeError, match="'get_solvers' needs a connection to Leap"):
            system.LeapHybridSampler().client.get_solvers()
    assert not seen


def test_a_sampler_that_outlives_the_block_says_so(system, cqm):
    with dq.replace_leap():
        sampler = system.LeapHybridCQMSampler()
    with pytest.raises(AttributeError, match="made while Leap was replaced"):
        sampler.sample_cqm(cqm)


def test_a_rehearsal_reaches_no_address_that_the_program_spells_out(service, bqm):
    url, seen = service
    with dq.replace_leap("dirac3-emulator"):
        assert dq.Dirac3Sampler(url, "mine").sample(bqm).info["emulated"]
        assert dq.Dirac3Sampler().sample(bqm).info["emulated"]
    assert not seen


def test_the_vendors_client_finds_the_emulator_and_the_budget(service):
    qci = pytest.importorskip("qci_client")
    url, seen = service
    with dq.replace_leap("dirac3-emulator", max_device_seconds=30):
        for client in qci.QciClient(), qci.QciClient(url=url, api_token="mine"):
            assert client.get_allocations()["allocations"]["dirac"]["seconds"] == 30
    assert not seen
    with dq.replace_leap():
        assert qci.QciClient(url=url, api_token="mine").url == url
