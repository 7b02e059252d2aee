import dimod
import pytest

from dimod_qudit.dirac import BuiltinClient, Dirac3Sampler
from dimod_qudit.dirac.transport import service
from dimod_qudit.testing import Dirac3Emulator


@pytest.fixture(autouse=True)
def isolated(request, monkeypatch):
    """No real credentials, no proxy, and three quick attempts for each request."""
    if request.node.get_closest_marker("live") is None:
        monkeypatch.delenv("QCI_API_URL", raising=False)
        monkeypatch.delenv("QCI_TOKEN", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(service, "PATIENCE", 0.15)


@pytest.fixture
def emulator():
    with Dirac3Emulator(resolution=None, seed=0) as running:
        yield running


@pytest.fixture(params=["builtin", "qci"])
def client_class(request):
    if request.param == "builtin":
        return BuiltinClient
    return pytest.importorskip("qci_client").QciClient


@pytest.fixture
def connect(client_class):
    """Makes a sampler for an emulator, once with each client."""

    def connect(emulator, timeout=60, **options):
        client = client_class(url=emulator.url, api_token=emulator.api_token, timeout=timeout)
        return Dirac3Sampler(client=client, **options)

    return connect


@pytest.fixture
def sampler(connect, emulator):
    return connect(emulator)


@pytest.fixture
def bqm():
    """Its one ground state is a = 1, b = 0, at energy 2."""
    return dimod.BQM({"a": -1, "b": 0.5}, {"ab": 2}, 3, "BINARY")
