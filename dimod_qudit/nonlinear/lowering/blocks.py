"""Orders the instructions, and groups those that a move tends to reach together into blocks.

A block is visited as a whole, in a tight loop, which costs far less than a visit to each of its
registers. What a register depends on is estimated by the range and the number of its inputs.
"""

import numpy as np
from scipy import sparse

from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.builder import Builder
from dimod_qudit.nonlinear.lowering.fusion import edges, reached, spans
from dimod_qudit.nonlinear.lowering.ops import OP, A, C, P, Q
from dimod_qudit.nonlinear.lowering.tape import Tape
from dimod_qudit.search.compile.jit import entry_point

_BLOCK_SIZE = 64
#: A block may depend on so many more inputs than each of its registers does.
_SLACK = 8
_LEVEL, _LOW, _HIGH, _COUNT = range(4)


@entry_point
def survey(
    first: np.ndarray,
    readers: np.ndarray,
    waiting: np.ndarray,
    queue: np.ndarray,
    facts: np.ndarray,
) -> None:
    """Find each register's depth and inputs, by Kahn's algorithm."""
    done = end = 0
    for register in range(len(waiting)):
        if waiting[register] == 0:
            queue[end] = register
            end += 1
    while done < end:
        register = queue[done]
        done += 1
        low, high = facts[register, _LOW], facts[register, _HIGH]
        count = facts[register, _COUNT] = max(min(facts[register, _COUNT], high - low + 1), 0)
        for edge in range(first[register], first[register + 1]):
            reader = readers[edge]
            facts[reader, _LEVEL] = max(facts[reader, _LEVEL], facts[register, _LEVEL] + 1)
            facts[reader, _LOW] = min(facts[reader, _LOW], low)
            facts[reader, _HIGH] = max(facts[reader, _HIGH], high)
            facts[reader, _COUNT] += count
            waiting[reader] -= 1
            if waiting[reader] == 0:
                queue[end] = reader
                end += 1


@entry_point
def cut(op: np.ndarray, facts: np.ndarray, is_first: np.ndarray) -> None:
    """Start a block wherever a register has too little in common with those before it."""
    size = low = high = count = 0
    for at in range(len(op)):
        own_low, own_high, own_count = facts[at, _LOW], facts[at, _HIGH], facts[at, _COUNT]
        is_same = own_low == low and own_high == high
        low, high, count = min(low, own_low), max(high, own_high), min(count, own_count)
        is_close = is_same or high - low < count + count // 4 + _SLACK
        if op[at] != ops.PART and (
            is_first[at] or op[at] >= ops.SORT or size >= _BLOCK_SIZE or not is_close
        ):
            is_first[at] = True
            size, low, high, count = 0, own_low, own_high, own_count
        size += 1


def assemble(builder: Builder, early: np.ndarray, roots: np.ndarray) -> tuple[Tape, np.ndarray]:
    """The tape that computes ``roots``, with ``early`` ones first, and the roots' places in it."""
    code, links = builder.code.used, edges(builder)
    is_input = code[:, OP] <= ops.PARAMETER
    is_live = reached(builder, links, roots) | is_input
    is_late = ~reached(builder, links, early)
    readers, read = (each[is_live[links[0]]] for each in links)
    facts = _facts(code, readers, read)

    inputs, computed = np.flatnonzero(is_input), np.flatnonzero(is_live & ~is_input)
    heads = np.where(code[computed, OP] == ops.PART, code[computed, A], computed)
    keys = np.array(
        [facts[heads, _HIGH], facts[heads, _LOW], code[heads, OP], facts[heads, _LEVEL]]
    )
    keys = np.vstack((keys, is_late[heads]))
    order = np.lexsort(keys)
    computed, is_first = computed[order], np.ones(len(order), bool)
    is_first[1:] = np.diff(keys[2:, order]).any(axis=0)
    code = code[computed]
    cut(code[:, OP].astype(np.int64), facts[computed], is_first)

    lists = np.flatnonzero(np.isin(code[:, OP], ops.WITH_LIST))
    listed = spans(code[lists, P], code[lists, Q])
    code[lists, P] = np.cumsum(code[lists, Q]) - code[lists, Q]
    operands = builder.operands.used[listed]
    named = np.concatenate((code[:, A : C + 1].ravel(), operands, roots))
    numbers, which = np.unique(builder.values(named[named < 0]), return_inverse=True)
    offset = len(inputs) + len(numbers)
    place = np.full(len(is_live), -1)
    place[inputs], place[computed] = np.arange(len(inputs)), offset + np.arange(len(computed))
    is_number = named < 0
    named[~is_number], named[is_number] = place[named[~is_number]], len(inputs) + which
    code[:, A : C + 1] = named[: 3 * len(code)].reshape(-1, 3)

    writes = _writes(code, offset)
    initial = np.concatenate((np.zeros(len(inputs)), numbers, np.zeros(len(computed))))
    for registers, values in builder.initial:
        if is_live[registers].all():
            initial[place[registers]] = values
    # Each input is followed on its own; the rest a block at a time.
    source = place.copy()
    source[computed] = len(inputs) + np.cumsum(is_first) - 1
    num_blocks = int(is_first.sum())
    tape = Tape(
        np.vstack((np.zeros((offset, 6), np.uint32), code.astype(np.uint32))),
        named[3 * len(code) : len(named) - len(roots)].astype(np.uint32),
        builder.coefficients.used[listed],
        builder.constants.used.copy(),
        initial,
        (offset + np.append(np.flatnonzero(is_first), len(computed))).astype(np.uint32),
        *_marks(source[read], source[readers], len(inputs), num_blocks),
        np.r_[facts[inputs, _HIGH], np.full(len(numbers), -1), facts[computed, _HIGH]].astype(
            np.int32
        ),
        writes,
        len(inputs),
        int((is_first & ~is_late[computed]).sum()),
    )
    return tape, named[len(named) - len(roots) :].astype(np.int64)


def _writes(code: np.ndarray, offset: int) -> np.ndarray:
    """Lay each chain of STOREs out in one piece, which is far quicker to search than to follow.

    Each STORE gets its own place as ``p``, and the end of its piece as ``q``.
    """
    stores, order = np.flatnonzero(code[:, OP] == ops.STORE).tolist(), list[int]()
    earlier = dict(zip(stores, (code[stores, C] - offset).tolist(), strict=True))
    for at in reversed(stores):
        first = len(order)
        while at in earlier:
            order.append(at)
            at = earlier.pop(at)
        code[order[first:], P], code[order[first:], Q] = np.arange(first, len(order)), len(order)
    return code[order, A : C + 1].astype(np.uint32)


def _facts(code: np.ndarray, readers: np.ndarray, read: np.ndarray) -> np.ndarray:
    count = len(code)
    graph = sparse.csr_matrix((np.ones(len(read), bool), (read, readers)), (count, count))
    facts = np.tile(np.array([0, count, -1, 0]), (count, 1))
    inputs = np.flatnonzero(code[:, OP] == ops.INPUT)
    facts[inputs, _LOW] = facts[inputs, _HIGH] = np.arange(len(inputs))
    facts[inputs, _COUNT] = 1
    first, targets = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    survey(first, targets, np.bincount(targets, minlength=count), np.empty(count, np.int64), facts)
    return facts


def _marks(
    sources: np.ndarray, targets: np.ndarray, num_inputs: int, num_blocks: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each input and block, the bits that a change of it sets in the bitmap of blocks."""
    is_onward = sources != targets
    graph = sparse.csr_matrix(
        (np.ones(is_onward.sum(), bool), (sources[is_onward], targets[is_onward] - num_inputs)),
        (num_inputs + num_blocks, num_blocks + 1),
    )
    graph.sum_duplicates()
    sources, words = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr)), graph.indices >> 6
    starts = np.flatnonzero(np.diff(sources, prepend=-1) | np.diff(words, prepend=-1))
    bits = np.uint64(1) << (graph.indices & 63).astype(np.uint64)
    first = np.searchsorted(sources[starts], np.arange(graph.shape[0] + 1))
    masks = np.bitwise_or.reduceat(bits, starts) if starts.size else bits
    return first.astype(np.uint32), words[starts].astype(np.uint32), masks
