"""Moves of the items of lists and sets. Nearly all are an exchange of two segments."""

import numpy as np

from dimod_qudit.nonlinear.search.numbers import touch
from dimod_qudit.nonlinear.search.space import (
    BITS,
    FIRST_ITEM,
    FIRST_ROW,
    IS_ORDERED,
    LEAST,
    MOST,
    NUM_ROWS,
    PARTITION,
    START,
    Cursor,
    Space,
)
from dimod_qudit.search.compile.jit import inline
from dimod_qudit.search.engine.randomness import below

SWAP = 7
# These four bring the first item next to the second.
INSERT = 8  # alone
OR_OPT = 9  # with a segment that it ends
CROSS = 10  # with a short segment, in exchange for another
TWO_OPT = 11  # by a reversal, or by an exchange of two rows' ends
RELOCATE = 12  # to any row, even an empty one; at times with the rest of its own


@inline
def length(space: Space, values: np.ndarray, row: int) -> int:
    """How many items a row has."""
    return np.int64(values[space.rows[row, START] - 1])  # type: ignore[return-value]


@inline
def item_at(space: Space, values: np.ndarray, row: int, position: int) -> int:
    """As an element."""
    first = space.partitions[space.rows[row, PARTITION], FIRST_ITEM]
    return first + np.int64(values[space.rows[row, START] + position])


@inline
def _other_row(space: Space, row: int, chance: int) -> int:
    """Another row of the same partition, if there is one."""
    partition = space.rows[row, PARTITION]
    first, count = space.partitions[partition, FIRST_ROW], space.partitions[partition, NUM_ROWS]
    other = first + ((chance & 0xFFFFFF) * (count - 1) >> 24)
    return other + (count > 1 and other >= row)


@inline
def nearby(space: Space, cursor: Cursor, values: np.ndarray, a: int) -> int:
    """An item a few places from ``a``. A set has no order, so there it is one of another set."""
    row, position = cursor.places[a, 0], cursor.places[a, 1]
    if space.rows[row, IS_ORDERED]:
        reach = 2 << below(cursor, 4)
        position += below(cursor, 2 * reach + 1) - reach
    else:
        row = _other_row(space, row, below(cursor, 1 << 24))
        position = below(cursor, length(space, values, row))
    return (
        item_at(space, values, row, position) if 0 <= position < length(space, values, row) else a
    )


@inline
def _copy(
    source: np.ndarray, at: int, target: np.ndarray, to: int, count: int, flips: bool
) -> None:
    origin, step = (at + count - 1, -1) if flips else (at, 1)
    for k in range(count):
        target[np.uint64(to + k)] = source[np.uint64(origin + step * k)]


@inline
def _slide(values: np.ndarray, at: int, to: int, count: int) -> None:
    if to < at:
        for k in range(count):
            values[np.uint64(to + k)] = values[np.uint64(at + k)]
    elif to > at:
        for k in range(count - 1, -1, -1):
            values[np.uint64(to + k)] = values[np.uint64(at + k)]


@inline
def _splice(
    space: Space,
    cursor: Cursor,
    values: np.ndarray,
    count: int,
    row: int,
    position: int,
    out: int,
    source: int,
    into: int,
) -> int:
    """Replace ``out`` items of a row by ``into`` items of the buffer."""
    start, bits = space.rows[row, START], space.rows[row, BITS]
    at, end = start + position, start + length(space, values, row)
    if bits >= 0:
        for k in range(out + into):
            bit = bits + np.int64(values[at + k] if k < out else cursor.buffer[source + k - out])
            values[bit] = k >= out
            count = touch(cursor, count, bit, bit + 1, -1)
    if out != into:
        values[start - 1] += into - out
        count = touch(cursor, count, start - 1, start, -1)
        origin, to, moved = at + out, at + into, end - at - out
        if not space.rows[row, IS_ORDERED] and moved > abs(into - out):
            moved = abs(into - out)  # A set's gap is made, or filled, from its end.
            origin, to = (origin, end) if into > out else (end - moved, to)
        _slide(values, origin, to, moved)
        count = touch(cursor, count, to, to + moved, row)
    _copy(cursor.buffer, source, values, at, into, False)
    return touch(cursor, count, at, at + into, row)


@inline
def _leg(space: Space, values: np.ndarray, first: int, second: int) -> float:
    return space.legs[np.uint64(values[first]), np.uint64(values[second])]


@inline
def _through(
    space: Space, values: np.ndarray, before: int, after: int, at: int, count: int, flips: bool
) -> float:
    """The legs from one register's item to another's, into a segment and out of it."""
    if not count:
        return _leg(space, values, before, after)
    first, last = (at + count - 1, at) if flips else (at, at + count - 1)
    return _leg(space, values, before, first) + _leg(space, values, last, after)


@inline
def _rise(
    space: Space, values: np.ndarray, i: int, m: int, flips: bool, j: int, n: int, flips_other: bool
) -> float:
    """What an exchange of the segments at two registers adds in the legs at their ends."""
    if i + m != j:
        rise = _through(space, values, i - 1, i + m, j, n, flips_other)
        rise += _through(space, values, j - 1, j + n, i, m, flips)
        rise -= _through(space, values, i - 1, i + m, i, m, False)
        return rise - _through(space, values, j - 1, j + n, j, n, False)
    middle = j + n if not m else j - 1 if flips else i  # what then follows the second segment
    rise = _through(space, values, i - 1, middle, j, n, flips_other)
    rise += _leg(space, values, i if flips else j - 1, j + n) if m else 0.0
    rise -= _through(space, values, i - 1, j, i, m, False)
    return rise - (_leg(space, values, j + n - 1, j + n) if n else 0.0)


@inline
def move_items(
    space: Space, cursor: Cursor, values: np.ndarray, kind: int, a: int, b: int, chance: int
) -> int:
    """Exchange ``m`` items from place ``i`` of row ``r`` for ``n`` from place ``j`` of ``s``."""
    r, i, s, j = cursor.places[a, 0], cursor.places[a, 1], cursor.places[b, 0], cursor.places[b, 1]
    is_after, leads = chance & 1 == 1, chance & 2 == 2
    m, n, flips, flips_other = 1, 0, False, False
    if kind == RELOCATE:
        s = _other_row(space, r, chance >> 8)
        j = length(space, values, s)
        if space.rows[s, IS_ORDERED]:
            j = (chance >> 32) * (j + 1) >> 31
        if chance & 7 == 0:
            m = length(space, values, r) - i
    elif a == b:
        return 0
    elif kind == SWAP:
        n = 1
    elif kind == TWO_OPT and r == s:
        i, m, flips = min(i, j) + is_after, abs(i - j), True
        j = i + m
    else:
        if kind == OR_OPT:
            m = 2 + ((chance >> 8) & ((2 << ((chance >> 2) & 3)) - 1))
        elif kind == CROSS:
            m, n = 1 + max(((chance >> 2) & 3) - 1, 0), 1 + max(((chance >> 4) & 3) - 1, 0)
        elif kind == TWO_OPT:
            m = n = len(values)
        m = min(m, length(space, values, r) - i if leads else i + 1)
        n = min(n, length(space, values, s) - j - 1 if is_after else j)
        i, j = i if leads else i + 1 - m, j + 1 if is_after else j - n
        flips = leads != is_after
        flips_other = flips if kind == TWO_OPT else chance & 64 == 64

    if r == s:
        if j < i or (j == i and n == 0):
            i, m, flips, j, n, flips_other = j, n, flips_other, i, m, flips
        is_idle = i + m == j and m * n == 0 and not ((flips and m > 1) or (flips_other and n > 1))
        if i + m > j or is_idle or not space.rows[r, IS_ORDERED]:
            return 0
    else:
        first, second = length(space, values, r) + n - m, length(space, values, s) + m - n
        if first < space.rows[r, LEAST] or first > space.rows[r, MOST]:
            return 0
        if second < space.rows[s, LEAST] or second > space.rows[s, MOST]:
            return 0
    here, there = space.rows[r, START] + i, space.rows[s, START] + j
    is_inner = (
        min(i, j) > 0 and i + m < length(space, values, r) and j + n < length(space, values, s)
    )
    if (
        cursor.screen[0] < np.inf
        and is_inner
        and space.rows[r, IS_ORDERED]
        and space.rows[s, IS_ORDERED]
    ):
        cursor.screen[1] = _rise(space, values, here, m, flips, there, n, flips_other)
        if cursor.screen[1] > cursor.screen[0]:
            return 0
    _copy(values, here, cursor.buffer, 0, m, flips)
    _copy(values, there, cursor.buffer, m, n, flips_other)
    count = 0
    if r != s:
        for _ in range(2):
            count = _splice(space, cursor, values, count, r, i, m, 0 if count else m, n)
            r, i, m, n = s, j, n, m
        return count
    _slide(values, here + m, here + n, j - i - m)
    _copy(cursor.buffer, m, values, here, n, False)
    _copy(cursor.buffer, 0, values, there + n - m, m, False)
    if m != n:
        return touch(cursor, count, here, there + n, r)
    return touch(cursor, touch(cursor, count, here, here + n, r), there, there + n, r)
