"""The decisions, the constraints and the objective of a lowered graph."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.cpsat.resources import Machines, add_cumulative, running_sums
from dimod_qudit.nonlinear.cpsat.values import Values
from dimod_qudit.nonlinear.cpsat.writer import CpWriter, Untranslatable
from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    Expression,
    constant,
    difference,
    negation,
    total,
)
from dimod_qudit.nonlinear.graph import NUMBERS
from dimod_qudit.nonlinear.lowering import Lowered, ops
from dimod_qudit.nonlinear.lowering.decisions import Decisions


class Translation:
    """Its first variables are the registers of the decisions.

    Attributes:
        box: The bounds of those.
        is_exact: Whether it has just the model's states and energies.

    Raises:
        ValueError: The model has no such form within ``most_terms``.
    """

    def __init__(self, lowered: Lowered, most_terms: float, must_stop: Callable[[], bool]) -> None:
        self._cp = cp = CpWriter(most_terms, must_stop)
        self.box, self._machines = _box(lowered.decisions), Machines()
        self._limited: dict[Any, bool] = {}
        inputs = [cp.variable(*ends) for ends in self.box.T.tolist()]
        self._values = values = Values(lowered.tape, cp, inputs)
        self._sums, self._chains = running_sums(values), defaultdict[Any, set[int]](set)
        self._tasks: dict[Any, tuple[list[Expression], list[Expression]]] = {}
        self._add_decisions(lowered.decisions, inputs)
        for violation in {*lowered.violations.tolist(), lowered.forbidden}:
            self._require(violation, [])
        self._add_sequences(lowered.decisions)
        self._machines.add_to(cp)
        self._objective = values[lowered.objective]
        self._scale = cp.scale([self._objective])
        goal = f"objective{{{cp.text(self._objective, self._scale, False)}}}"
        self.text = "\n".join([*cp.lines, goal * (not self._objective.is_constant)])
        self.is_exact = cp.is_exact

    def energy(self, objective: float) -> float:
        """The model's, for a value of CP-SAT's objective."""
        return objective / self._scale + self._objective.terms.get((), 0.0)

    def _add_decisions(self, decisions: Decisions, inputs: list[Expression]) -> None:
        for first, count, _, size in decisions.partitions:
            rows = decisions.rows[first : first + count]
            for item in range(size * (rows[0].bits >= 0)):
                self._cp.require(difference(total(inputs[r.bits + item] for r in rows), ONE), "==")
            if rows[0].bits < 0:  # Its padding holds other items, so that all differ.
                items = inputs[rows[0].start : rows[0].start + rows[0].most]
                self._cp.add("all_diff", self._cp.listed("exprs", items))
                table = list(map(constant, range(size)))
                self._cp.tables |= {max(item.terms): (item, table) for item in items if size > 1}

    def _note_neighbours(self, end: Expression, start: Expression) -> None:
        """Of ``end <= start``, if those are looked up by neighbours in a list."""
        (first, ends), (second, starts) = map(self._cp.by_item, (end, start))
        if first and second and max(second.terms)[0] - (place := max(first.terms)[0]) == 1:
            key = tuple(frozenset(each.terms.items()) for each in ends + starts)
            self._chains[key].add(place)
            self._tasks[key] = ends, starts

    def _add_sequences(self, decisions: Decisions) -> None:
        """A whole list in which each task follows the last is a machine."""
        for key, places in self._chains.items():
            size = len(self._tasks[key][0])
            whole = (row for row in decisions.rows if row.least == size)
            if any(places >= set(range(row.start, row.start + size - 1)) for row in whole):
                self._machines.note_sequence(*self._tasks[key])

    def _require(self, root: int, conditions: list[Expression]) -> None:
        """That an amount of violation is 0 if all these bits are 1. Its parts are amounts too."""
        cp, values, waiting = self._cp, self._values, [(root, conditions)]
        while waiting:
            at, given = waiting.pop()
            op, a, b, c, *_ = values.code[at]
            if op == ops.EXCESS:
                self._require_at_most(a, b, given)
            elif op == ops.DEVIATION:
                cp.require(difference(values[a], values[b]), "==", given)
            elif op == ops.EQUAL:
                cp.require(difference(values[a], values[b]), "!=", given)
            elif op == ops.MAX_PLUS:
                waiting += [(each, given) for each in {a, b, c}]
            elif op == ops.SUM:
                waiting.append((b, given))
                for k, part in enumerate(values.operands(at)):
                    waiting.append((part, [*given, values.is_in(k, values.count(at))]))
            elif op == ops.MINIMUM:
                waiting += [(a, [*given, bit := cp.variable(0, 1)]), (b, [*given, negation(bit)])]
                if not given and values.code[a][0] == values.code[b][0] == ops.EXCESS:
                    self._machines.note([self._gap(a), self._gap(b)])
            elif op == ops.LEAST and values.tape.initial[b] > 0:
                parts = values.finite(values.operands(at))
                bits = [cp.variable(0, 1) for _ in parts]
                cp.require(total(bits), ">", given)
                for k, (part, bit) in enumerate(zip(parts, bits, strict=True)):
                    cp.require(difference(values.count(at), constant(k)), ">", [bit])
                    waiting.append((part, [bit]))
            else:
                cp.require(values[at], "==", given)

    def _gap(self, excess: int) -> Expression:
        _, a, b, *_ = self._values.code[excess]
        return difference(self._values[a], self._values[b])

    def _require_at_most(self, a: int, b: int, given: list[Expression]) -> None:
        values, tape = self._values, self._values.tape
        if tape.initial[a] == -math.inf or tape.initial[b] == math.inf:
            return
        if values.code[a][0] == ops.GREATEST and values.count(a).is_constant:
            for part in *values.operands(a)[: int(values.count(a).low)], values.code[a][2]:
                self._require_at_most(part, b, given)
            return
        for level, limit, sign in (a, b, 1), (b, a, -1):
            if level in self._sums and not given and values.is_number(limit):
                key = self._sums[level], sign, sign * float(tape.initial[limit])
                if key not in self._limited:
                    self._limited[key] = add_cumulative(self._cp, values, *key)
                if self._limited[key]:
                    return
        self._cp.require(difference(values[a], values[b]), "<=", given)
        if all(bit.low for bit in given):
            self._note_neighbours(values[a], values[b])


def _box(decisions: Decisions) -> np.ndarray:
    """Registers that only the kernels need stay at 0."""
    box = np.zeros((2, decisions.size))
    for node, place in zip(decisions.nodes, decisions.places, strict=True):
        if node.kind in NUMBERS:
            box[:, place] = [
                np.ceil(node.arguments["lower_bound"]),
                np.floor(node.arguments["upper_bound"]),
            ]
            continue
        for row in (decisions.rows[each] for each in place):
            partition = decisions.partitions[row.partition]
            if row.bits >= 0:
                box[1, row.bits : row.bits + row.most] = 1
            elif row is decisions.rows[partition.first_row]:
                box[:, row.start - 1] = row.least if partition.num_rows > 1 else row.most, row.most
                box[1, row.start : row.start + row.most] = partition.num_items - 1
            else:
                raise Untranslatable("its items move between lists")
    return box
