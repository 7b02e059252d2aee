"""What dwave-optimization itself says of a state, asked in ways that do not crash it."""

import io
import math
import threading
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.graph import Graph, check_searchable, read_graph
from dimod_qudit.nonlinear.states import State

# The library evaluates and resets by recursion, so a long chain is taken in steps of this depth.
_DEPTH = 500


class Verdict(NamedTuple):
    """The numbers of the constraints that a state breaks, and its objective.

    A state that the library cannot evaluate, as when a linear program in it has no solution, is
    infeasible whatever the constraints say. Its energy is infinite.
    """

    is_feasible: bool
    energy: float
    broken: list[int]


class Checker:
    """A model with its graph. Any thread may use it, and the model's states stay as they are."""

    def __init__(self, model: Any, graph: Graph | None = None) -> None:
        self.model, self.graph = model, graph or read_graph(model)
        self._lock = threading.Lock()
        check_searchable(self.graph)

    def judge(self, state: State) -> Verdict:
        """The model's own verdict."""
        graph = self.graph
        roots = [*graph.constraints, *[graph.objective] * (graph.objective is not None)]
        if (values := self.values(state, roots)) is None:
            return Verdict(False, math.inf, [])
        broken = np.flatnonzero(values[: len(graph.constraints)] == 0).tolist()
        energy = 0.0 if graph.objective is None else float(values[-1])
        return Verdict(not broken, math.inf if math.isnan(energy) else energy, broken)

    def values(self, state: State, positions: Sequence[Any]) -> np.ndarray | None:
        """The elements of some nodes in one row, or None if the state cannot be evaluated."""
        with self._scratch_state() as index:
            states.write_state(self.model, index, state)
            try:
                for at, is_rolled in self._steps:
                    if not self._symbols[at].state(index).size and is_rolled:
                        return None
                parts = [np.ravel(self._symbols[at].state(index)) for at in positions]
            except (TypeError, ValueError):  # from SciPy's linprog, or about its lack of a result
                return None
        return np.concatenate([np.empty(0), *parts])

    def packed(self) -> "Callable[[], Checker]":
        """What makes a checker of a copy, in any process. ``to_file`` fails on some models."""
        file = io.BytesIO()
        with self.model.lock(), zipfile.ZipFile(file, "w") as archive:
            for at, (symbol, node) in enumerate(zip(self._symbols, self.graph.nodes, strict=True)):
                is_plain = type(symbol).__name__ in ("Constant", "QuadraticModel")
                if not is_plain and node.kind != "Resize":
                    symbol._into_zipfile(archive, f"{at}/")
            kinds = [type(symbol) for symbol in self._symbols]
        return partial(_unpacked, self.graph, kinds, file.getvalue())

    @cached_property
    def _symbols(self) -> list[Any]:
        return list(self.model.iter_symbols())

    @cached_property
    def _steps(self) -> list[tuple[int, bool]]:
        """The nodes to evaluate first, and whether each is rolled and so must not be empty."""
        nodes, depths, steps = self.graph.nodes, list[int](), list[tuple[int, bool]]()
        rolled = self.graph.rolled()
        for at, (node, is_needed) in enumerate(zip(nodes, self.graph.needed(), strict=True)):
            depth = 1 + max((depths[source] for source in node.inputs), default=0)
            if at in rolled or (is_needed and depth >= _DEPTH and node.shape is not None):
                steps.append((at, at in rolled))
                depth = 0
            depths.append(depth)
        return steps

    @contextmanager
    def _scratch_state(self) -> Iterator[int]:
        """A new one each time, since setting a used one resets it by recursion."""
        model = self.model
        with self._lock, model.lock():
            size, inputs = len(model.states), states.inputs(model)
            try:
                model.states.resize(size + 1)
                for symbol, value in inputs:
                    symbol.set_state(size, value)
                yield size
            finally:
                model.states.resize(size)


def _unpacked(graph: Graph, kinds: list[Any], data: bytes) -> Checker:
    from dwave.optimization.mathematical import resize

    model, symbols = states.model_class()(), list[Any]()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for at, (kind, node) in enumerate(zip(kinds, graph.nodes, strict=True)):
            inputs, given = [symbols[source] for source in node.inputs], node.arguments
            if kind.__name__ == "Constant":
                symbols.append(kind(model, given["array"].copy()))
            elif kind.__name__ == "QuadraticModel":
                terms = given["quadratic"], given["coords"]
                symbols.append(kind(*inputs, terms, given["linear"]))
            elif node.kind == "Resize":
                symbols.append(resize(*inputs, node.shape, given["fill_value"]))
            else:
                symbols.append(kind._from_zipfile(archive, f"{at}/", model, inputs))
    model.lock()
    model.states.resize(1)
    for symbol, node in zip(symbols, graph.nodes, strict=True):
        if type(symbol).__name__ == "Input" and node.kind == "Constant":
            symbol.set_state(0, node.arguments["array"])
    return Checker(model, graph)
