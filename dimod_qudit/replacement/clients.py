"""The ways to a service. Those to D-Wave are closed, and those to QCi may lead to the emulator."""

import os
from collections.abc import Callable
from typing import Any, NoReturn

from dimod_qudit.replacement.substitute import active, current

#: By ``"module:Class"``, a function from that class to the attributes that it gets.
StandIns = dict[str, Callable[[Any], dict[str, Any]]]

_WAY_OUT = (
    "Use a sampler of dwave.system, or run this part without `dimod-qudit run` and `replace_leap`"
)


class NoClient:
    """The ``client`` of a sampler that was made while Leap was replaced."""

    def close(self) -> None:
        """There is no connection."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"{name!r} needs a connection to Leap, and this sampler was made while Leap was "
            f"replaced. {_WAY_OUT}"
        )


class NoSolver(NoClient):
    """Its ``solver``, with what programs print of one."""

    def __init__(self, properties: dict[str, Any]) -> None:
        self.name = self.id = self.identity = current().title
        self.properties, self.online = properties, True
        self.qpu = properties["category"] == "qpu"
        self.hybrid, self.software = not self.qpu, False


def _closed(*names: str) -> Callable[[Any], dict[str, Any]]:
    def stand_ins(kind: Any) -> dict[str, Any]:
        def refuse(*_: Any, **__: Any) -> NoReturn:
            raise RuntimeError(
                f"{kind.__name__} would connect to D-Wave, and {current().title} stands in for "
                f"Leap. {_WAY_OUT}"
            )

        return {name: refuse for name in names if hasattr(kind, name)}

    return stand_ins


def _emulator() -> tuple[str, str] | None:
    return next((substitute.emulator for substitute in active[::-1] if substitute.emulator), None)


def variables() -> dict[str, str]:
    """The environment that leads QCi's clients to the emulator, if one stands in."""
    if (emulator := _emulator()) is None:
        return {}
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "localhost"
    if direct != "*" and "127.0.0.1" not in direct.split(","):
        direct += ",127.0.0.1"
    return {"QCI_API_URL": emulator[0], "QCI_TOKEN": emulator[1], "no_proxy": direct}


def _redirected(kind: Any) -> dict[str, Any]:
    """Programs often spell out QCi's address, and a rehearsal must not reach it."""
    construct = kind.__init__

    def __init__(self: Any, **options: Any) -> None:
        if emulator := _emulator():
            options["url"], options["api_token"] = emulator
        construct(self, **options)

    return {"__init__": __init__}


def _direct(kind: Any) -> dict[str, Any]:
    construct = kind.__init__

    def __init__(self: Any, *arguments: Any, **options: Any) -> None:
        if _emulator():
            raise RuntimeError(
                "eqc-direct would connect to a real device, and the emulator speaks only the "
                "protocol of QCi's cloud; use qci-client, or a cloud solver of eqc-models"
            )
        construct(self, *arguments, **options)

    return {"__init__": __init__}


STAND_INS: StandIns = {
    # All but the first two are for a client that was made earlier.
    "dwave.cloud.client.base:Client": _closed(
        "__init__",
        "from_config",
        "get_solvers",
        "retrieve_answer",
        "upload_problem_encoded",
        "_submit",
    ),
    "dwave.cloud.api.client:DWaveAPIClient": _closed("__init__"),
    "dwave.cloud.auth.flows:AuthFlow": _closed("__init__"),
    "dwave.cloud.utils.http:BaseUrlSessionMixin": _closed("request"),
    "qci_client.auth.client:AuthClient": _redirected,
    "dimod_qudit.dirac.transport.client:BuiltinClient": _redirected,
    "eqc_direct.client:EqcClient": _direct,
}
