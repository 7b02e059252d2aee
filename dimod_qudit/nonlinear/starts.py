"""States that take no search: the plain ones, and those that meet declared sums."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.graph import MAX_SIZE, NUMBERS, Graph, Node
from dimod_qudit.nonlinear.states import State, coordinates
from dimod_qudit.search.pool import distinct


def plain_states(graph: Graph) -> list[State]:
    """All at the lower bounds, all nearest 0, and all at the upper; lists are in order.

    There are none if evaluating them could take more memory than a search may.
    """
    if sum(graph.sizes()) > 10 * MAX_SIZE:
        return []
    nodes = [graph.nodes[at] for at in graph.decisions]
    return distinct(
        [[_plain(node, aim) for node in nodes] for aim in (-np.inf, 0, np.inf)],
        partial(coordinates, graph),
    )


def _plain(node: Node, aim: float) -> Any:
    given = node.arguments
    if node.kind in NUMBERS:
        values = np.minimum(np.maximum(aim, given["lower_bound"]), given["upper_bound"])
        return np.array(within_sums(node, values) if given["sum_constraints"] else values, np.int64)
    if "max_value" in given:
        return np.arange(given["max_size" if aim > 0 else "min_size"])
    count = given.get("num_disjoint_lists", given.get("num_disjoint_sets", 1))
    items = np.arange(given["primary_set_size"])
    owners = items * count // max(len(items), 1) * (aim > 0)  # in even shares, or all in the first
    if node.kind == "DisjointLists":
        return [items[owners == part] for part in range(count)]
    return (owners == np.arange(count)[:, None]).astype(np.int64)


def declared_sums(node: Node) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each declaration a row of flat positions for each sum, and their least and most."""
    for axis, operators, bounds in node.arguments.get("sum_constraints", ()):
        positions = np.arange(math.prod(shape := node.shape or ())).reshape(shape)
        if positions.size:
            rows = positions[None] if axis is None else np.moveaxis(positions, axis, 0)
            senses, limits, _ = np.broadcast_arrays(operators, bounds, np.empty(len(rows)))
            least = np.where(senses == "<=", -np.inf, limits)
            yield rows.reshape(len(rows), -1), least, np.where(senses == ">=", np.inf, limits)


def within_sums(node: Node, values: Any, rng: np.random.Generator | None = None) -> np.ndarray:
    """The values after the least change that meets the declared sums, in random places.

    The library takes one declaration for each array, so no two sums share an element.
    """
    flat = np.array(values, float).ravel()
    low, high = (node.arguments[end].ravel() for end in ("lower_bound", "upper_bound"))
    for rows, least, most in declared_sums(node):
        rows = rows if rng is None else rng.permuted(rows, axis=1)
        sums = flat[rows].sum(axis=1)
        lack = (np.clip(sums, least, most) - sums)[:, None]
        room = np.where(lack > 0, high[rows] - flat[rows], flat[rows] - low[rows])
        flat[rows] += np.sign(lack) * np.clip(abs(lack) - (room.cumsum(axis=1) - room), 0, room)
    return flat.reshape(np.shape(values))
