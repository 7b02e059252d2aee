"""The kernels that evaluate a lowered graph after a change, and undo it."""

import math
from typing import Any, NamedTuple

import numpy as np

from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.ops import OP, A, B, C, P, Q
from dimod_qudit.search.compile.jit import entry_point, inline, intrinsic, routine

# Indices are unsigned throughout, which spares Numba's test for negative ones.
_u = np.uint64
_1 = np.uint64(1)
#: The work of visiting a block, in units of about one register.
_VISIT = 12
#: A running sum that shrinks by this factor has lost too many digits to go on with.
_CANCELLED = 1e3
#: The counters of a memory.
LOGGED, WORK = range(2)


class Tape(NamedTuple):
    """Instructions in topological order: inputs, then constants, then blocks.

    Block ``k`` holds the registers from ``blocks[k]`` to ``blocks[k + 1]``; the first
    ``num_early`` compute the objective. A change of input ``s``, or of block
    ``s - num_inputs``, sets ``masks`` in ``words`` of the bitmap, from ``first_mark[s]`` on.
    ``sources`` has the last input that each register depends on, parameters aside, or -1.
    ``writes`` has the operands of each STORE, and after it those of the STOREs that it follows.
    """

    code: np.ndarray
    operands: np.ndarray
    coefficients: np.ndarray
    constants: np.ndarray
    initial: np.ndarray
    blocks: np.ndarray
    first_mark: np.ndarray
    words: np.ndarray
    masks: np.ndarray
    sources: np.ndarray
    writes: np.ndarray
    num_inputs: int
    num_early: int


class Memory(NamedTuple):
    """One thread's registers, their values at the last commit, and the ranges that differ."""

    values: np.ndarray
    saved: np.ndarray
    pending: np.ndarray
    log: np.ndarray
    counters: np.ndarray

    @classmethod
    def of(cls, tape: Tape, passes: int = 2) -> "Memory":
        """Room for one move and so many passes. The first update evaluates every block."""
        count = len(tape.blocks) - 1
        pending = np.full(count // 64 + 1, 2**64 - 1, np.uint64)
        pending[-1] = 2 ** (count % 64) - 1
        return cls(
            tape.initial.copy(),
            tape.initial.copy(),
            pending,
            np.zeros((3 * tape.num_inputs + passes * len(tape.blocks) + 8, 2), np.uint32),
            np.zeros(2, np.int64),
        )


@inline
def _mark(tape: Tape, memory: Memory, source: int) -> None:
    for at in range(tape.first_mark[_u(source)], tape.first_mark[_u(source) + _1]):
        memory.pending[tape.words[_u(at)]] |= tape.masks[_u(at)]


@inline
def _note(memory: Memory, start: int, stop: int) -> None:
    at = _u(memory.counters[LOGGED])
    memory.log[at, 0], memory.log[at, 1] = start, stop
    memory.counters[LOGGED] += 1


@inline
def announce(tape: Tape, memory: Memory, start: int, stop: int) -> None:
    """Take note of inputs that were written, each at most once since the last commit."""
    if start < stop:
        _note(memory, start, stop)
    for register in range(_u(start), _u(stop)):
        if memory.values[register] != memory.saved[register]:
            _mark(tape, memory, register)
    memory.counters[WORK] += 4 * (stop - start)


@inline
def assign(tape: Tape, memory: Memory, register: int, value: float) -> None:
    """Write an input, also one that a move has written already."""
    if memory.values[register] != value:
        memory.values[register] = value
        _note(memory, register, register + 1)
        _mark(tape, memory, register)


@inline
def _copy(memory: Memory, source: np.ndarray, target: np.ndarray) -> None:
    for entry in range(memory.counters[LOGGED]):
        start, stop = _u(memory.log[_u(entry), 0]), _u(memory.log[_u(entry), 1])
        target[start] = source[start]
        for at in range(start + _1, stop):
            target[at] = source[at]
    memory.counters[LOGGED] = 0


@inline
def close(memory: Memory, is_kept: bool) -> None:
    """Commit the changes since the last commit, or undo them."""
    if is_kept:
        _copy(memory, memory.values, memory.saved)
    else:
        _copy(memory, memory.saved, memory.values)


@inline
def _index(position: float, size: int) -> int:
    """Padding may hold anything, so a position is never trusted."""
    return _u(np.int64(position if 0 <= position < size else 0.0))  # type: ignore[return-value]


@routine
def _function(op: int, a: float, b: float) -> float:
    """The instructions that cost more than a call."""
    if op == ops.MODULUS:
        return a % b if b != 0 else 0.0
    if op == ops.FLOOR:
        return float(np.floor(a))
    if op == ops.RINT:
        return float(np.rint(a))
    if op == ops.SQUARE_ROOT:
        return math.sqrt(a)
    if op == ops.EXP:
        return math.exp(a)
    if op == ops.EXPIT:
        return 1 / (1 + math.exp(-a))
    if op == ops.LOG:
        return math.log(a)
    if op == ops.SIN:
        return math.sin(a)
    return math.cos(a) if op == ops.COS else math.tanh(a)


@inline
def _elementwise(op: int, a: float, b: float, c: float) -> float:
    if op == ops.MULTIPLY:
        return a * b
    if op == ops.SUBTRACT:
        return a - b
    if op == ops.CLIP:
        return min(max(a + b, 0.0), c)
    if op == ops.WHERE:
        return b if a != 0 else c
    if op == ops.EQUAL:
        return 1.0 if a == b else 0.0
    if op == ops.LESS_EQUAL:
        return 1.0 if a <= b else 0.0
    if op == ops.EXCESS:
        excess = a - b + c * min(abs(b) + 1, 1e300)
        return 0.0 if excess <= 0 else excess
    if op == ops.DEVIATION:
        return 0.0 if a == b or abs(a - b) <= -c * (abs(b) + 1) else abs(a - b)
    if op == ops.MINIMUM:
        return min(a, b)
    if op == ops.ABSOLUTE:
        return abs(a)
    if op == ops.AND:
        return 1.0 if a != 0 and b != 0 else 0.0
    if op == ops.OR:
        return 1.0 if a != 0 or b != 0 else 0.0
    if op == ops.XOR:
        return 1.0 if (a != 0) != (b != 0) else 0.0
    if op == ops.DIVIDE:
        return a / b
    if op == ops.SAFE_DIVIDE:
        return a / b if b != 0 else 0.0
    return _function(op, a, b)


@inline
def _element(tape: Tape, values: np.ndarray, array: int, at: int) -> float:
    return values[tape.operands[_u(tape.code[array, P]) + _u(at)]]


@inline
def loaded(tape: Tape, memory: Memory, at: int) -> int:
    """The register that a LOAD reads now."""
    code, values = tape.code, memory.values
    array, index = code[at, B], values[code[at, A]]
    while code[array, OP] == ops.STORE:
        first, end = _u(code[array, P]), _u(code[array, Q])
        k = first
        while k < end and values[tape.writes[k, 0]] != index:
            k += _1
        memory.counters[WORK] += np.int64(k - first) >> 1
        if k < end:
            return tape.writes[k, 1]
        array = tape.writes[end - _1, 2]
    return tape.operands[_u(code[array, P]) + _index(index, code[array, Q])]


@inline
def _from_list(tape: Tape, memory: Memory, op: int, at: int) -> float:
    code, values = tape.code, memory.values
    a, result = values[code[at, A]], values[code[at, B]]
    if op == ops.LOAD:
        return values[loaded(tape, memory, at)]
    if op == ops.COUNT:
        result, count = 0.0, _index(values[code[at, C]], code[code[at, B], Q] + 1)
        for k in range(count):
            result += _element(tape, values, code[at, B], k) == a
    else:
        start, count = _u(code[at, P]), _u(code[at, Q])
        if a < count:
            count = _index(a, code[at, Q])
        if op == ops.SUM:
            for k in range(start, start + count):
                result += tape.coefficients[k] * values[tape.operands[k]]
        else:
            for k in range(start, start + count):
                value = values[tape.operands[k]]
                if op == ops.PRODUCT:
                    result *= value
                else:
                    result = max(result, value) if op == ops.GREATEST else min(result, value)
    memory.counters[WORK] += np.int64(count)
    return result


@inline
def _pairs(tape: Tape, memory: Memory, head: int) -> None:
    """Update the sum for one changed index after the other, at the cost of a row each."""
    values, table = memory.values, tape.constants
    count, held = _u(tape.code[head, Q]), _u(head) + _1
    base = _u(values[tape.code[head, B]])
    side, own = _u(table[base]), base + _u(2)
    change, largest = 0.0, abs(values[head])
    for i in range(count):
        index = _element(tape, values, head, i)
        if index == values[held + i]:
            continue
        new, old = _u(_index(index, np.int64(side))), _u(np.int64(values[held + i]))
        change += table[own + i] * (table[own + count + new] - table[own + count + old])
        flows = own + count + side
        for _ in range(np.int64(table[base + _1])):
            distances = flows + count * count
            row, to, away = flows + i * count, distances + new * side, distances + old * side
            for j in range(count):
                other = _u(np.int64(values[held + j]))
                change += table[row + j] * (table[to + other] - table[away + other])
            flows = distances + side * side
            memory.counters[WORK] += np.int64(count)
        values[held + i], largest = np.int64(new), max(largest, abs(change))
    values[head] += change
    if largest > _CANCELLED * abs(values[head]):
        values[head] = _pairs_anew(tape, memory, head)


@routine
def _pairs_anew(tape: Tape, memory: Memory, head: int) -> float:
    values, table, count = memory.values, tape.constants, np.int64(tape.code[head, Q])
    base, held = np.int64(values[tape.code[head, B]]), np.int64(head) + 1
    side, own, total = np.int64(table[base]), base + 2, 0.0
    for i in range(count):
        place, flows = np.int64(values[held + i]), own + count + side
        total += table[own + i] * table[own + count + place]
        for _ in range(np.int64(table[base + 1])):
            row, to = flows + i * count, flows + count * count + place * side
            for j in range(i):
                total += table[row + j] * table[to + np.int64(values[held + j])]
            flows += count * count + side * side
    memory.counters[WORK] += count * count // 2
    return total


@inline
def _sort(tape: Tape, memory: Memory, head: int, count: int) -> None:
    """By insertion, or Shell's method if the last order is far off. The padding stays behind."""
    values, order = memory.values, np.int64(head) + 1
    size, gap, steps, patience = values[tape.code[head, A]], 1, 0, 30 * count
    while gap:
        for i in range(gap, count):
            item, j = values[order + i], i
            key = _element(tape, values, head, np.int64(item)) if item < size else math.inf
            while j >= gap:
                other = values[order + j - gap]
                rival = _element(tape, values, head, np.int64(other)) if other < size else math.inf
                if rival < key or (rival == key and other < item):
                    break
                values[order + j] = other
                j, steps = j - gap, steps + 1
            values[order + j] = item
            if 0 < patience < steps:
                gap, patience = count, 0
                break
        gap = 1 if gap == 2 else gap * 5 // 11
        memory.counters[WORK] += 2 * count
    memory.counters[WORK] += 2 * steps


@inline
def _scatter(tape: Tape, values: np.ndarray, head: int, count: int) -> None:
    code, first = tape.code, np.int64(head) + 1
    for k in range(count):
        values[first + k] = _element(tape, values, code[head, C], k)
    for k in range(code[code[head, A], Q]):
        index = _element(tape, values, code[head, A], k)
        if 0 <= index < count and index == np.int64(index):
            before = values[first + np.int64(index)] if code[head, P] else 0.0
            values[first + np.int64(index)] = before + _element(tape, values, code[head, B], k)


@inline
def _visit(tape: Tape, memory: Memory, start: int, stop: int) -> bool:
    """Evaluate a block, and say whether its readers have to follow."""
    code, values = tape.code, memory.values
    op, has_changed = np.int64(code[start, OP]), False
    if op == ops.MAX_PLUS:
        for at in range(start, stop):
            value = max(values[code[at, A]], values[code[at, B]]) + values[code[at, C]]
            has_changed |= value != values[at]
            values[at] = value
    elif op == ops.LOOKUP:
        for at in range(start, stop):
            position = code[at, P] + code[at, Q] * values[code[at, A]] + values[code[at, B]]
            value = tape.constants[_index(position, len(tape.constants))]
            has_changed |= value != values[at]
            values[at] = value
    elif op < ops.LOAD:
        for at in range(start, stop):
            value = _elementwise(op, values[code[at, A]], values[code[at, B]], values[code[at, C]])
            has_changed |= value != values[at]
            values[at] = value
    elif op == ops.STORE or op == ops.ARRAY:
        return True
    elif op < ops.SORT:
        for at in range(start, stop):
            value = _from_list(tape, memory, op, at)
            has_changed |= value != values[at]
            values[at] = value
    else:
        if op == ops.PAIRS:
            _pairs(tape, memory, start)
        elif op == ops.SORT:
            _sort(tape, memory, start, np.int64(stop - start) - 1)
        else:
            _scatter(tape, values, start, np.int64(stop - start) - 1)
        has_changed = True
    if has_changed:
        _note(memory, start, stop)
    return has_changed


def _count_zeros(_: Any, bits: Any) -> Any:
    from llvmlite import ir

    return bits(bits), lambda _, builder, __, values: builder.cttz(*values, ir.IntType(1)(1))


@intrinsic(_count_zeros)
def trailing_zeros(bits: int) -> int:
    """The position of the lowest bit that is set. There must be one."""
    return (int(bits) & -int(bits)).bit_length() - 1


@routine
def propagate(tape: Tape, memory: Memory, first: int, last: int) -> None:
    """Visit the pending blocks from ``first`` up to ``last``, in order."""
    pending, work = memory.pending, 0
    for word in range(first >> 6, (last + 63) >> 6):
        while pending[_u(word)]:
            bits = pending[_u(word)]
            block = (word << 6) + np.int64(trailing_zeros(bits))
            if block >= last:
                break
            pending[_u(word)] = bits & (bits - _1)
            start, stop = _u(tape.blocks[_u(block)]), _u(tape.blocks[_u(block) + _1])
            work += _VISIT + np.int64(stop - start)  # type: ignore[assignment]
            if _visit(tape, memory, start, stop):
                _mark(tape, memory, tape.num_inputs + block)
    memory.counters[WORK] += work + ((last - first) >> 6)


@entry_point
def update(tape: Tape, memory: Memory, registers: np.ndarray, values: np.ndarray) -> None:
    """Set inputs, and evaluate all that is pending."""
    for at in range(len(registers)):
        assign(tape, memory, registers[at], values[at])
    propagate(tape, memory, 0, len(tape.blocks) - 1)


@entry_point
def finish(memory: Memory, is_kept: bool) -> None:
    """Commit or undo."""
    close(memory, is_kept)
