"""A linear or quadratic model as a program, a whole array at a time.

Conversion term by term takes more kinds of symbol, and is a hundred times slower on large arrays.
"""

import math
from collections.abc import Mapping
from functools import reduce
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.nonlinear.cqm.conversion import CONJUNCTIONS, required_symbols
from dimod_qudit.nonlinear.cqm.decisions import DecisionArray
from dimod_qudit.nonlinear.cqm.forms import Algebra, Forms, places
from dimod_qudit.nonlinear.cqm.polynomial import NotQuadratic
from dimod_qudit.nonlinear.graph import NUMBERS, Graph, Node
from dimod_qudit.nonlinear.starts import declared_sums
from dimod_qudit.nonlinear.states import State
from dimod_qudit.program import Program, Rows
from dimod_qudit.program.reading import finished

# What can be done in about a quarter of each second of a time limit, and the most terms in all.
_SYMBOLS_PER_SECOND, _TERMS_PER_SECOND, _MOST_TERMS = 400, 10**7, 2 * 10**8


class _Picked(NamedTuple):
    """A constant array, of which sets choose the slices along some axes."""

    table: Array
    sets: dict[int, Forms]


class ArrayProgram:
    """The program of a graph, whose variables are numbered, and the way between their points."""

    num_auxiliaries = 0

    def __init__(self, graph: Graph, most_terms: float) -> None:
        nodes = [graph.nodes[at] for at in graph.decisions]
        self._layouts = list(map(DecisionArray, nodes))
        self._starts = np.cumsum([0, *(math.prod(each.shape) for each in self._layouts)])
        self._algebra, self._rows = Algebra(int(self._starts[-1]), most_terms), list[Any]()
        values = dict[int, Any]()
        for at, node in enumerate(nodes):
            values[at] = self._decision(at, node)
        self._own = len(self._rows)
        required = required_symbols(graph)
        for at, node in compress(enumerate(graph.nodes), graph.needed()):
            inputs = [values[source] for source in node.inputs]
            if at in required:
                values[at] = self._require(node, inputs, all(i in required for i in node.inputs))
            elif at not in values:
                values[at] = self._evaluate(node, inputs)
        objective = np.zeros(()) if graph.objective is None else values[graph.objective]
        self.program = self._program(_plain(objective))

    @classmethod
    def of(cls, graph: Graph, seconds: float) -> "ArrayProgram | None":
        """None if the model is not quadratic, or could not be converted in good time."""
        if sum(graph.needed()) > _SYMBOLS_PER_SECOND * max(seconds, 1):
            return None
        try:
            with np.errstate(all="ignore"):
                return cls(graph, min(_TERMS_PER_SECOND * max(seconds, 1), _MOST_TERMS))
        except (NotQuadratic, SizeLimitError):
            return None

    def state(self, sample: Mapping[Any, float]) -> State:
        """As :meth:`NLInverter.state`."""
        point = np.array([sample[v] for v in self.program.variables], np.int64)
        if self._own and self._own_rows.violations(point[None]).any():
            raise ValueError("the sample breaks what its decisions are declared with")
        parts = zip(self._layouts, np.split(point, self._starts[1:-1]), strict=True)
        return [layout.state(part) for layout, part in parts]

    def sample(self, state: State) -> dict[Any, int]:
        """The inverse of :meth:`state`."""
        parts = [each.values(entry) for each, entry in zip(self._layouts, state, strict=True)]
        return dict(enumerate(np.concatenate(parts).tolist()))

    def _decision(self, at: int, node: Node) -> Any:
        if node.kind not in (*NUMBERS, "SetVariable", "DisjointBitSets"):
            raise NotQuadratic("it is a list")
        given, numbers = node.arguments, places(self._layouts[at])
        x, sums = self._algebra.variables(numbers + self._starts[at]), list(declared_sums(node))
        if node.kind == "SetVariable":
            sums = [(numbers[None], np.array([given["min_size"]]), np.array([given["max_size"]]))]
        elif node.kind == "DisjointBitSets":
            sums = [(numbers.T, np.ones(numbers.shape[1]), np.ones(numbers.shape[1]))]
        for members, least, most in sums:
            into = np.arange(len(members))[:, None]
            self._rows.append(
                (self._algebra.combined(x, members, into, 1.0, least.shape), least, most)
            )
        return _Picked(numbers * 1.0, {0: x}) if node.kind == "SetVariable" else x

    def _require(self, node: Node, inputs: list[Any], are_true: bool) -> Array:
        """Add the rows under which a symbol is true everywhere."""
        shape, algebra = _fixed(node), self._algebra
        if node.kind in ("LessEqual", "Equal"):
            left, right = (algebra.spread(_plain(each), shape) for each in inputs)
            gap = algebra.added(left, algebra.multiplied(right, np.full(shape, -1.0)))
            zeros = np.zeros(math.prod(shape))
            self._rows.append((gap, zeros if node.kind == "Equal" else zeros - np.inf, zeros))
        elif node.kind not in CONJUNCTIONS or not are_true or node.arguments.get("initial") == 0:
            raise NotQuadratic("it is no comparison")
        return np.ones(shape)

    def _evaluate(self, node: Node, inputs: list[Any]) -> Any:
        if any(isinstance(each, _Picked) for each in inputs):
            return self._with_sets(node, inputs)
        kind, given, shape, algebra = node.kind, node.arguments, _fixed(node), self._algebra
        if kind == "Constant":
            return given["array"]
        first, at = inputs[0], places(inputs[0])
        if kind in ("Negative", "Subtract"):
            inputs[-1] = algebra.multiplied(inputs[-1], np.full(inputs[-1].shape, -1.0))
        if kind == "Divide" and not isinstance(inputs[1], Forms):
            kind, inputs[1] = "Multiply", np.asarray(1 / inputs[1])
        match kind.removeprefix("Nary"):
            case "Add" | "Subtract" | "Negative":
                return reduce(algebra.added, (algebra.spread(each, shape) for each in inputs))
            case "Multiply" | "Square":
                factors = inputs * (2 if kind == "Square" else 1)
                return reduce(algebra.multiplied, (algebra.spread(each, shape) for each in factors))
            case "Sum" | "Mean" if at.size:
                axes = [axis % at.ndim for axis in given.get("axes", ())] or range(at.ndim)
                kept = [1 if axis in axes else size for axis, size in enumerate(at.shape)]
                into, weight = (
                    np.arange(math.prod(kept)).reshape(kept),
                    1 / at.size if kind == "Mean" else 1.0,
                )
                total = algebra.combined(first, at, into, weight, shape)
                return algebra.added(total, np.full(shape, given.get("initial") or 0.0))
            case "MatrixMultiply":
                return algebra.matrix_product(first, inputs[1], shape)
            case "QuadraticModel":
                u, v = (algebra.taken(first, each.astype(int)) for each in given["coords"])
                terms = algebra.joined([first, algebra.multiplied(u, v)])
                biases = np.r_[given["linear"], given["quadratic"]]
                return algebra.combined(terms, places(terms), 0, biases, shape)
            case "Concatenate":
                ends = np.cumsum([0, *(places(each).size for each in inputs)])
                parts = [places(each) + start for each, start in zip(inputs, ends, strict=False)]
                return algebra.taken(algebra.joined(inputs), np.concatenate(parts, given["axis"]))
        return algebra.taken(first, _moved(node, at, inputs[1:]).reshape(shape))

    def _with_sets(self, node: Node, inputs: list[Any]) -> Any:
        """Sums over the members of a set, or over pairs of them."""
        algebra, first, given = self._algebra, inputs[0], node.arguments
        if node.kind == "Copy":
            return first
        if node.kind == "AdvancedIndexing" and isinstance(inputs[1], _Picked):
            table, sets = first if isinstance(first, _Picked) else (first, {})
            axis, members = [isinstance(i, slice) for i in given["indices"]].index(False), inputs[1]
            if (
                len(inputs) == 2
                and isinstance(table, np.ndarray)
                and axis not in sets
                and members.table.ndim == 1
            ):
                table = table.take(members.table.astype(int), axis, mode="clip")
                return _Picked(table, sets | {axis: members.sets[0]})
        elif node.kind in ("Sum", "Size") and not given.get("axes") and len(first.sets) <= 2:
            table = first.table if node.kind == "Sum" else np.ones(first.table.shape)
            total = table.sum(axis=tuple(set(range(table.ndim)) - first.sets.keys()))
            for axis in sorted(first.sets):
                total = algebra.matrix_product(first.sets[axis], total, total.shape[1:])
            return algebra.added(total, np.array(given.get("initial") or 0.0))
        raise NotQuadratic("it depends on a set's members")

    def _program(self, objective: Any) -> Program:
        algebra, size = self._algebra, int(self._starts[-1])
        lower, upper = np.concatenate(
            [each.bounds().reshape(2, -1) for each in self._layouts], axis=1
        )
        is_bit = np.r_[False, (lower == 0) & (upper == 1)]

        def terms(value: Any) -> tuple[Array, Array, Array, Array]:
            row, u, v, bias = algebra.terms(value)
            if not np.isfinite(bias).all():
                raise NotQuadratic("a coefficient is not finite")
            u, v = np.minimum(u, v), np.maximum(u, v)
            return row, np.where((u == v) & is_bit[u], 0, u), v, bias

        _, u, v, bias = terms(objective)
        linear, at = np.bincount(v, bias * (u == 0), size + 1), np.flatnonzero(u)
        costs = Quadratic.from_terms(linear[1:], u[at] - 1, v[at] - 1, bias[at], linear[0])
        costs.matrix.eliminate_zeros()
        lefts, *sides = zip((np.empty(0),) * 3, *self._rows, strict=True)
        (row, u, v, bias), (least, most) = (
            terms(algebra.joined(list(lefts))),
            map(np.concatenate, sides),
        )
        count = len(least)
        prices = np.zeros(count), np.full(count, np.inf), np.zeros(count, bool)
        rows = Rows(
            list(range(count)), sp.csr_array((0, 0)), np.empty(0), least * 1.0, most * 1.0, *prices
        )
        rows = rows.with_terms(size, row, np.column_stack([u, v]), bias)
        self._own_rows = rows.select(np.arange(sum(len(own[1]) for own in self._rows[: self._own])))
        vartypes = np.where(is_bit[1:], "BINARY", "INTEGER")
        program = Program("CQM", list(range(size)), vartypes, lower, upper, costs, rows)
        return finished(program, np.where(np.isfinite(rows.upper), rows.upper, rows.lower), True)


def _fixed(node: Node) -> tuple[int, ...]:
    if node.shape is None or -1 in node.shape:
        raise NotQuadratic("its length varies")
    return node.shape


def _plain(value: Any) -> Any:
    if isinstance(value, _Picked):
        raise NotQuadratic("it depends on a set's members")
    return value


def _moved(node: Node, at: Array, others: list[Any]) -> Array:
    """Where a symbol that only picks and arranges takes each of its elements from."""
    given, indices = node.arguments, iter(others)
    match node.kind:
        case _ if any(isinstance(each, Forms) for each in others):
            pass
        case "Copy" | "Reshape":
            return at
        case "Transpose":
            return at.T
        case "BroadcastTo":
            return np.broadcast_to(at, _fixed(node))
        case "DisjointBitSet":
            return at[given["index"]]
        case "BasicIndexing":
            return np.asarray(at[given["indices"]])
        case "AdvancedIndexing":
            chosen = (
                i if isinstance(i, slice) else next(indices).astype(int) for i in given["indices"]
            )
            return np.asarray(at[tuple(chosen)])
        case "Roll" if not others:
            return np.roll(at, tuple(given["shift"]), tuple(given["axis"]) or None)
    raise NotQuadratic("no quadratic form of it is known")
