"""Lays the decisions out in the first registers, in the two forms that moves work on.

Bits and integers are *numbers*. Every other decision is a *partition* of items into *rows*: the
lists or sets of a disjoint family, or a list or set and a hidden row for the items that it lacks.
A row is one register for its length, followed by its items.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.nonlinear.graph import NUMBERS, Graph, Node
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.builder import Array, Builder
from dimod_qudit.nonlinear.starts import declared_sums, within_sums

_COLLECTIONS = ("ListVariable", "SetVariable")


class ItemRow(NamedTuple):
    """``bits`` is the first register of a bit for each item, or -1."""

    start: int
    least: int
    most: int
    is_ordered: bool
    bits: int
    partition: int


class Partition(NamedTuple):
    """The items of all partitions are also numbered in one run, from ``first_item`` here."""

    first_row: int
    num_rows: int
    first_item: int
    num_items: int


class Decisions:
    """The registers of a graph's decisions, and the way between them and states."""

    def __init__(self, builder: Builder, graph: Graph) -> None:
        self.nodes = [graph.nodes[at] for at in graph.decisions]
        self.rows: list[ItemRow] = []
        self.partitions: list[Partition] = []
        #: For each decision its registers if it holds numbers, or else the numbers of its rows.
        self.places: list[Any] = [None] * len(self.nodes)
        for at, node in enumerate(self.nodes):
            if node.kind in NUMBERS:
                self.places[at] = builder.inputs(node.shape or ())
        self.num_numbers = builder.code.size
        for family in _covers(graph):
            self._add(builder, family, has_rest=False)
        for at, node in enumerate(self.nodes):
            if self.places[at] is None:
                self._add(builder, [at], has_rest=node.kind in _COLLECTIONS)
        self.size = builder.code.size
        self._sums = [
            (place.ravel()[rows], least, most)
            for node, place in zip(self.nodes, self.places, strict=True)
            for rows, least, most in declared_sums(node)
        ]

    def _add(self, builder: Builder, members: Sequence[int], has_rest: bool) -> None:
        first_row, count = len(self.rows), _num_items(self.nodes[members[0]])

        def add_row(least: int, most: int, is_ordered: bool, has_bits: bool = False) -> int:
            start = int(builder.inputs((most + 1,))[0]) + 1
            bits = builder.code.size if has_bits else -1
            builder.inputs((count * has_bits,))
            self.rows.append(ItemRow(start, least, most, is_ordered, bits, len(self.partitions)))
            return len(self.rows) - 1

        for at in members:
            kind, given = self.nodes[at].kind, self.nodes[at].arguments
            is_ordered = "List" in kind
            if kind in _COLLECTIONS:
                least, most = given["min_size"], given["max_size"]
                self.places[at] = [add_row(least, most, is_ordered)]
                if has_rest and least < count:
                    add_row(count - most, count - least, False)
            else:
                parts = given["num_disjoint_lists" if is_ordered else "num_disjoint_sets"]
                self.places[at] = [
                    add_row(0, count, is_ordered, not is_ordered) for _ in range(parts)
                ]
        first_item = sum(self.partitions[-1][2:]) if self.partitions else 0
        self.partitions.append(Partition(first_row, len(self.rows) - first_row, first_item, count))

    def array(self, decision: int, node: Node) -> Array:
        """The registers of a decision, or of ``node`` if that is one of its lists or sets."""
        if node.kind in NUMBERS:
            return Array(self.places[decision])
        assert node.shape is not None
        row = self.rows[self.places[decision][node.arguments.get("index", 0)]]
        registers = np.arange(row.most, dtype=np.int32) + (row.start if row.bits < 0 else row.bits)
        return Array(registers, row.start - 1 if node.shape[0] < 0 else None)

    def sum_violations(self, builder: Builder) -> list[np.ndarray]:
        """The violations of the sums that numbers are declared with, which no state may break."""
        found = []
        for registers, least, most in self._sums:
            sums = builder.reduce(ops.SUM, registers)
            found.append(builder.emit(ops.EXCESS, sums, builder.constant(most))[most < np.inf])
            found.append(builder.emit(ops.EXCESS, builder.constant(least), sums)[least > -np.inf])
        return found

    def state(self, point: np.ndarray) -> list[Any]:
        """For each decision what its ``set_state`` takes."""
        state: list[Any] = []
        for node, place in zip(self.nodes, self.places, strict=True):
            if node.kind in NUMBERS:
                state.append(np.array(point[place]))
                continue
            rows = [self.rows[row] for row in place]
            if node.kind == "DisjointBitSets":
                state.append(np.array([point[r.bits : r.bits + r.most] for r in rows], np.int8))
                continue
            items = [point[r.start : r.start + int(point[r.start - 1])].astype(int) for r in rows]
            state.append(items if node.kind == "DisjointLists" else items[0])
        return state

    def allows(self, point: np.ndarray) -> bool:
        """Whether a point meets the declared sums, for use before the tape has been run."""
        sums = (
            (point[registers].sum(axis=1), least, most) for registers, least, most in self._sums
        )
        return all(((least <= each) & (each <= most)).all() for each, least, most in sums)

    def point(self, state: Sequence[Any], rng: np.random.Generator) -> np.ndarray:
        """The registers' values in a state. A decision that is None is drawn at random."""
        point = np.zeros(self.size)
        wanted: dict[int, Any] = {}
        for node, place, given in zip(self.nodes, self.places, state, strict=True):
            if node.kind in NUMBERS:
                point[place] = _near_zero(node, rng) if given is None else given
            elif given is not None:
                rows = [given] if node.kind in _COLLECTIONS else given
                if node.kind == "DisjointBitSets":
                    rows = [np.flatnonzero(bits) for bits in rows]
                wanted.update(zip(place, rows, strict=True))
        for first, count, _, num_items in self.partitions:
            rows = self.rows[first : first + count]
            given = [wanted.get(first + at) for at in range(count)]
            for row, items in zip(rows, _dealt(rows, given, num_items, rng), strict=True):
                point[row.start - 1] = len(items)
                point[row.start : row.start + len(items)] = items
                if row.bits >= 0:
                    point[row.bits + np.array(items, int)] = 1
        return point


def _num_items(node: Node) -> int:
    return int(node.arguments["max_value" if node.kind in _COLLECTIONS else "primary_set_size"])


def _covers(graph: Graph) -> list[list[int]]:
    """Lists and sets that a constraint makes a partition, so that items move between them."""
    numbers = {at: number for number, at in enumerate(graph.decisions)}
    families = []
    for cover in (graph.nodes[at] for at in graph.constraints):
        if cover.kind != "IsDisjointCover" or len(set(cover.inputs) & numbers.keys()) < len(
            cover.inputs
        ):
            continue
        members, count = [graph.nodes[at] for at in cover.inputs], _num_items(cover)
        if all(node.kind in _COLLECTIONS and _num_items(node) == count for node in members):
            least, most = (
                sum(m.arguments[end] for m in members) for end in ("min_size", "max_size")
            )
            if least <= count <= most:
                families.append([numbers.pop(at) for at in cover.inputs])
    return families


def _near_zero(node: Node, rng: np.random.Generator) -> np.ndarray:
    """Wide bounds are mostly the default ones, so they say nothing of where to start."""
    low, high = node.arguments["lower_bound"], node.arguments["upper_bound"]
    return within_sums(node, np.clip(rng.integers(0, 2, low.shape), low, high), rng)


def _dealt(
    rows: list[ItemRow], given: list[Any], count: int, rng: np.random.Generator
) -> list[Any]:
    """Rows that hold each item once, and keep what they can of the given ones."""
    free = dict.fromkeys(rng.permutation(count).tolist(), True)
    dealt = [
        [] if items is None else [int(i) for i in items if free.pop(int(i), False)]
        for items in given
    ]
    for row, items in zip(rows, dealt, strict=True):
        while len(items) < row.least:
            if free:
                items.append(free.popitem()[0])
            else:
                items.append(
                    next(d for r, d in zip(rows, dealt, strict=True) if len(d) > r.least).pop()
                )
    # What is left is spread evenly, over the rows that were not given if those have the room.
    for is_given in (False, True):
        takers = [at for at in range(len(rows)) if (given[at] is not None) == is_given]
        while free and (takers := [at for at in takers if len(dealt[at]) < rows[at].most]):
            for at in takers[: len(free)]:
                dealt[at].append(free.popitem()[0])
    return dealt
