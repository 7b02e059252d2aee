"""The states and the claims that one call collects, each judged by the user's model."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import dimod

from dimod_qudit.model.quadratic import Array
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.cqm import NLInverter
from dimod_qudit.nonlinear.starts import plain_states
from dimod_qudit.nonlinear.states import State
from dimod_qudit.program.checker import give_status, object_to, withdraw_proofs
from dimod_qudit.search.pool import distinct

# A miss of unknown amount comes after those that were measured.
_UNMEASURED = 1e200


class Answer(NamedTuple):
    """A state with its scores. ``violation`` is 0 just if it is feasible."""

    violation: float
    energy: float
    state: State


class Answers:
    """The best states of one call.

    Attributes:
        info: What the searches claim. :meth:`checked_info` has what holds of it.
        starts: The states that the model came with.
        ranked: Best first; only feasible ones if there are any.
        patience: The seconds after which the further states of a search are left unjudged.
        min_distance: The least number of values in which two of the ranked states differ.
    """

    def __init__(self, model: Any) -> None:
        self.model, self.checker, self.info = model, Checker(model), dict[str, Any](notes=[])
        self.starts, self.ranked = states.read_states(model), list[Answer]()
        self.patience, self.min_distance = math.inf, 1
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

    def checked_info(self) -> dict[str, Any]:
        """``info``, with no status or bound that the states contradict."""
        give_status(info := dict(self.info), self.energy)
        return info

    def add(self, found: Iterable[State]) -> list[Answer]:
        """Have the model judge states, and return them with its scores."""
        return self._keep(self._judged(found))

    def add_scored(self, found: Sequence[Answer], worker: str) -> None:
        """Add a search's states. The model tells no amounts, so the search's order the misses."""
        judged, graph = self._judged(each.state for each in found), self.checker.graph
        for at, (claimed, true) in enumerate(zip(found, judged, strict=False)):
            if true.violation and claimed.violation:
                judged[at] = true._replace(violation=claimed.violation)
            elif true.violation:
                object_to(worker, "calls a state feasible that the model does not")
            elif _differ(claimed.energy, true.energy) and not graph.rounds()[graph.objective or 0]:
                object_to(worker, f"states the energy {claimed.energy} for {true.energy}")
        self._keep(judged)

    def plain(self) -> list[Answer]:
        """The plain states, best first. They are not added."""
        judged = self._judged(plain_states(self.checker.graph), patience=math.inf)
        return sorted(judged, key=lambda answer: answer[:2])

    def add_samples(self, sampleset: dimod.SampleSet, invert: NLInverter) -> dict[str, Any]:
        """Add the best samples of the model's CQM, and return their ``info`` for the model.

        The CQM's rows have a tolerance that the model's lack, so its optimum is only a bound.
        """
        record, labels, info = sampleset.record, list(sampleset.variables), dict(sampleset.info)
        broken = (~record.is_satisfied).sum(axis=1) if len(record) else []

        def found() -> Iterator[State]:
            for row in sorted(
                range(len(record)), key=lambda row: (broken[row], record.energy[row])
            ):
                with suppress(
                    ValueError
                ):  # The sample breaks what the decisions are declared with.
                    yield invert.state(dict(zip(labels, record.sample[row], strict=True)))

        judged = self.add(distinct(found(), self._coordinates))
        if len(record) and record.is_feasible.any():
            lowest = record.energy[record.is_feasible].min()
            if not (judged and is_same_energy(judged[0].energy, lowest, sampleset)):
                withdraw_proofs(info)
            elif info.get("status") == "optimal":  # In the model's own rounding, ties may differ.
                info["bound"] = min(each.energy for each in judged)
        return info

    def best_of(self, found: Iterable[Answer]) -> list[Answer]:
        """The best few that keep their distance, best first."""
        ranked = sorted(found, key=lambda answer: answer[:2])
        return distinct(ranked, lambda answer: self._coordinates(answer.state), self.min_distance)

    def _coordinates(self, state: State) -> Array:
        return states.coordinates(self.checker.graph, state)

    def _judged(self, found: Iterable[State], patience: float | None = None) -> list[Answer]:
        deadline, judged = time.perf_counter() + (patience or self.patience), list[Answer]()
        for state in found:
            is_feasible, energy, broken = self.checker.judge(state)
            misses = 0 if is_feasible else len(broken) or len(self.checker.graph.constraints) + 1
            judged.append(Answer(_UNMEASURED * misses, energy, state))
            if time.perf_counter() > deadline:
                break
        return judged

    def _keep(self, judged: list[Answer]) -> list[Answer]:
        ranked = self.best_of(self.ranked + judged)
        self.ranked = [answer for answer in ranked if not answer.violation] or ranked
        return judged


def is_same_energy(one: float, other: float, sampleset: dimod.SampleSet) -> bool:
    """Continuous values come from linear programs, and two solvers of those differ a little."""
    tolerance = 1e-7 if sampleset.record.sample.dtype.kind == "f" else 1e-9
    return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance)


def _differ(one: float, other: float) -> bool:
    """A search counts what is not a finite number as 1e300."""
    return max(abs(one), abs(other)) < 1e299 and not math.isclose(one, other, abs_tol=1e-9)
