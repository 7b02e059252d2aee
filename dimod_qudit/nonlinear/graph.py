"""A ``dwave.optimization.Model`` as plain data: nodes in topological order."""

import io
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.exceptions import SizeLimitError

#: The most symbols that are read. Each takes about a kilobyte while it is lowered.
MAX_NODES = 2_000_000
#: The most registers and list entries, together, that a model may need once it is lowered.
MAX_SIZE = 10_000_000

#: What a linear program takes for the arrays that it is not given, and for no bound at all.
LINPROG_DEFAULTS = {"lb": 0.0, "ub": math.inf, "b_lb": -math.inf, "b_ub": math.inf}
NO_LINPROG_BOUND = 1e20

NUMBERS = "BinaryVariable", "IntegerVariable"
_ROUNDING = {"Cos", "Divide", "Exp", "Expit", "Log", "Mean", "SafeDivide", "Sin", "SoftMax"}
_ROUNDING |= {"SquareRoot", "Tanh", "AccumulateZip", "BSpline", "LinearProgram"}


class LoweringTimeout(TimeoutError):
    """The time was up before a graph was lowered."""


class Node(NamedTuple):
    """One symbol.

    ``kind`` is the name of its class, and ``inputs`` are the positions of its predecessors.
    ``shape`` starts with -1 if the size depends on the state, and is None for a symbol that is
    no array (``DisjointLists``, ``DisjointBitSets``, ``LinearProgram``). ``arguments`` holds:

    - ``Constant``: ``array``, read-only.
    - ``BinaryVariable``, ``IntegerVariable``: ``lower_bound`` and ``upper_bound`` in the node's
      shape, and ``sum_constraints``, each ``(axis or None, operators, bounds)``.
    - ``ListVariable``, ``SetVariable``: ``max_value`` (exclusive), ``min_size``, ``max_size``.
    - ``DisjointLists``, ``DisjointBitSets``: ``primary_set_size``, and ``num_disjoint_lists`` or
      ``num_disjoint_sets``. Their parts ``DisjointList`` and ``DisjointBitSet``: ``index``.
    - ``BasicIndexing``: ``indices``, integers and slices.
    - ``AdvancedIndexing``: ``indices``, positions of nodes and ``slice(None)``.
    - Reductions: ``axes`` (empty for all) and ``initial`` (or None).
    - ``AccumulateZip``: ``expression``, a ``Graph`` whose first ``Input`` is the running value,
      and ``initial``, which is None if the first input gives it.
    - ``QuadraticModel``: ``linear``, ``quadratic`` and its ``coords``, squares included.
    - ``LinearProgram``: for each array that it is given, its place among the inputs.
    - ``ARange``: also ``max_size``, or None.
    - Any other: what ``Model.to_file`` writes for it, such as ``axis``, ``shift``,
      ``fill_value``, and those of ``start``, ``stop`` and ``step`` that are no inputs.
    """

    kind: str
    inputs: tuple[int, ...]
    shape: tuple[int, ...] | None
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Graph:
    """The nodes in the order of ``iter_symbols`` on the locked model; the rest are positions."""

    nodes: list[Node]
    objective: int | None
    constraints: list[int]
    decisions: list[int]

    def needed(self) -> list[bool]:
        """For each node, whether it is a decision or the objective or a constraint uses it."""
        is_needed = [False] * len(self.nodes)
        for root in (self.objective, *self.constraints, *self.decisions):
            if root is not None:
                is_needed[root] = True
        for position in reversed(range(len(self.nodes))):
            if is_needed[position]:
                for source in self.nodes[position].inputs:
                    is_needed[source] = True
        return is_needed

    def rolled(self) -> set[int]:
        """The arrays that are rolled and may be empty. The library then divides by zero."""
        rolls = (node for node in compress(self.nodes, self.needed()) if node.kind == "Roll")
        return {node.inputs[0] for node in rolls if min(node.shape or [1]) <= 0}

    def rounds(self) -> list[bool]:
        """For each node, whether it may hang on the order in which fractions are added."""
        rounds: list[bool] = []
        for node in self.nodes:
            given = map(
                node.arguments.get, ("array", "linear", "quadratic", "initial", "fill_value")
            )
            rounds.append(
                node.kind in _ROUNDING
                or any(rounds[source] for source in node.inputs)
                or any(np.any(np.modf(each)[0] * 1024 % 1) for each in given if each is not None)
            )
        return rounds

    def sizes(self) -> list[float]:
        """For each needed node but the constants, at least as many elements as it can have."""
        rows, sizes = [0.0] * len(self.nodes), []
        for at, node in compress(enumerate(self.nodes), self.needed()):
            most = node.arguments.get("max_size", node.arguments.get("primary_set_size", 0))
            rows[at] = max([math.inf if most is None else most, *(rows[i] for i in node.inputs)])
            if node.kind != "Constant":
                sizes.append(math.prod(rows[at] if n < 0 else n for n in node.shape or ()))
        return sizes


def check_size(model: Any) -> None:
    """Refuse a model of too many symbols."""
    if model.num_nodes() > MAX_NODES:
        raise SizeLimitError(
            f"the model has {model.num_nodes():,} symbols, and at most {MAX_NODES:,} are read; "
            "use symbols that work on whole arrays, or model.remove_unused_symbols()"
        )


def check_elements(size: int, limit: int = MAX_SIZE) -> None:
    """Refuse a model before its memory is taken."""
    if size > limit:
        raise SizeLimitError(
            f"the model is too large: its arrays need {size:,} numbers or more, and the limit is "
            f"{limit:,}; use smaller arrays, or give its lists and sets a max_size"
        )


def check_searchable(graph: Graph) -> None:
    """Refuse what no sampler here takes."""
    for at, node in compress(enumerate(graph.nodes), graph.needed()):
        if node.kind == "Input":
            raise ValueError(
                f"the model depends on an Input (symbol {at}) that has no value; give it one with "
                "set_state(0, ...), or use model.constant(...) or a decision in its place"
            )
        if node.kind != "Constant":
            check_elements(math.prod(node.shape or ()))
        if at < len(graph.decisions):
            given = node.arguments
            parts = given.get("num_disjoint_lists", given.get("num_disjoint_sets", 1))
            check_elements(parts * given.get("primary_set_size", given.get("max_value", 0)))


def read_graph(model: Any) -> Graph:
    """Read a model, which is left as it was. An ``Input`` that state 0 sets is a constant."""
    check_size(model)
    has_state = len(model.states) > 0
    with model.lock():
        if any(each.topological_index() != at for at, each in enumerate(model.iter_symbols())):
            # dwave-optimization keeps a link to a symbol whose constructor raised.
            raise ValueError("the model is corrupt after an error in building it; build it anew")
        return Graph(
            [_node(symbol, has_state) for symbol in model.iter_symbols()],
            None if model.objective is None else model.objective.topological_index(),
            [symbol.topological_index() for symbol in model.iter_constraints()],
            [symbol.topological_index() for symbol in model.iter_decisions()],
        )


class _Archive(dict[str, Any]):
    """Takes what a symbol writes for ``Model.to_file``, without the cost of a zip file."""

    def writestr(self, name: str, text: str | bytes) -> None:
        value = json.loads(text) if text else None
        self.update(value if isinstance(value, dict) else {name.removesuffix(".json"): value})

    @contextmanager
    def open(self, name: str, *_: Any, **__: Any) -> Iterator[io.BytesIO]:
        file = io.BytesIO()
        yield file
        file.seek(0)
        stem, _dot, suffix = name.partition(".")
        self[stem] = np.load(file, allow_pickle=False) if suffix == "npy" else file


def _node(symbol: Any, has_state: bool) -> Node:
    kind = type(symbol).__name__
    inputs = tuple([source.topological_index() for source in symbol.iter_predecessors()])
    shape = tuple(symbol.shape()) if hasattr(symbol, "shape") else None
    if kind == "Input" and has_state and symbol.has_state(0):
        return Node("Constant", (), shape, {"array": symbol.state(0)})
    if kind == "BasicIndexing" and min(shape or [1]) == 0:  # Writing it may divide by zero.
        return Node("Resize", inputs, shape, {"fill_value": 0.0})
    return Node(kind, inputs, shape, _arguments(symbol, kind))


def _arguments(symbol: Any, kind: str) -> dict[str, Any]:
    if kind == "Constant":
        array = np.array(symbol, dtype=float)
        array.flags.writeable = False
        return {"array": array}
    if hasattr(symbol, "axes"):
        return {"axes": tuple(symbol.axes()), "initial": symbol.initial}
    if kind in NUMBERS:
        return {
            "lower_bound": np.broadcast_to(symbol.lower_bound(), symbol.shape()),
            "upper_bound": np.broadcast_to(symbol.upper_bound(), symbol.shape()),
            "sum_constraints": [(None, *each)[-3:] for each in symbol.sum_constraints()],
        }
    if kind == "QuadraticModel" and not symbol.num_interactions():  # which cannot be written
        each = range(symbol.num_variables())
        return {
            "linear": np.array([symbol.get_linear(i) for i in each]),
            "quadratic": np.array([symbol.get_quadratic(i, i) for i in each]),
            "coords": np.array([each, each]),
        }
    written = _Archive()
    symbol._into_zipfile(written, "")
    if kind == "BasicIndexing":
        return {"indices": tuple(i if type(i) is int else slice(*i) for i in written["indices"])}
    if kind == "AdvancedIndexing":
        return {"indices": tuple(i if type(i) is int else slice(None) for i in written["indices"])}
    if kind == "AccumulateZip":
        from dwave.optimization import Model

        return {
            "expression": read_graph(Model.from_file(written["expression"])),
            "initial": written["value"] if written["type"] == "double" else None,
        }
    if kind == "ARange":
        size = symbol.info().size
        written["max_size"] = size if isinstance(size, int) else size.max
    return dict(written)
