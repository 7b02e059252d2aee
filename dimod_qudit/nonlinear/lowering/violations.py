"""Lowers a constraint to amounts of violation, which guide a search better than true or false."""

from collections.abc import Iterator, Mapping

import numpy as np

from dimod_qudit.nonlinear.graph import Graph
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.builder import ZERO, Array, Builder
from dimod_qudit.nonlinear.lowering.symbols import along, elementwise, uncovered

#: Logic that is nested deeper counts as true or false.
_DEPTH = 50


class Violations:
    """Amounts that are zero exactly where a symbol is true."""

    def __init__(self, builder: Builder, graph: Graph, arrays: Mapping[int, Array]) -> None:
        self.builder, self.nodes, self.arrays = builder, graph.nodes, arrays
        self.known: dict[tuple[int, int], Array] = {}

    def of_constraint(self, root: int, margin: int) -> Iterator[np.ndarray]:
        """Registers for the parts that all have to hold, so that each gets its own weight."""
        waiting, seen = [root], {root}
        while waiting:
            at = waiting.pop()
            node = self.nodes[at]
            is_conjunction = node.kind in ("And", "Logical", "Copy", "Reshape") or (
                node.kind == "All" and node.arguments["initial"] != 0
            )
            if is_conjunction and self._can_open(at) and self._counts_whole(at):
                waiting += [source for source in node.inputs if source not in seen]
                seen.update(node.inputs)
                continue
            amounts = self._amounts(at, margin, _DEPTH)
            if amounts.length is not None:
                amounts = along(self.builder, ops.SUM, amounts)
            yield amounts.registers.ravel()

    def _can_open(self, at: int) -> bool:
        return all(source in self.arrays for source in self.nodes[at].inputs)

    def _counts_whole(self, at: int) -> bool:
        """False where a single number is combined with an array that may be empty."""
        array = self.arrays[at]
        return self.nodes[at].kind != "And" or (array.length is None and array.registers.size > 0)

    def _amounts(self, at: int, margin: int, depth: int) -> Array:
        if (at, margin) not in self.known:
            amounts = self._measure(at, margin, depth) if depth and self._can_open(at) else None
            if amounts is None:
                array = self.arrays[at]
                amounts = Array(self.builder.is_zero(array.registers), array.length)
            self.known[at, margin] = amounts
        return self.known[at, margin]

    def _measure(self, at: int, margin: int, depth: int) -> Array | None:
        builder, node = self.builder, self.nodes[at]
        inputs = [self.arrays[source] for source in node.inputs]
        if node.kind in ("LessEqual", "Equal"):
            op = ops.EXCESS if node.kind == "LessEqual" else ops.DEVIATION
            return elementwise(
                builder, node, *inputs, rule=lambda _, a, b: builder.emit(op, a, b, margin)
            )
        if node.kind == "IsDisjointCover":
            return uncovered(builder, node, *inputs)
        if node.kind == "Not":
            (inner,) = node.inputs
            if self.nodes[inner].kind != "LessEqual" or not self._can_open(inner):
                return None
            sides = [self.arrays[source] for source in self.nodes[inner].inputs]
            return elementwise(builder, node, *sides, rule=_not_above)
        is_all = node.kind == "All" and node.arguments["initial"] != 0
        is_any = node.kind == "Any" and not node.arguments["initial"]
        if not (is_all or is_any or node.kind in ("And", "Or")):
            return None
        parts = [self._amounts(source, margin, depth - 1) for source in node.inputs]
        if is_all:
            return along(builder, ops.SUM, parts[0], node.arguments["axes"])
        if is_any:
            # No element may exist, and the amount has to be finite.
            is_filled = parts[0].length is None and parts[0].registers.size
            initial = None if is_filled else 1.0
            return along(builder, ops.LEAST, parts[0], node.arguments["axes"], initial)
        kind = "Add" if node.kind == "And" else "Minimum"
        return elementwise(builder, node._replace(kind=kind), *parts)


def _not_above(builder: Builder, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return builder.add(builder.emit(ops.EXCESS, b, a, ZERO), builder.emit(ops.LESS_EQUAL, a, b))
