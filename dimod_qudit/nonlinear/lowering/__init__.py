"""Lowers a graph, once, to arrays that a fixed set of kernels evaluates. This imports Numba."""

import math
import time
from dataclasses import dataclass

import numpy as np

from dimod_qudit.nonlinear.graph import Graph, LoweringTimeout
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.blocks import assemble
from dimod_qudit.nonlinear.lowering.builder import INFINITY, ZERO, Array, Builder, NoKernel
from dimod_qudit.nonlinear.lowering.decisions import Decisions
from dimod_qudit.nonlinear.lowering.fusion import fuse
from dimod_qudit.nonlinear.lowering.linprog import LinprogRegisters
from dimod_qudit.nonlinear.lowering.symbols import lower_node
from dimod_qudit.nonlinear.lowering.tape import Tape
from dimod_qudit.nonlinear.lowering.violations import Violations


@dataclass(frozen=True)
class Lowered:
    """A tape, and the registers in it that a search reads and sets.

    ``penalty`` is the sum of ``violations`` times ``weights``. ``forbidden`` is positive where
    the library would not take the state. ``margins`` has one register for each of the model's
    constraints. ``foreign`` has the registers of the nodes that the library has to evaluate,
    and ``slow`` the kinds of symbol that are the cause. ``failed`` is positive where it cannot,
    or where one of the linear ``programs`` has no solution.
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
    failed: np.ndarray
    slow: list[str]
    programs: list[LinprogRegisters]

    @property
    def pauses(self) -> bool:
        """Whether each move needs values from outside the kernels."""
        return bool(self.failed.size)


def lower(graph: Graph, deadline: float = math.inf) -> Lowered:
    """Time and memory are linear in the number of elements, which has a limit.

    Raises:
        LoweringTimeout: ``time.perf_counter()`` has passed the deadline.
    """
    builder, is_needed = Builder(), graph.needed()
    decisions = Decisions(builder, graph)
    arrays, foreign, slow, programs = _arrays(builder, graph, is_needed, decisions, deadline)

    objective = ZERO if graph.objective is None else arrays[graph.objective].registers.item()
    failed = builder.inputs((int(bool(foreign or programs)),))
    if failed.size:  # An objective without a value must not attract the walk.
        objective = builder.emit(ops.WHERE, failed, INFINITY, objective).item()
    forbidden = builder.total(_joined(decisions.sum_violations(builder)))
    margins = builder.inputs((len(graph.constraints),), ops.PARAMETER)
    measure, parts = Violations(builder, graph, arrays), [failed]
    parts += [builder.is_zero(builder.size(arrays[at])) for at in graph.rolled() & arrays.keys()]
    for root, margin in zip(graph.constraints, margins.tolist(), strict=True):
        _check_time(deadline)
        parts += measure.of_constraint(root, margin)
    violations = _joined(parts)
    weights = builder.inputs(violations.shape, ops.PARAMETER)
    penalty = builder.total(builder.emit(ops.MULTIPLY, weights, violations))

    groups = [np.array([objective, forbidden, penalty]), violations, weights, margins, failed]
    groups += [*foreign.values(), *(each.registers for each in programs)]
    roots = _joined(groups)
    del arrays, measure
    fuse(builder, roots)
    _check_time(deadline)
    tape, places = assemble(builder, roots[:2], roots)
    totals, violations, weights, margins, failed, *rest = np.split(
        places, np.cumsum([group.size for group in groups[:-1]])
    )
    objective, forbidden, penalty = totals.tolist()
    foreign, rest = dict(zip(foreign, rest, strict=False)), rest[len(foreign) :]
    return Lowered(
        tape,
        decisions,
        objective,
        penalty,
        forbidden,
        violations,
        weights,
        margins,
        foreign,
        failed,
        slow,
        [each._replace(registers=own) for each, own in zip(programs, rest, strict=True)],
    )


def _check_time(deadline: float) -> None:
    if time.perf_counter() > deadline:
        raise LoweringTimeout


def _joined(groups: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int32), *map(np.ravel, groups)]).astype(np.int32)


def _arrays(
    builder: Builder, graph: Graph, is_needed: list[bool], decisions: Decisions, deadline: float
) -> tuple[dict[int, Array], dict[int, np.ndarray], list[str], list[LinprogRegisters]]:
    """The registers of each node. Those that the library evaluates are inputs."""
    numbers = {at: number for number, at in enumerate(graph.decisions)}
    arrays: dict[int, Array] = {}
    foreign, slow, programs = dict[int, np.ndarray](), set[str](), dict[int, LinprogRegisters]()
    for at, node in enumerate(graph.nodes):
        if not is_needed[at] or (node.shape is None and at in numbers):
            continue
        if at in numbers or node.kind in ("DisjointList", "DisjointBitSet"):
            arrays[at] = decisions.array(numbers[at if at in numbers else node.inputs[0]], node)
            continue
        _check_time(deadline)
        if node.kind == "LinearProgram" and not slow:
            programs[at] = LinprogRegisters.of(builder, node, [arrays[i] for i in node.inputs])
            continue
        if node.inputs[:1] and node.inputs[0] in programs:
            programs[node.inputs[0]].read.add(node.kind)
            arrays[at] = programs[node.inputs[0]].output(node)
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
    return arrays, foreign, sorted(slow), list(programs.values())
