"""Moves of bits and integers. Each returns how many ranges it touched: 0 if it cannot be made."""

import numpy as np

from dimod_qudit.nonlinear.search.space import (
    EXTENT,
    FIRST,
    FIRST_AXIS,
    HIGH,
    LOW,
    NUM_AXES,
    SIZE,
    STRIDE,
    Cursor,
    Space,
)
from dimod_qudit.search.compile.jit import inline
from dimod_qudit.search.engine.randomness import below

STEP = 0  # by one
JUMP = 1  # by an amount of any order of magnitude
SHIFT = 2  # along with all of its array that are as large, like the rest of a schedule
EXCHANGE = 3  # two values change places
TRANSFER = 4  # one gains what the other loses
TOGETHER = 5  # both gain, or both lose
RECTANGLE = 6  # a transfer, and its opposite in another line, which keeps the sums of both axes


@inline
def touch(cursor: Cursor, count: int, start: int, stop: int, row: int) -> int:
    """Add a range to the ``count`` that were touched."""
    cursor.touched[count, 0], cursor.touched[count, 1], cursor.touched[count, 2] = start, stop, row
    return count + 1


@inline
def in_line(space: Space, cursor: Cursor, values: np.ndarray, a: int) -> int:
    """A number in line with ``a`` along some axis, with another value if one is close."""
    if space.numbers[a, NUM_AXES] == 0:
        return min(max(a + below(cursor, 9) - 4, 0), len(space.numbers) - 1)
    axis = space.numbers[a, FIRST_AXIS] + below(cursor, space.numbers[a, NUM_AXES])
    stride, extent = space.axes[axis, STRIDE], space.axes[axis, EXTENT]
    base = a - (a - space.numbers[a, FIRST]) // stride % extent * stride
    at = below(cursor, extent)
    for _ in range(min(extent, 256)):
        if values[base + at * stride] != values[a]:
            break
        at = at + 1 if at + 1 < extent else 0
    return base + at * stride


@inline
def _amount(chance: int, most: int) -> int:
    """From 1 to about ``most``, each order of magnitude as likely as the next."""
    octaves = 1
    while most >> octaves:
        octaves += 1
    low = 1 << ((chance & 0xFFF) * octaves >> 12)
    return low + ((chance >> 12) & (low - 1))


@inline
def _fits(space: Space, at: int, value: float) -> bool:
    return space.numbers[at, LOW] <= value <= space.numbers[at, HIGH]


@inline
def _opposite(space: Space, values: np.ndarray, a: int, b: int, change: float, chance: int) -> int:
    """How far from ``a`` and ``b`` two numbers lie that can undo their transfer; or 0."""
    first, count = space.numbers[a, FIRST], space.numbers[a, NUM_AXES]
    if count < 2 or space.numbers[b, FIRST] != first:
        return 0
    for turn in range(count):
        axis = space.numbers[a, FIRST_AXIS] + (chance + turn) % count
        stride, extent = space.axes[axis, STRIDE], space.axes[axis, EXTENT]
        own = (a - first) // stride % extent
        if own == (b - first) // stride % extent:
            for step in range(extent):
                away = (((chance >> 8) + step) % extent - own) * stride
                c, d = a + away, b + away
                if away and _fits(space, c, values[c] - change) & _fits(
                    space, d, values[d] + change
                ):
                    return away
    return 0


@inline
def move_numbers(
    space: Space, cursor: Cursor, values: np.ndarray, kind: int, a: int, b: int, chance: int
) -> int:
    """``chance`` holds the random bits that settle the details."""
    low, high, old = space.numbers[a, LOW], space.numbers[a, HIGH], values[a]
    is_up = old == low or (old < high and chance & 1 == 1)
    amount = 1
    if kind != STEP and (kind == JUMP or chance & 2):
        reach = high - low
        if kind != JUMP or chance & 2:  # Wide bounds say less of the scale than the values do.
            reach = min(reach, np.int64(max(abs(old), abs(values[b]))) + 2)
        amount = _amount(chance >> 2, reach)
    change = min(max(old + (amount if is_up else -amount), low), high) - old
    if kind <= JUMP:
        values[a] += change
        return touch(cursor, 0, a, a + 1, -1)
    if kind == SHIFT:
        first, size = space.numbers[a, FIRST], space.numbers[a, SIZE]
        if size == 1:
            first, size = 0, len(space.numbers)
        for at in range(first, first + size):
            if values[at] >= old and _fits(space, at, values[at] + change):
                values[at] += change
        return touch(cursor, 0, first, first + size, -1)
    if kind == EXCHANGE:
        change = values[b] - old
    other = values[b] + (change if kind == TOGETHER else -change)
    if a == b or change == 0 or not (_fits(space, a, old + change) & _fits(space, b, other)):
        return 0
    count = 0
    if kind == RECTANGLE:
        away = _opposite(space, values, a, b, change, chance >> 20)
        if away == 0:
            return 0
        values[a + away] -= change
        values[b + away] += change
        count = touch(cursor, count, a + away, a + away + 1, -1)
        count = touch(cursor, count, b + away, b + away + 1, -1)
    values[a], values[b] = old + change, other
    return touch(cursor, touch(cursor, count, a, a + 1, -1), b, b + 1, -1)
