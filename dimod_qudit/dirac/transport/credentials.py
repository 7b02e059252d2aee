"""Choosing a client, renewing its login and keeping its tokens out of messages.

qci-client has no public way to drop a login or to add a timeout later, so the few uses of its
private attributes all sit in this file.
"""

import copy
import inspect
import json
import os
import re
from typing import Any
from urllib.parse import quote, urlsplit

from dimod_qudit.dirac.errors import AuthenticationError
from dimod_qudit.dirac.transport.client import (
    REQUEST_TIMEOUT,
    BuiltinClient,
    Client,
    checks_certificates,
)

_METHODS = [name for name in vars(Client) if not name.startswith("_")]


def choose_client(url: str | None, api_token: str | None, client: Client | None) -> Client:
    """The given client, else qci-client if 5.0.3 or later is installed, else the built-in one."""
    if client is not None:
        if url is not None or api_token is not None:
            raise ValueError("pass either client, or url and api_token, but not both")
        if missing := [name for name in _METHODS if not hasattr(client, name)]:
            raise TypeError(f"client lacks these methods of a QciClient: {', '.join(missing)}")
        return _with_timeout(client)

    url = _setting("url", url, "QCI_API_URL")
    api_token = _setting("api_token", api_token, "QCI_TOKEN")
    if not url or not api_token:
        raise AuthenticationError(
            "Dirac-3 needs credentials: set the environment variables QCI_API_URL and QCI_TOKEN, "
            "or pass url and api_token. To try a model without an account, start a "
            "dimod_qudit.testing.Dirac3Emulator"
        )
    address = urlsplit(url)
    if address.scheme not in ("http", "https") or not address.hostname:
        # The value is not quoted: it may be the token, put in the wrong place.
        raise ValueError("url (or QCI_API_URL) must be an address that starts with https://")
    try:
        from qci_client import QciClient
    except ImportError:
        QciClient = None
    # Earlier versions can neither take this setting nor read it from the environment.
    if QciClient is None or "ssl_verify" not in inspect.signature(QciClient).parameters:
        return BuiltinClient(url=url, api_token=api_token)
    return QciClient(
        url=url, api_token=api_token, timeout=REQUEST_TIMEOUT, ssl_verify=checks_certificates(None)
    )


def close_connections(client: Client) -> None:
    """Close a client's idle connections. It opens new ones if it is used again."""
    if (session := getattr(client, "_session", None)) is not None:
        session.close()


def forget_login(client: Client) -> None:
    """Make the client log in again; by itself it does so only when its clock says to."""
    if isinstance(client, BuiltinClient):
        client.access_token = None
    elif hasattr(client, "_auth_client"):
        client._auth_client._access_token_info = None


def redact(text: str, client: Client) -> str:
    """``text`` without the client's tokens, which a server or proxy may have echoed."""
    login = getattr(getattr(client, "_auth_client", None), "_access_token_info", None)
    tokens = [getattr(client, "api_token", None), getattr(client, "access_token", None)]
    if isinstance(login, dict):
        tokens.append(login.get("access_token"))
    for token in tokens:
        if token and isinstance(token, str):
            for spelling in (token, json.dumps(token)[1:-1], quote(token, safe="")):
                text = text.replace(spelling, "<token>")
    return re.sub(r"Bearer [\w.~+/=-]+", "Bearer <token>", text)


def _setting(name: str, value: str | None, variable: str) -> str:
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{name} must be a str, not a {type(value).__name__}")
    # Values pasted or read from a file often end in a newline.
    return (os.environ.get(variable, "") if value is None else value).strip()


def _with_timeout(client: Any) -> Client:
    """A copy with a timeout of a QciClient that would wait for ever; any other client as it is."""
    if hasattr(client, "_auth_client") and client.timeout is None:
        client = copy.copy(client)
        client._auth_client = copy.copy(client._auth_client)
        client._auth_client._timeout = REQUEST_TIMEOUT
    return client
