"""Asks dwave-optimization itself, on a copy of the model so that the caller's stays as it is."""

import io
import threading
import zipfile
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.graph import Graph

_ROUNDING = {"Cos", "Divide", "Exp", "Expit", "Log", "Mean", "SafeDivide", "Sin", "SoftMax"}
_ROUNDING |= {"SquareRoot", "Tanh", "AccumulateZip", "BSpline"}


class Library:
    """Any thread may use it. The copy is made on first use."""

    def __init__(self, model: Any, graph: Graph) -> None:
        self._model, self._graph, self._lock = model, graph, threading.Lock()

    @cached_property
    def _copy(self) -> dict[int, Any]:
        """Symbol by symbol, as ``to_file`` waits for pending states and refuses some models."""
        from dwave.optimization import Model

        copy, symbols, is_needed = Model(), dict[int, Any](), self._graph.needed()
        with self._model.lock(), zipfile.ZipFile(io.BytesIO(), "w") as archive:
            for at, symbol in enumerate(self._model.iter_symbols()):
                node = self._graph.nodes[at]
                if not (is_needed[at] or node.kind in ("DisjointList", "DisjointBitSet")):
                    continue
                inputs, given = [symbols[source] for source in node.inputs], node.arguments
                if node.kind == "QuadraticModel":
                    terms = given["quadratic"], given["coords"]
                    symbols[at] = copy.quadratic_model(*inputs, terms, given["linear"])
                else:
                    symbol._into_zipfile(archive, f"{at}/")
                    symbols[at] = type(symbol)._from_zipfile(archive, f"{at}/", copy, inputs)
        copy.lock()
        copy.states.resize(1)
        return symbols

    def values(self, state: Sequence[Any], positions: Iterable[int]) -> np.ndarray:
        """The elements of some nodes in a state, in one row."""
        with self._lock:
            symbols = self._copy
            for at, value in zip(self._graph.decisions, state, strict=True):
                symbols[at].set_state(0, value)
            return np.concatenate([np.ravel(symbols[at].state(0)) for at in positions], dtype=float)


def rounded_constraints(graph: Graph) -> np.ndarray:
    """The constraints whose truth may hang on the order in which fractions are added."""
    rounds: list[bool] = []
    for node in graph.nodes:
        given = (node.arguments.get(name) for name in ("array", "linear", "quadratic", "initial"))
        rounds.append(
            node.kind in _ROUNDING
            or any(rounds[source] for source in node.inputs)
            or any(np.any(np.modf(each)[0] * 1024 % 1) for each in given if each is not None)
        )
    return np.flatnonzero([rounds[root] for root in graph.constraints])
