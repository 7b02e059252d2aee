"""The variables of each kind of decision, and the ways between their values and its state."""

import math
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.cqm.arrays import Symbolic, array_of, constants
from dimod_qudit.nonlinear.cqm.formulation import Formulation
from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    Expression,
    constant,
    difference,
    from_cases,
    negation,
    total,
)
from dimod_qudit.nonlinear.graph import Node

# A variable takes about as long to make, and as much memory, as this many terms.
_TERMS_PER_VARIABLE = 8


class DecisionArray:
    """The array of variables that stands for a decision."""

    def __init__(self, node: Node) -> None:
        self._kind, self._arguments, self.shape = node.kind, node.arguments, _shape(node)

    def bounds(self) -> np.ndarray:
        """The lower and the upper ones."""
        ends = self._arguments.get("lower_bound", 0), self._arguments.get("upper_bound", 1)
        return np.array([np.broadcast_to(end, self.shape) for end in ends], float)

    def state(self, values: np.ndarray) -> Any:
        """What ``set_state`` takes, if the values keep the decision's own rows."""
        values = values.reshape(self.shape)
        if self._kind == "SetVariable":
            return np.flatnonzero(values)
        if self._kind == "ListVariable":
            return np.nonzero(values)[1]
        if self._kind == "DisjointLists":
            return [np.nonzero(part)[1] for part in values]
        return values

    def values(self, state: Any) -> np.ndarray:
        """The inverse of :meth:`state`."""
        values = np.zeros(self.shape, np.int64)
        if self._kind == "SetVariable":
            values[state] = 1
        elif self._kind == "ListVariable":
            values[np.arange(len(state)), state] = 1
        elif self._kind == "DisjointLists":
            for bits, items in zip(values, state, strict=True):
                bits[np.arange(len(items)), items] = 1
        else:
            values[...] = state
        return values.ravel()


class Decision(DecisionArray):
    """One decision's variables, labelled ``x<number>_<place in their array>``.

    Attributes:
        columns: Their places among all variables.
        parts: The decision's value, or that of each of its disjoint parts.
    """

    def __init__(self, form: Formulation, number: int, node: Node) -> None:
        super().__init__(node)
        form.spend(_TERMS_PER_VARIABLE * math.prod(self.shape))
        self.columns = slice(len(form.labels), len(form.labels) + math.prod(self.shape))
        each = zip(np.ndindex(self.shape), self.bounds().reshape(2, -1).T.tolist(), strict=True)
        x = [form.variable("_".join([f"x{number}", *map(str, at)]), *ends) for at, ends in each]
        self.parts = _PARTS.get(node.kind, _numbers)(
            form, array_of(x).reshape(self.shape), node.arguments
        )


def _shape(node: Node) -> tuple[int, ...]:
    given = node.arguments
    if node.kind == "SetVariable":
        return (given["max_value"],)
    if node.kind == "ListVariable":
        return given["max_size"], given["max_value"]
    if node.kind == "DisjointLists":
        return given["num_disjoint_lists"], given["primary_set_size"], given["primary_set_size"]
    if node.kind == "DisjointBitSets":
        return given["num_disjoint_sets"], given["primary_set_size"]
    return node.shape or ()


def _numbers(form: Formulation, x: np.ndarray, given: dict[str, Any]) -> list[Symbolic]:
    for axis, senses, bounds in given["sum_constraints"]:
        slices = x[None] if axis is None else np.moveaxis(x, axis, 0)
        for k, part in enumerate(slices):
            left = difference(total(array_of(part).flat), constant(bounds[k % len(bounds)]))
            form.require(left, senses[k % len(senses)])
    return [Symbolic(x)]


def _set(form: Formulation, x: np.ndarray, given: dict[str, Any]) -> list[Symbolic]:
    least, most = given["min_size"], given["max_size"]
    for size, sense in [(least, "==")] if least == most else [(least, ">="), (most, "<=")]:
        form.require(difference(total(x), constant(size)), sense)
    if least == most == 1:  # an array of one item can stand where a scalar does
        return [Symbolic(array_of([from_cases(enumerate(x))]))]
    return [Symbolic(constants(form, np.arange(len(x))).items, tuple(x), is_ordered=False)]


def _list(form: Formulation, x: np.ndarray, given: dict[str, Any]) -> list[Symbolic]:
    for places in x.T:
        is_full = given["min_size"] == given["max_value"]
        form.require(difference(total(places), ONE), "==" if is_full else "<=")
    return [_sequence(form, x, given["min_size"])]


def _disjoint_lists(form: Formulation, x: np.ndarray, given: dict[str, Any]) -> list[Symbolic]:
    for item in range(x.shape[2]):
        form.one_of(x[:, :, item].flat, is_discrete=True)
    return [_sequence(form, part, 0, is_varying=True) for part in x]


def _disjoint_sets(form: Formulation, x: np.ndarray, given: dict[str, Any]) -> list[Symbolic]:
    for owners in x.T:
        form.one_of(owners, is_discrete=len(owners) > 1)
    return list(map(Symbolic, x))


def _sequence(form: Formulation, x: np.ndarray, least: int, is_varying: bool = False) -> Symbolic:
    """The list whose place ``k`` holds ``v`` if ``x[k, v]`` is set."""
    items: list[Expression] = []
    present: list[Expression] = []
    for place, bits in enumerate(map(list, x)):
        if place < least:
            form.one_of(bits, is_discrete=len(bits) > 1)
            present.append(ONE)
        else:
            form.require(
                difference(total(bits), total(x[place - 1]) if place > least else ONE), "<="
            )
            present.append(total(bits).within(0, 1))
            bits[0] = negation(total(bits[1:])).within(0, 1)  # an empty place reads as 0
        items.append(from_cases(enumerate(bits)))
    return Symbolic(array_of(items), tuple(present) if is_varying or least < len(x) else None)


_PARTS = {
    "SetVariable": _set,
    "ListVariable": _list,
    "DisjointLists": _disjoint_lists,
    "DisjointBitSets": _disjoint_sets,
}
