"""The decisions as tables for the kernels, and what one thread knows of its point in them.

An *element* is a number or an item. The numbers come first, so that each is its own register.
"""

import math
from typing import NamedTuple

import numpy as np

from dimod_qudit.nonlinear.graph import NUMBERS
from dimod_qudit.nonlinear.lowering.decisions import Decisions

# The columns of the rows and the partitions, as in `Row` and `Partition`.
START, LEAST, MOST, IS_ORDERED, BITS, PARTITION = range(6)
FIRST_ROW, NUM_ROWS, FIRST_ITEM, NUM_ITEMS = range(4)
# The columns of the numbers, and of the axes of their arrays.
LOW, HIGH, FIRST, SIZE, FIRST_AXIS, NUM_AXES = range(6)
STRIDE, EXTENT = range(2)
#: So many partners are remembered of each element.
PARTNERS = 8
_LARGEST = 2**52


class Space(NamedTuple):
    """The tables that all threads share.

    Attributes:
        free: The numbers that have more than one value.
        owners: The row that each of the decisions' registers belongs to.
        legs, near: For the items from ``first_near`` on, what the objective charges for each
            next to each other, and their nearest. They have no rows if that is not known.
    """

    numbers: np.ndarray
    axes: np.ndarray
    free: np.ndarray
    rows: np.ndarray
    partitions: np.ndarray
    owners: np.ndarray
    legs: np.ndarray = np.zeros((0, 0), np.float32)
    near: np.ndarray = np.zeros((0, 0), np.int32)
    first_near: int = 0

    @classmethod
    def of(cls, decisions: Decisions) -> "Space":
        """Items are numbered as elements here."""
        numbers, axes = np.zeros((decisions.num_numbers, 6), np.int64), list[tuple[int, int]]()
        for node, place in zip(decisions.nodes, decisions.places, strict=True):
            if node.kind in NUMBERS and place.size:
                low, high = (node.arguments[end] for end in ("lower_bound", "upper_bound"))
                numbers[place, LOW] = np.ceil(np.maximum(low, -_LARGEST))
                numbers[place, HIGH] = np.floor(np.minimum(high, _LARGEST))
                shape = [extent for extent in place.shape if extent > 1]
                numbers[place, FIRST:] = place.flat[0], place.size, len(axes), len(shape)
                axes += [(math.prod(shape[at + 1 :]), extent) for at, extent in enumerate(shape)]
        partitions = np.array(decisions.partitions, np.int64).reshape(-1, 4)
        rows = np.array(decisions.rows, np.int64).reshape(-1, 6)
        partitions[:, FIRST_ITEM] += len(numbers)
        return cls(
            numbers,
            np.array(axes, np.int64).reshape(-1, 2),
            np.flatnonzero(numbers[:, LOW] < numbers[:, HIGH]).copy(),
            rows,
            partitions,
            np.searchsorted(rows[:, START] - 1, np.arange(decisions.size), side="right") - 1,
        )

    @property
    def num_items(self) -> int:
        """In all partitions."""
        return int(self.partitions[:, NUM_ITEMS].sum())


class Cursor(NamedTuple):
    """One thread's view of the space.

    Attributes:
        places: The row of each item, and its position there.
        partners: Elements that each is often next to, or moves well with.
        touched: The ranges of registers that the last move wrote, each with its row or -1.
        screen: The most that the next move's legs may add, and what those of the last one did.
    """

    places: np.ndarray
    partners: np.ndarray
    touched: np.ndarray
    buffer: np.ndarray
    screen: np.ndarray
    random: np.ndarray

    @classmethod
    def of(cls, space: Space, rng: np.random.Generator) -> "Cursor":
        """Call :meth:`locate` before a move."""
        count = len(space.numbers)
        size, longest = count + space.num_items, space.partitions[:, NUM_ITEMS].max(initial=0)
        partners = np.zeros((size, PARTNERS), np.int32)
        for first, span in ((0, count), *space.partitions[:, FIRST_ITEM:].tolist()):
            drawn = rng.integers(max(span, 1), size=(span, PARTNERS))
            partners[first : first + span] = first + drawn
        return cls(
            np.zeros((size, 2), np.int64),
            partners,
            np.zeros((2 * longest + 8, 3), np.int64),
            np.zeros(longest + 1),
            np.array([np.inf, 0]),
            rng.integers(2**63, size=1, dtype=np.uint64),
        )

    def locate(self, space: Space, point: np.ndarray) -> None:
        """Find every item in a point."""
        starts = space.rows[:, START]
        lengths = point[starts - 1].astype(int)
        rows = np.repeat(np.arange(len(starts)), lengths)
        positions = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]
        first = space.partitions[space.rows[rows, PARTITION], FIRST_ITEM]
        items = first + point[starts[rows] + positions].astype(int)
        self.places[items, 0], self.places[items, 1] = rows, positions
