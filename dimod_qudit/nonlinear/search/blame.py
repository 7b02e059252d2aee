"""Finding the decisions behind a violation or a cost, by a walk back along the tape."""

import numpy as np

from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.ops import OP, A, B, C, P, Q
from dimod_qudit.nonlinear.lowering.tape import WORK, Memory, Tape, loaded
from dimod_qudit.nonlinear.search.items import item_at, length
from dimod_qudit.nonlinear.search.space import BITS, FIRST_ITEM, PARTITION, START, Cursor, Space
from dimod_qudit.search.compile.jit import inline, routine
from dimod_qudit.search.engine.randomness import below, bits


@routine
def blamed(
    tape: Tape,
    memory: Memory,
    space: Space,
    cursor: Cursor,
    at: int,
    is_amount: bool,
    is_path: bool,
) -> tuple[int, int]:
    """An element behind a register, which may be an amount of violation, or -1; and another.

    With ``is_path`` the walk keeps to the longest chain of maxima and sums, a critical path, and
    the two elements are behind neighbouring links of it.
    """
    last, later, earlier, seen = -1, -1, -1, 0
    while at >= 0 and tape.sources[at] >= 0:
        op, main, side = tape.code[at, OP], -1, at
        if at >= tape.num_inputs:
            is_amount &= (
                op == ops.SUM or op == ops.MULTIPLY or op == ops.MAX_PLUS or op == ops.MINIMUM
            )
            main, side = _operands(tape, memory, cursor, at, is_amount, is_path)
        source = tape.sources[side] if side >= 0 and (is_path or main < 0) else -1
        if 0 <= source != last:
            seen += last >= 0
            if seen < 2 or below(cursor, seen) == 0:
                later, earlier = (last, source) if seen else (source, -1)
            last = source
        at = main
        memory.counters[WORK] += 8
    return _element(space, cursor, memory.values, later), _element(
        space, cursor, memory.values, earlier
    )


@inline
def _operands(
    tape: Tape, memory: Memory, cursor: Cursor, at: int, is_amount: bool, is_path: bool
) -> tuple[int, int]:
    """The operand to follow, and another that the register depends on; either may be -1."""
    code, values, op = tape.code, memory.values, tape.code[at, OP]
    x, y = np.int64(code[at, A]), np.int64(code[at, B])
    if op == ops.PART and code[x, OP] == ops.SORT:
        return np.int64(tape.operands[code[x, P] + np.int64(values[at])]), -1  # type: ignore[return-value]
    if ops.ARRAY <= op <= ops.PAIRS:
        count = np.int64(code[at, Q] if op >= ops.SORT else min(values[x], code[at, Q]))
        first = below(cursor, count)
        for k in range(count):
            y = np.int64(tape.operands[code[at, P] + (first + k) % count])
            is_active = values[y] == values[at] or (op != ops.GREATEST and op != ops.LEAST)
            if tape.sources[y] >= 0 and is_active and (values[y] != 0 or not is_amount):
                return y, -1  # type: ignore[return-value]
        return x, -1  # type: ignore[return-value]
    if op == ops.MAX_PLUS:
        x, y = x if values[x] >= values[y] else y, np.int64(code[at, C])
    elif op == ops.WHERE:
        x, y = y if values[x] else np.int64(code[at, C]), x
    elif op == ops.LOAD:
        x, y = np.int64(loaded(tape, memory, at)), x
    if tape.sources[x] < 0 or (is_amount and values[x] == 0):
        return y, -1  # type: ignore[return-value]
    if tape.sources[y] < 0 or (is_amount and values[y] == 0):
        return x, -1  # type: ignore[return-value]
    # A register that is later on the tape is at the end of a longer chain.
    is_second = y > x and op != ops.WHERE and op != ops.LOAD if is_path else bits(cursor) & 1 == 1
    return (y, x) if is_second else (x, y if op != ops.WHERE else -1)  # type: ignore[return-value]


@inline
def _element(space: Space, cursor: Cursor, values: np.ndarray, register: int) -> int:
    if register < len(space.numbers) or register >= len(space.owners):
        return register if register < len(space.numbers) else -1
    row = space.owners[register]
    if 0 <= space.rows[row, BITS] <= register:
        first = space.partitions[space.rows[row, PARTITION], FIRST_ITEM]
        return first + register - space.rows[row, BITS]
    position, count = register - space.rows[row, START], length(space, values, row)
    position = position if 0 <= position < count else below(cursor, count)
    return item_at(space, values, row, position) if count else -1
