"""Integers that follow from the rest of a state, through the constraints that hold now.

A constraint ``x + anything <= y + anything`` is an arc from ``x`` to ``y``. Which integers those
are, the arc's length and whether it counts may all depend on the state. Each integer on an arc then
gets the least value that the arcs allow.
"""

import math
from typing import NamedTuple

import numpy as np

from dimod_qudit.nonlinear.lowering import Lowered, ops
from dimod_qudit.nonlinear.lowering.ops import OP, A, B, C, P, Q
from dimod_qudit.nonlinear.lowering.tape import WORK, Memory, Tape, assign, close, loaded, propagate
from dimod_qudit.nonlinear.search.space import HIGH, LOW, Space
from dimod_qudit.search.compile.jit import entry_point, inline, routine
from dimod_qudit.search.engine.tables import record

# An integer of fewer values is a code, and no time.
_LEAST_VALUES = 12
_ARC = record("lag", counts="second next", flags="is_fixed")
_TIME = record("value", counts="arc waiting waiting_fixed", flags="is_linked")
_PENDING = record("offset", counts="register target")


class Potentials(NamedTuple):
    """One thread's tables.

    Attributes:
        roots: The violations that have arcs in them. Without any, nothing is derived.
        carries: Which registers are a wide integer plus something, or a violation with an arc.
    """

    roots: np.ndarray
    carries: np.ndarray
    arcs: np.ndarray
    times: np.ndarray
    stack: np.ndarray
    queue: np.ndarray

    @classmethod
    def of(cls, lowered: Lowered, space: Space, is_wanted: bool = True) -> "Potentials":
        """Empty ones, unless they are wanted."""
        tape, numbers = lowered.tape, space.numbers[: len(space.numbers) * is_wanted]
        carries, roots = np.zeros(len(tape.code) * is_wanted, bool), lowered.violations[:0]
        carries[: len(numbers)] = numbers[:, HIGH] - numbers[:, LOW] >= _LEAST_VALUES
        if carries.any():
            mark_carriers(tape, carries)
            roots = lowered.violations[carries[lowered.violations]]
        most = 2 * int(carries.sum())
        tables = np.zeros(most, _ARC), np.zeros(len(numbers), _TIME), np.zeros(most, _PENDING)
        return cls(roots.copy(), carries, *tables, np.zeros(len(numbers), np.int64))


@entry_point
def mark_carriers(tape: Tape, carries: np.ndarray) -> None:
    """Extend ``carries`` from the inputs to all registers."""
    code = tape.code
    for at in range(tape.blocks[0], len(code)):
        op, a, b, c = code[at, OP], carries[code[at, A]], carries[code[at, B]], carries[code[at, C]]
        if op == ops.MAX_PLUS or op == ops.MINIMUM:
            carries[at] = a or b or c
        elif op == ops.WHERE or op == ops.STORE or op == ops.LOAD or op == ops.EXCESS:
            carries[at] = b or c
        elif ops.ARRAY <= op <= ops.LEAST and op != ops.PRODUCT:
            for k in range(code[at, P], code[at, P] + code[at, Q]):
                carries[at] |= carries[tape.operands[k]] and tape.coefficients[k] == 1
        else:
            carries[at] = a and op == ops.SUBTRACT


@entry_point
def settle(tape: Tape, memory: Memory, space: Space, own: Potentials) -> None:
    """Set the times of the point that is loaded, and commit them."""
    derive(tape, memory, space, own)
    propagate(tape, memory, 0, len(tape.blocks) - 1)
    close(memory, True)


@routine
def derive(tape: Tape, memory: Memory, space: Space, own: Potentials) -> None:
    """Evaluate the pending changes, and then set the times."""
    propagate(tape, memory, 0, len(tape.blocks) - 1)
    for at in range(len(own.times)):
        time = own.times[at]
        time.value, time.arc, time.waiting, time.is_linked = space.numbers[at, LOW], -1, 0, False
        time.waiting_fixed = 0
    count = 0
    for root in own.roots:
        count = _add_arcs(tape, memory, own, root, count)
    done = end = 0
    for at in range(len(own.times)):
        own.queue[end] = at
        end += own.times[at].waiting == 0
    while done < len(own.times):
        if done == end:  # A cycle is entered against an arc that a move can take away.
            least = len(own.arcs) + 1, math.inf
            for at in range(len(own.times)):
                time = own.times[at]
                if time.waiting > 0 and (time.waiting_fixed, time.value) < least:
                    own.queue[end], least = at, (time.waiting_fixed, time.value)
            own.times[own.queue[end]].waiting, end = 0, end + 1
            memory.counters[WORK] += len(own.times)
        at, done = own.queue[done], done + 1
        time, k = own.times[at], own.times[at].arc
        time.value = min(np.ceil(time.value - 1e-9), space.numbers[at, HIGH])
        while k >= 0:
            arc, later = own.arcs[k], own.times[own.arcs[k].second]
            if later.waiting > 0:
                later.value, later.waiting = (
                    max(later.value, time.value + arc.lag),
                    later.waiting - 1,
                )
                later.waiting_fixed -= arc.is_fixed
                if not later.waiting:
                    own.queue[end], end = arc.second, end + 1
            k = arc.next
    for at in range(len(own.times)):
        if own.times[at].is_linked:
            assign(tape, memory, at, own.times[at].value)
    memory.counters[WORK] += 30 * count + 8 * len(own.times)


@inline
def _add_arcs(tape: Tape, memory: Memory, own: Potentials, root: int, count: int) -> int:
    """A pending register is a violation or, with a ``target``, a term that holds that one up."""
    code, values, size = tape.code, memory.values, _push(own, 0, root, -1, 0.0)
    is_fixed = True
    while size and count < len(own.arcs):
        size -= 1
        at, target, offset = (
            own.stack[size].register,
            own.stack[size].target,
            own.stack[size].offset,
        )
        op = code[at, OP]
        is_fixed &= op != ops.LOAD and op != ops.WHERE and op != ops.MINIMUM and op != ops.LEAST
        if not own.carries[at]:
            if target >= 0:
                own.times[target].value = max(own.times[target].value, values[at] + offset)
        elif at < tape.num_inputs:
            if 0 <= target != at:
                arc, first, second = own.arcs[count], own.times[at], own.times[target]
                arc.second, arc.lag, arc.next, first.arc = target, offset, first.arc, count
                first.is_linked = second.is_linked = True
                arc.is_fixed, second.waiting_fixed = is_fixed, second.waiting_fixed + is_fixed
                second.waiting, count = second.waiting + 1, count + 1
        elif op == ops.EXCESS:
            later = np.int64(code[at, B])
            while later >= tape.num_inputs and own.carries[later]:
                later = _carrier(tape, memory, own, later)
            if own.carries[later]:
                size = _push(own, size, code[at, A], later, values[later] - values[code[at, B]])
        elif op == ops.GREATEST or (op == ops.SUM and target < 0):
            for k in range(np.int64(min(values[code[at, A]], code[at, Q]))):
                size = _push(own, size, tape.operands[code[at, P] + k], target, offset)
        elif op == ops.MAX_PLUS and (target < 0 or not own.carries[code[at, C]]):
            size = _push(own, size, code[at, A], target, offset + values[code[at, C]])
            if target < 0 or code[at, A] != code[at, B]:
                other = code[at, C if target < 0 else B]
                size = _push(own, size, other, target, offset + values[code[at, C]])
        else:
            inner = _carrier(tape, memory, own, at)
            size = _push(own, size, inner, target, offset + values[at] - values[inner])
    return count


@routine
def _carrier(tape: Tape, memory: Memory, own: Potentials, at: int) -> int:
    """The operand that a register follows now. Of alternatives, the nearest to holding."""
    code, values = tape.code, memory.values
    op, a, b, c = code[at, OP], np.int64(code[at, A]), np.int64(code[at, B]), np.int64(code[at, C])
    if op == ops.LOAD:
        return np.int64(loaded(tape, memory, at))  # type: ignore[return-value]
    if op == ops.WHERE:
        a = b if values[a] else c
    elif op == ops.MAX_PLUS:
        a = c if own.carries[c] else a if values[a] >= values[b] else b
    elif op == ops.MINIMUM:
        a = b if _rank(own, values, b) < _rank(own, values, a) else a
    elif op >= ops.SUM:
        count, a, least = np.int64(min(values[a], code[at, Q])), b, math.inf
        for k in range(code[at, P], code[at, P] + count):
            operand = np.int64(tape.operands[k])
            is_term = own.carries[operand] and tape.coefficients[k] == 1
            rank = 1.0 - is_term if op == ops.SUM else _rank(own, values, operand)
            if rank < least:
                a, least = operand, rank
    return a  # type: ignore[return-value]


@inline
def _rank(own: Potentials, values: np.ndarray, at: int) -> float:
    """An alternative without an arc comes first if it holds, and else last."""
    return values[at] if own.carries[at] else 1e300 if values[at] else -1.0


@inline
def _push(own: Potentials, size: int, register: int, target: int, offset: float) -> int:
    pending = own.stack[min(size, len(own.stack) - 1)]
    pending.register, pending.target, pending.offset = register, target, offset
    return min(size + 1, len(own.stack))
