"""Reading and writing ``model.states``."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dimod_qudit._extras import require
from dimod_qudit.samplers.leap import method_for

#: For each decision, what its ``set_state`` takes. In a start, None stands for any value.
State = list[Any]

MOST_STATES = 20


def model_class() -> Any:
    """``dwave.optimization.Model``, of a release that is supported."""
    package = require("dwave.optimization", "nl")
    if _release() < (0, 7):
        raise ImportError(
            f"this needs dwave-optimization 0.7 or later, not {package.__version__}; upgrade it"
        )
    return package.Model


def _release() -> tuple[int, ...]:
    return tuple(map(int, require("dwave.optimization", "nl").__version__.split(".")[:2]))


def check_model(model: Any) -> None:
    """Refuse anything but a ``dwave.optimization.Model`` whose states can be set."""
    if not isinstance(model, model_class()):
        method = method_for(model)
        raise TypeError(
            f"model must be a dwave.optimization.Model, not a {type(model).__name__}"
            + (f"; LocalHybridSampler takes it in {method}" if method else "")
        )
    for number, each in enumerate(model.iter_decisions() if _release() < (0, 8) else ()):
        sums = each.sum_constraints() if hasattr(each, "sum_constraints") else ()
        if any(len(given) == 3 and not each.shape()[given[0]] for given in sums):
            raise ValueError(
                f"decision {number} declares sums along an empty axis, which crashes this release "
                "of dwave-optimization; leave those sums out, or upgrade it to 0.8"
            )


def longest_list(model: Any) -> int:
    """The most items that any of the model's lists chooses from."""
    sizes = [0]
    for decision in model.iter_decisions():
        if type(decision).__name__ == "ListVariable":
            sizes.append(int(decision.info().max) + 1)
        elif type(decision).__name__ == "DisjointLists":
            sizes.append(decision.primary_set_size())
    return max(sizes)


def read_states(model: Any) -> list[State]:
    """The states that set any decision."""
    with model.lock():
        decisions = list(model.iter_decisions())
        states = [
            [_read(each, index) if each.has_state(index) else None for each in decisions]
            for index in range(len(model.states))
        ]
    return [state for state in states if any(entry is not None for entry in state)]


def write_state(model: Any, index: int, state: State) -> None:
    """Set every decision of one of the model's states."""
    for decision, entry in zip(model.iter_decisions(), state, strict=True):
        decision.set_state(index, entry)


def store(model: Any, states: Sequence[State]) -> None:
    """Replace the states of a locked model. Each keeps the inputs that the first had."""
    values = inputs(model)
    model.states.clear()
    model.states.resize(len(states))
    for index, state in enumerate(states):
        write_state(model, index, state)
        for symbol, value in values:
            symbol.set_state(index, value)


def coordinates(graph: Any, state: State) -> np.ndarray:
    """The values in which states can differ: each number, place in a list, and item of a set."""
    parts: list[Any] = [np.empty(0)]
    for at, entry in zip(graph.decisions, state, strict=True):
        kind, given = graph.nodes[at].kind, graph.nodes[at].arguments
        if kind == "SetVariable":
            parts.append(np.isin(np.arange(given["max_value"]), entry))
        elif kind in ("ListVariable", "DisjointLists"):
            size = given["max_size" if kind == "ListVariable" else "primary_set_size"]
            for items in [entry] if kind == "ListVariable" else entry:
                parts += [items, np.full(size - len(items), -1)]
        else:
            parts.append(np.ravel(entry))
    return np.concatenate(parts) + 0.0


def flattened(state: State) -> np.ndarray:
    """One vector, in which each array follows its shape and each list its negated length."""
    parts: list[Any] = [[-1 - len(state)]]
    for entry in state:
        if isinstance(entry, list):
            parts.append(flattened(entry))
        else:
            parts += [[np.ndim(entry), *np.shape(entry)], np.ravel(entry)]
    return np.concatenate(parts).astype(np.int64)


def unflattened(vector: np.ndarray) -> State:
    """The inverse of :func:`flattened`."""
    numbers = iter(vector.tolist())

    def entry() -> Any:
        if (head := next(numbers)) < 0:
            return [entry() for _ in range(-1 - head)]
        shape = [next(numbers) for _ in range(head)]
        return np.fromiter(numbers, np.int64, math.prod(shape)).reshape(shape)

    return entry()


def inputs(model: Any) -> list[tuple[Any, np.ndarray]]:
    """Each ``Input`` with its value in the first state. One that has none must be unused."""
    return [
        (symbol, symbol.state(0))
        if len(model.states) and symbol.has_state(0)
        else (
            symbol,
            np.full(symbol.shape(), np.clip(0, symbol.lower_bound(), symbol.upper_bound())),
        )
        for symbol in model.iter_inputs()
    ]


def _read(decision: Any, index: int) -> Any:
    if hasattr(decision, "state"):
        return decision.state(index).astype(np.int64)
    parts = [part.state(index).astype(np.int64) for part in decision.iter_successors()]
    return parts if type(decision).__name__ == "DisjointLists" else np.array(parts)
