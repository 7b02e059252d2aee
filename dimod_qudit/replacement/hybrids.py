"""What the methods of Leap's hybrid samplers, Stride and Kerberos become."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dimod

from dimod_qudit.nonlinear import LocalNLSampler
from dimod_qudit.replacement.clients import NoClient, NoSolver, StandIns
from dimod_qudit.replacement.substitute import current
from dimod_qudit.samplers import LocalHybridSampler
from dimod_qudit.samplers.leap import check_model
from dimod_qudit.samplers.results import with_wait_id

_MODULE = "dwave.system.samplers.leap_hybrid_sampler"
_SECONDS = 5.0  # the least that Leap gives most models
_AT_EVERY_SIZE = [[1, _SECONDS], [10**6, _SECONDS]]


def _constructor(kind: str, **own: Any) -> Any:
    """Ocean's own ``properties``, ``parameters`` and ``min_time_limit`` read the solver's."""

    def __init__(self: Any, **connection: Any) -> None:
        properties = LocalHybridSampler().properties | own
        properties |= {"supported_problem_types": [kind], "parameters": {"time_limit": ""}}
        self.client, self.solver = NoClient(), NoSolver(properties | {"version": "0"})
        if kind == "nl":
            self._executor = ThreadPoolExecutor()  # for its `close`

    return __init__


def _sampled(method: str, model: Any, time_limit: Any, parameters: dict[str, Any]) -> Any:
    check_model(method, model)
    if time_limit is None:
        time_limit = max(_SECONDS, LocalHybridSampler().min_time_limit(model))
    return current().sample(method, model, time_limit, **parameters)


def _bqm(_: type) -> dict[str, Any]:
    def sample(self: Any, bqm: Any, time_limit: Any = None, **parameters: Any) -> Any:
        bqm = bqm if isinstance(bqm, dimod.BQM) else dimod.BQM(bqm)
        # Leap gives one sample, and programs count on that.
        return with_wait_id(_sampled("sample", bqm, time_limit, parameters).truncate(1))

    return {"__init__": _constructor("bqm", minimum_time_limit=_AT_EVERY_SIZE), "sample": sample}


def _dqm(_: type) -> dict[str, Any]:
    def sample_dqm(
        self: Any,
        dqm: Any,
        time_limit: Any = None,
        compress: Any = False,
        compressed: Any = None,
        **parameters: Any,
    ) -> Any:
        return _sampled("sample_dqm", dqm, time_limit, parameters)

    return {
        "__init__": _constructor("dqm", minimum_time_limit=_AT_EVERY_SIZE),
        "sample_dqm": sample_dqm,
    }


def _cqm(_: type) -> dict[str, Any]:
    def sample_cqm(self: Any, cqm: Any, time_limit: Any = None, **parameters: Any) -> Any:
        return _sampled("sample_cqm", cqm, time_limit, parameters)

    constructor = _constructor("cqm", minimum_time_limit_s=_SECONDS)
    return {"__init__": constructor, "sample_cqm": sample_cqm}


def _nonlinear(_: type) -> dict[str, Any]:
    def sample(self: Any, model: Any, time_limit: Any = None, **parameters: Any) -> Any:
        if time_limit is None:
            time_limit = LocalNLSampler().estimated_min_time_limit(model)
        return current().sample_nonlinear(model, time_limit, **parameters)

    return {"__init__": _constructor("nl"), "sample": sample}


def _kerberos(_: type) -> dict[str, Any]:
    def sample(self: Any, bqm: Any, init_sample: Any = None, num_reads: int = 1, **own: Any) -> Any:
        check_model("sample", bqm)
        start = init_sample() if callable(init_sample) else init_sample
        wishes = {"initial_states": start, "target_energy": own.get("energy_threshold")}
        seconds = min(own.get("max_time") or _SECONDS, _SECONDS)
        wishes = current().taken(wishes | {"num_reads": num_reads})
        return current().sample("sample", bqm, seconds, **wishes).truncate(num_reads)

    return {"sample": sample}


STAND_INS: StandIns = {
    f"{_MODULE}:LeapHybridSampler": _bqm,
    f"{_MODULE}:LeapHybridDQMSampler": _dqm,
    f"{_MODULE}:LeapHybridCQMSampler": _cqm,
    f"{_MODULE}:LeapHybridNLSampler": _nonlinear,  # the same class as StrideHybridSolver
    "hybrid.reference.kerberos:KerberosSampler": _kerberos,
}
