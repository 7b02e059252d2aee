"""The interface of ``StrideHybridSolver``, and the answers that a call collects."""

import math
import time
import uuid
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeAlias, TypeVar

from dimod_qudit._checks import positive_number
from dimod_qudit._warn import warn
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.answers import Answers
from dimod_qudit.nonlinear.graph import MAX_NODES
from dimod_qudit.nonlinear.states import MOST_STATES
from dimod_qudit.samplers.leap import Solver, check_connection
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS
from dimod_qudit.search.cp_workers import cp_sat_advice

F = TypeVar("F", bound=Future[Any])

LEAST_SECONDS, _SECONDS_PER_SYMBOL = 5.0, 1e-4
#: A longer list is searched far better by its own moves than as a square of bits.
LONGEST_LIST = 8
_TERMS_PER_SECOND = 250_000


def terms_within(time_limit: float) -> int:
    """How many terms a conversion to a CQM may make, in about a quarter of the time."""
    return int(_TERMS_PER_SECOND * max(positive_number("time_limit", time_limit), 1))


class SampleResult(NamedTuple):
    """The model, which now holds the answers as its states, and facts about the run."""

    model: Any
    info: dict[str, Any]

    @property
    def timing(self) -> dict[str, float]:
        """``info["timing"]``, where programs for dwave-system 1.30 and older look for it."""
        return self.info["timing"]


class NLSampler(ABC):
    """The methods of ``StrideHybridSolver``, also named ``LeapHybridNLSampler``.

    The constructor takes Leap's connection keywords, and neither keeps nor sends them.
    """

    SampleResult: TypeAlias = SampleResult

    def __init__(self, **connection: Any) -> None:
        check_connection(self, connection)

    @property
    @abstractmethod
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of :meth:`sample`."""

    @property
    def properties(self) -> dict[str, Any]:
        """The limits, under Leap's names."""
        return {
            "category": "hybrid",
            "supported_problem_types": ["nl"],
            "maximum_number_of_nodes": MAX_NODES,
            "maximum_number_of_states": MOST_STATES,
            "maximum_time_limit_hrs": math.inf,
            "min_time_limit": LEAST_SECONDS,
            "num_nodes_multiplier": _SECONDS_PER_SYMBOL,
            "parameters": dict.fromkeys(self.parameters, ""),
        }

    @property
    def solver(self) -> Solver:
        """A record whose ``name`` is that of this sampler's class."""
        return Solver(type(self).__name__, self.properties)

    def estimated_min_time_limit(self, nlm: Any) -> float:
        """The seconds worth giving this model at least. A shorter ``time_limit`` is accepted."""
        states.check_model(nlm)
        return max(LEAST_SECONDS, _SECONDS_PER_SYMBOL * nlm.num_nodes())

    def sample(
        self, model: Any, time_limit: float | None = None, **parameters: Any
    ) -> "Future[SampleResult]":
        """Replace ``model.states`` with up to 20 distinct answers, the best first.

        States that are there already are starts, and no answer is worse than the best feasible
        one of them. All answers are feasible; if none is found, the nearest misses come back with
        a warning. The graph is not changed, nor whether it is locked.

        The work is done in this call, so the future of ``(model, info)`` is complete. If the call
        fails or is interrupted after a state was found, the model has the states so far, and the
        exception has ``(model, info)`` as its ``result``.
        """
        began = time.perf_counter()
        states.check_model(model)
        refuse_replanning(parameters)
        with model.lock():
            result = self._finish(Answers(model), began, time_limit, parameters)
        future: Future[SampleResult] = Future()
        future.set_result(result)
        return with_wait_id(future)

    def close(self) -> None:  # noqa: B027
        """Release what the sampler holds."""

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _finish(
        self, answers: Answers, began: float, time_limit: float | None, parameters: dict[str, Any]
    ) -> SampleResult:
        """Sample a locked model, and store its states."""
        label = parameters.pop("label", None)
        try:
            self._sample(answers, began, time_limit, label, parameters)
        except (Exception, KeyboardInterrupt) as error:
            if "method" in answers.info and answers.ranked:
                answers.info["status"] = "interrupted"
                vars(error)["result"] = _stored(answers, began, label)
            raise
        result = _stored(answers, began, label)
        for message in result.info["warnings"]:
            warn(message, RuntimeWarning)
        return result

    @abstractmethod
    def _sample(
        self,
        answers: Answers,
        began: float,
        time_limit: float | None,
        label: str | None,
        parameters: dict[str, Any],
    ) -> None:
        """Add states and facts to ``answers``; ``info["method"]`` says that the work has begun."""


def refuse_replanning(parameters: dict[str, Any]) -> None:
    """Refuse what needs variables with labels, since ignoring it would give a wrong answer."""
    for name in REPLAN_PARAMETERS:
        if parameters.pop(name, None) is not None:
            raise TypeError(
                f"a nonlinear model takes no {name}; write it as a constraint or a term of the "
                "objective, or sample the CQM of nl_to_cqm"
            )


def with_wait_id(future: F) -> F:
    """Give a future the method by which Leap's tells its problem's name."""
    future.__dict__["wait_id"] = lambda timeout=None: future.result(timeout).info["problem_id"]
    return future


def _stored(answers: Answers, began: float, label: str | None) -> SampleResult:
    states.store(answers.model, [answer.state for answer in answers.ranked])
    info, messages = answers.checked_info(), []
    if not answers.is_feasible:
        is_proved = info.get("status") == "infeasible"
        cause = "the constraints cannot all hold" if is_proved else "no feasible state was found"
        messages.append(f"{cause}, so the model's states are the nearest misses")
        messages += cp_sat_advice() if "workers" in info and not is_proved else []
    microseconds = round(1e6 * (time.perf_counter() - began))
    timing = {"run_time": microseconds, "charge_time": 0, "qpu_access_time": 0}
    info |= {"timing": timing | info.get("timing", {}), "warnings": messages}
    info |= {"problem_id": str(uuid.uuid4()), "problem_label": label, "problem_data_id": None}
    return SampleResult(answers.model, info)
