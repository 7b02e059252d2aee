"""QCI_SSL_VERIFY, against an emulator behind a certificate that nobody vouches for."""

import shutil
import ssl
import subprocess
import warnings

import pytest

import dimod_qudit as dq
from dimod_qudit.dirac import BuiltinClient
from dimod_qudit.testing.server import LoopbackServer

WORDS = dict.fromkeys(["0", " False ", "f", "NO", "n", "off"], False)
WORDS |= dict.fromkeys(["1", "true", "", "nonsense"], True)


@pytest.mark.parametrize(("word", "is_checked"), WORDS.items())
def test_both_clients_read_the_variable_alike(client_class, monkeypatch, word, is_checked):
    monkeypatch.setenv("QCI_SSL_VERIFY", word)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        assert client_class(url="https://127.0.0.1", api_token="t").ssl_verify is is_checked
    if client_class is BuiltinClient:
        assert len(warned) == (not is_checked)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_a_self_signed_service_is_reached_only_with_a_warning(monkeypatch, tmp_path, bqm):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    accept = LoopbackServer.get_request

    def accept_securely(server):
        connection, address = accept(server)
        return context.wrap_socket(connection, server_side=True), address

    monkeypatch.setattr(LoopbackServer, "get_request", accept_securely)
    # With qci-client a bundle overrides the variable, and the failure is retried for minutes.
    for name in "QCI_SSL_VERIFY", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE":
        monkeypatch.delenv(name, raising=False)
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        url = emulator.url.replace("http", "https")
        with pytest.raises(dq.Dirac3Error, match="certificate"):
            dq.Dirac3Sampler(client=BuiltinClient(url=url, api_token=emulator.api_token)).sample(
                bqm
            )
        assert not emulator.requests
        monkeypatch.setenv("QCI_SSL_VERIFY", "false")
        with pytest.warns(UserWarning, match="QCI_SSL_VERIFY turns off"):
            sampler = dq.Dirac3Sampler(url, emulator.api_token)
        assert sampler.sample(bqm).first.energy == 2
