"""An operator is a kind of move, with a way to choose the second element that it works on."""

import numpy as np

from dimod_qudit.nonlinear.search.items import (
    CROSS,
    INSERT,
    OR_OPT,
    RELOCATE,
    SWAP,
    TWO_OPT,
    item_at,
    length,
    move_items,
    nearby,
)
from dimod_qudit.nonlinear.search.numbers import (
    EXCHANGE,
    JUMP,
    RECTANGLE,
    SHIFT,
    STEP,
    TOGETHER,
    TRANSFER,
    in_line,
    move_numbers,
)
from dimod_qudit.nonlinear.search.space import (
    FIRST_ITEM,
    HIGH,
    IS_ORDERED,
    LOW,
    NUM_AXES,
    NUM_ITEMS,
    NUM_ROWS,
    PARTITION,
    PARTNERS,
    START,
    Cursor,
    Space,
)
from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.randomness import below

#: The second element is any, one close by in the array or list, or a remembered partner.
ANY, CLOSE, PARTNER = range(3)
#: Or it is near in a cost matrix; or the first is behind a violation; or both on a critical path.
NEAR, BLAMED, CRITICAL = range(3, 6)


def operators(space: Space, has_constraints: bool, has_maxima: bool) -> np.ndarray:
    """The kind and the choice of each operator that suits the model."""
    found, of_two = [], []
    if len(space.free):
        found.append((STEP, ANY))
        if (space.numbers[:, HIGH] - space.numbers[:, LOW]).max() > 1:
            found += [(JUMP, ANY), (SHIFT, ANY), (TRANSFER, CLOSE), (TRANSFER, PARTNER)]
        if space.numbers[:, NUM_AXES].max() > 1:
            found.append((RECTANGLE, CLOSE))
        if len(space.free) > 1:
            of_two += [EXCHANGE, TOGETHER]
    if space.num_items:
        if space.partitions[:, NUM_ROWS].max() > 1:
            found.append((RELOCATE, ANY))
        of_two += [SWAP, INSERT, CROSS]
        if space.rows[:, IS_ORDERED].any():
            of_two += [OR_OPT, TWO_OPT]
    found += [(kind, choice) for kind in of_two for choice in (ANY, CLOSE, PARTNER)]
    kinds = {kind for kind, _ in found}
    aimed = {
        NEAR: [INSERT, OR_OPT, TWO_OPT, CROSS] * bool(len(space.near)),
        BLAMED: [STEP, JUMP, EXCHANGE, SWAP, INSERT] * has_constraints,
        CRITICAL: [INSERT] * (has_maxima and TWO_OPT in kinds),
    }
    found += [(kind, choice) for choice in aimed for kind in aimed[choice] if kind in kinds]
    return np.array(found, np.int64).reshape(-1, 2)


@routine
def draw(
    space: Space, cursor: Cursor, values: np.ndarray, kind: int, choice: int
) -> tuple[int, int]:
    """The two elements of a move."""
    if choice == NEAR:
        at = below(cursor, len(space.near))
        return space.first_near + at, np.int64(space.near[at, below(cursor, space.near.shape[1])])  # type: ignore[return-value]
    if kind < SWAP:
        a = space.free[below(cursor, len(space.free))]
    else:
        a = len(space.numbers) + below(cursor, len(cursor.places) - len(space.numbers))
    return paired(space, cursor, values, kind, choice, a)


@inline
def paired(
    space: Space, cursor: Cursor, values: np.ndarray, kind: int, choice: int, a: int
) -> tuple[int, int]:
    """An element, and a second one for it."""
    first, count = 0, len(space.numbers)
    if kind >= SWAP:
        partition = space.partitions[space.rows[cursor.places[a, 0], PARTITION]]
        first, count = partition[FIRST_ITEM], partition[NUM_ITEMS]
    if choice == ANY:
        return a, first + below(cursor, count)
    if choice == CLOSE:
        return a, in_line(space, cursor, values, a) if kind < SWAP else nearby(
            space, cursor, values, a
        )
    chance = below(cursor, 3 * PARTNERS**2)
    b = np.int64(cursor.partners[a, chance % PARTNERS])
    if chance < PARTNERS**2:  # A partner's partners are how new ones are met.
        b = np.int64(cursor.partners[b, chance // PARTNERS])
    return a, b  # type: ignore[return-value]


@routine
def make(
    space: Space, cursor: Cursor, values: np.ndarray, kind: int, a: int, b: int, chance: int
) -> int:
    """Write a move into the values, and count the ranges that it touched: 0 if it is not made."""
    if kind < SWAP:
        return move_numbers(space, cursor, values, kind, a, b, chance)
    return move_items(space, cursor, values, kind, a, b, chance)


@inline
def follow(space: Space, cursor: Cursor, values: np.ndarray, count: int) -> None:
    """Note where the last move has put the items."""
    for entry in range(count):
        row = cursor.touched[entry, 2]
        if row >= 0:
            start = space.rows[row, START]
            for position in range(
                cursor.touched[entry, 0] - start, cursor.touched[entry, 1] - start
            ):
                item = item_at(space, values, row, position)
                cursor.places[item, 0], cursor.places[item, 1] = row, position


@inline
def _introduce(cursor: Cursor, a: int, b: int) -> None:
    """A known partner moves up one slot, and a new one takes one of the last."""
    partners = cursor.partners
    for _ in range(2 * (a != b)):
        slot = 0
        while slot < PARTNERS and partners[a, slot] != b:
            slot += 1
        if slot == PARTNERS:
            partners[a, PARTNERS - 1 - below(cursor, 3)] = b
        elif slot:
            partners[a, slot], partners[a, slot - 1] = partners[a, slot - 1], b
        a, b = b, a


@inline
def remember(space: Space, cursor: Cursor, values: np.ndarray, kind: int, a: int, b: int) -> None:
    """Learn from a move that was accepted.

    Items that an anneal puts side by side are close in whatever sense the model has, so the
    partners become lists of near neighbours without a distance ever being looked for.
    """
    row, position = cursor.places[a, 0], cursor.places[a, 1]
    if kind >= SWAP and space.rows[row, IS_ORDERED]:
        for beside in (position - 1, position + 1):
            if 0 <= beside < length(space, values, row):
                _introduce(cursor, a, item_at(space, values, row, beside))
    elif kind >= EXCHANGE and kind != RELOCATE:
        _introduce(cursor, a, b)
