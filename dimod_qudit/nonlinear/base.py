"""The interface of ``StrideHybridSolver``, and the answers that a call collects."""

import math
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeAlias

import dimod

from dimod_qudit._warn import warn
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.cqm import NLInverter
from dimod_qudit.nonlinear.graph import MAX_NODES, check_size
from dimod_qudit.nonlinear.states import MOST_STATES, State
from dimod_qudit.samplers.leap import Solver, check_connection

LEAST_SECONDS, _SECONDS_PER_SYMBOL = 5.0, 1e-4
#: A longer list is searched far better by its own moves than as a square of bits.
LONGEST_LIST = 8
# A miss of unknown amount comes after those that were measured.
_UNMEASURED = 1e200


class SampleResult(NamedTuple):
    """The model, which now holds the answers as its states, and facts about the run."""

    model: Any
    info: dict[str, Any]

    @property
    def timing(self) -> dict[str, float]:
        """``info["timing"]``, where programs for dwave-system 1.30 and older look for it."""
        return self.info["timing"]


class Answer(NamedTuple):
    """A state as the model scores it. ``violation`` is 0 just if it is feasible."""

    violation: float
    energy: float
    state: State


class Answers:
    """The best states of one call.

    Attributes:
        starts: The states that the model came with.
        ranked: Best first; only feasible ones if there are any.
    """

    def __init__(self, model: Any) -> None:
        self.model, self.info = model, dict[str, Any](notes=[])
        self.starts, self.ranked = states.read_states(model), list[Answer]()
        self.add(start for start in self.starts if all(entry is not None for entry in start))

    @property
    def energy(self) -> float:
        """That of the best feasible state; infinite without one."""
        return self.ranked[0].energy if self.is_feasible else math.inf

    @property
    def is_feasible(self) -> bool:
        return bool(self.ranked) and not self.ranked[0].violation

    def note(self, *notes: str) -> None:
        self.info["notes"] = list(dict.fromkeys([*self.info["notes"], *notes]))

    def add(self, found: Iterable[State], violations: Iterable[float] = ()) -> None:
        """Have the model judge states. It tells no amounts, so ``violations`` order the misses."""
        found, amounts = list(found), iter(violations)
        new = [
            Answer(max(amount, math.ulp(0)) if broken else 0.0, energy, state)
            for state, (broken, energy) in zip(found, states.judge(self.model, found), strict=True)
            for amount in [next(amounts, _UNMEASURED * broken)]
        ]
        first: dict[bytes, Answer] = {}
        for answer in sorted(self.ranked + new, key=lambda answer: answer[:2]):
            first.setdefault(states.flattened(answer.state).tobytes(), answer)
        ranked = list(first.values())[:MOST_STATES]
        self.ranked = [answer for answer in ranked if not answer.violation] or ranked

    def add_samples(self, sampleset: dimod.SampleSet, invert: NLInverter) -> None:
        """Add the best of those samples of the model's CQM that are states."""
        record, found, labels = sampleset.record, list[State](), list(sampleset.variables)
        broken = (~record.is_satisfied).sum(axis=1) if len(record) else []
        for row in sorted(range(len(record)), key=lambda row: (broken[row], record.energy[row])):
            try:
                found.append(invert.state(dict(zip(labels, record.sample[row], strict=True))))
            except ValueError:
                continue
            if len(found := states.distinct(found)) == MOST_STATES:
                break
        self.add(found)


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
        began, label = time.perf_counter(), parameters.pop("label", None)
        states.check_model(model)
        check_size(model)
        with model.lock():
            answers = Answers(model)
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
        future: Future[SampleResult] = Future()
        future.set_result(result)
        vars(future)["wait_id"] = lambda timeout=None: result.info["problem_id"]
        return future

    def close(self) -> None:  # noqa: B027
        """Release what the sampler holds."""

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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


def _stored(answers: Answers, began: float, label: str | None) -> SampleResult:
    states.store(answers.model, [answer.state for answer in answers.ranked])
    info, messages = dict(answers.info), []
    if not answers.is_feasible:
        is_proved = info.get("status") == "infeasible"
        cause = "the constraints cannot all hold" if is_proved else "no feasible state was found"
        messages.append(f"{cause}, so the model's states are the nearest misses")
    microseconds = round(1e6 * (time.perf_counter() - began))
    timing = {"run_time": microseconds, "charge_time": 0, "qpu_access_time": 0}
    info |= {"timing": timing | info.get("timing", {}), "warnings": messages}
    info |= {"problem_id": str(uuid.uuid4()), "problem_label": label, "problem_data_id": None}
    return SampleResult(answers.model, info)
