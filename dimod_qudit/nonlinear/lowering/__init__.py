"""Lowers a graph, once, to arrays that a fixed set of kernels evaluates. This imports Numba."""

from dataclasses import dataclass

import numpy as np

from dimod_qudit.nonlinear.graph import Graph
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.blocks import assemble
from dimod_qudit.nonlinear.lowering.builder import ZERO, Array, Builder, NoKernel, check_size
from dimod_qudit.nonlinear.lowering.decisions import Decisions, num_elements
from dimod_qudit.nonlinear.lowering.fusion import fuse
from dimod_qudit.nonlinear.lowering.symbols import lower_node
from dimod_qudit.nonlinear.lowering.tape import Tape
from dimod_qudit.nonlinear.lowering.violations import Violations


@dataclass(frozen=True)
class Lowered:
    """A tape, and the registers in it that a search reads and sets.

    ``penalty`` is the sum of ``violations`` times ``weights``. ``forbidden`` is positive where
    the library would not take the state. ``margins`` has one register for each of the model's
    constraints. ``foreign`` has the registers of the nodes that the library has to evaluate,
    and ``slow`` the kinds of symbol that are the cause.
    """

    tape: Tape
    decisions: Decisions
    objective: int
    penalty: int
    forbidden: int
    violations: np.ndarray
    weights: np.ndarray
    margins: np.ndarray
    foreign: dict[int, np.ndarray]
    slow: list[str]


def lower(graph: Graph) -> Lowered:
    """Time and memory are linear in the number of elements, which has a limit."""
    builder, is_needed = Builder(), graph.needed()
    for node, needed in zip(graph.nodes, is_needed, strict=True):
        if needed and node.kind != "Constant":
            check_size(num_elements(node))
    decisions = Decisions(builder, graph)
    arrays, foreign, slow = _arrays(builder, graph, is_needed, decisions)

    objective = ZERO if graph.objective is None else arrays[graph.objective].registers.item()
    forbidden = builder.total(_joined(decisions.sum_violations(builder)))
    margins = builder.inputs((len(graph.constraints),), ops.PARAMETER)
    measure, parts = Violations(builder, graph, arrays), list[np.ndarray]()
    for root, margin in zip(graph.constraints, margins.tolist(), strict=True):
        parts += measure.of_constraint(root, margin)
    violations = _joined(parts)
    weights = builder.inputs(violations.shape, ops.PARAMETER)
    penalty = builder.total(builder.emit(ops.MULTIPLY, weights, violations))

    groups = [np.array([objective, forbidden, penalty]), violations, weights, margins]
    groups += foreign.values()
    roots = _joined(groups)
    del arrays, measure
    fuse(builder, roots)
    tape, places = assemble(builder, roots[:2], roots)
    totals, violations, weights, margins, *rest = np.split(
        places, np.cumsum([group.size for group in groups[:-1]])
    )
    objective, forbidden, penalty = totals.tolist()
    foreign = dict(zip(foreign, rest, strict=True))
    return Lowered(
        tape, decisions, objective, penalty, forbidden, violations, weights, margins, foreign, slow
    )


def _joined(groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int32), *map(np.ravel, groups)]).astype(np.int32)


def _arrays(
    builder: Builder, graph: Graph, is_needed: list[bool], decisions: Decisions
) -> tuple[dict[int, Array], dict[int, np.ndarray], list[str]]:
    """The registers of each node. Those that the library evaluates are inputs."""
    numbers = {at: number for number, at in enumerate(graph.decisions)}
    arrays: dict[int, Array] = {}
    foreign, slow = {}, set()
    for at, node in enumerate(graph.nodes):
        if not is_needed[at] or (node.shape is None and at in numbers):
            continue
        if at in numbers or node.kind in ("DisjointList", "DisjointBitSet"):
            arrays[at] = decisions.array(numbers[at if at in numbers else node.inputs[0]], node)
            continue
        if all(source in arrays for source in node.inputs):
            try:
                arrays[at] = lower_node(builder, node, [arrays[source] for source in node.inputs])
                continue
            except NoKernel:
                slow.add(node.kind)
        if node.shape is not None and -1 not in node.shape:
            foreign[at] = builder.inputs(node.shape)
            arrays[at] = Array(foreign[at])
    return arrays, foreign, sorted(slow)
