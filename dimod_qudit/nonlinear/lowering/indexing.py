"""Lowers the symbols that pick, move or replace elements."""

import math
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.graph import Node, check_elements
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.builder import (
    INFINITY,
    ONE,
    ZERO,
    Array,
    Builder,
    NoKernel,
    is_constant,
)

#: A `put` of up to so many values is not copied: who reads it walks back through the writes.
_FEW_WRITES = 4


class Written(Array):
    """An array after a few writes. Its elements get registers only if they are asked for."""

    def __init__(self, builder: Builder, shape: tuple[int, ...], token: int) -> None:
        self.builder, self.shape, self.token = builder, shape, token
        self.length = self.table = self.origin = None

    def __getattr__(self, name: str) -> np.ndarray:
        if name != "registers":
            raise AttributeError(name)
        builder, array, writes = self.builder, self.token, []
        while builder.code.data[array, ops.OP] == ops.STORE:
            *write, array = builder.code.data[array, ops.A : ops.C + 1].tolist()
            writes.append(write)
        where, what = np.array(writes[::-1], np.int32).reshape(-1, 2).T
        self.registers = _scattered(builder, where, what, array, self.shape)
        return self.registers


def _scattered(
    builder: Builder, where: Any, what: Any, array: Any, shape: Any, adds: int = 0
) -> np.ndarray:
    head = builder.append((), ops.SCATTER, builder.token(where), builder.token(what), array, adds)
    return builder.parts(head, math.prod(shape)).reshape(shape)


def _shape(array: Array) -> tuple[int, ...]:
    return array.shape if isinstance(array, Written) else array.registers.shape


def _token(builder: Builder, array: Array) -> int:
    if array.token is None:
        array.token = builder.token(array.registers)
    return array.token


def _table(builder: Builder, array: Array) -> int | None:
    """Where a constant array stands in one piece."""
    if array.table is None and array.token is None and is_constant(array.registers):
        flat = array.registers.ravel()
        if (flat[:-1] - flat[1:] != 1).any():
            flat = builder.constant(builder.values(flat))
        array.table = ~int(flat[0])
        builder.table_sizes[array.table] = max(flat.size, builder.table_sizes.get(array.table, 0))
    return array.table


def take(builder: Builder, array: Array, offset: Any, *terms: tuple[Any, int]) -> np.ndarray:
    """The elements at a known offset plus, for each term, its registers times its stride."""
    if not math.prod(_shape(array)):
        return np.full(np.broadcast(offset, *(index for index, _ in terms)).shape, ZERO)
    if not terms and not isinstance(array, Written):
        return np.asarray(array.registers.ravel()[offset])

    def position(terms: Any) -> Any:
        total = None
        for index, stride in terms:
            step = (
                index if stride == 1 else builder.emit(ops.MULTIPLY, index, builder.number(stride))
            )
            total = step if total is None else builder.add(total, step)
        return ZERO if total is None else total

    if (table := _table(builder, array)) is not None:
        (first, stride), *rest = terms
        return builder.emit(ops.LOOKUP, first, position(rest), ZERO, table + offset, stride)
    if np.ndim(offset) or offset:
        terms = (*terms, (builder.constant(offset), 1))
    return builder.emit(ops.LOAD, position(terms), _token(builder, array))


def basic(builder: Builder, node: Node, array: Array) -> Array:
    """Integers and slices."""
    indices = node.arguments["indices"]
    if array.length is None:
        return Array(np.asarray(array.registers[indices]))
    rest, length = Array(array.registers[(slice(None), *indices[1:])]), array.length
    start, stop, step = indices[0].start, indices[0].stop, indices[0].step
    most = len(rest.registers)

    def clip(register: Any, shift: int, top: float = math.inf) -> int:
        return int(builder.emit(ops.CLIP, register, builder.number(shift), builder.number(top)))

    if start >= 0:
        registers = rest.registers[start:stop:step]
        if stop < 0:
            count = clip(length, stop - start)
        else:
            count = clip(length, -start, max(min(stop, most) - start, 0))
    else:
        first = clip(length, start)
        if stop >= most:
            count = clip(length, 0, -start)
        else:
            last = clip(length, stop) if stop < 0 else clip(length, 0, stop)
            count = clip(builder.emit(ops.SUBTRACT, last, first), 0)
        offsets = np.arange(rest.registers[:-start].size).reshape(rest.registers[:-start].shape)
        stride = math.prod(offsets.shape[1:])
        registers = take(builder, rest, offsets[::step], (first, stride))
    if step > 1:
        count = _ceiling(builder, count, builder.number(step))
    return Array(registers, count)


def _ceiling(builder: Builder, numerator: Any, denominator: Any) -> int:
    opposite = builder.emit(ops.DIVIDE, builder.emit(ops.SUBTRACT, ZERO, numerator), denominator)
    return int(builder.emit(ops.SUBTRACT, ZERO, builder.emit(ops.FLOOR, opposite)))


def advanced(builder: Builder, node: Node, array: Array, *indices: Array) -> Array:
    """Arrays as indices, by NumPy's rules."""
    given = iter(indices)
    by_axis = [None if isinstance(i, slice) else next(given) for i in node.arguments["indices"]]
    axes = [axis for axis, index in enumerate(by_axis) if index is not None]
    shape = _shape(array)
    is_choice = len(shape) == 2 and len(axes) == 1 and indices[0].registers.ndim == 1
    if is_choice and array.origin and array.origin[1] != axes[0]:
        matrix, axis, other = array.origin
        return _crossed(builder, matrix, *((indices[0], other) if axis else (other, indices[0])))

    lengths = [index.length for index in indices if index.length is not None]
    registers = trimmed(indices)
    common = np.broadcast_shapes(*(index.shape for index in registers))
    sliced = [axis for axis in range(len(shape)) if axis not in axes]
    before = axes[0] if axes[-1] - axes[0] == len(axes) - 1 else 0
    layout = [*sliced[:before], *[-1] * len(common), *sliced[before:]]
    check_elements(math.prod(common) * math.prod(shape[axis] for axis in sliced))
    offset: Any = 0
    terms = []
    for axis in sliced:
        spread = [-1 if each == axis else 1 for each in layout]
        offset = offset + (np.arange(shape[axis]) * math.prod(shape[axis + 1 :])).reshape(spread)
    for axis, index in zip(axes, registers, strict=True):
        index = index.reshape(index.shape + (1,) * (len(sliced) - before))
        stride = math.prod(shape[axis + 1 :])
        if is_constant(index):
            offset = offset + builder.values(index).astype(int) % max(shape[axis], 1) * stride
        else:
            terms.append((index, stride))
    length = lengths[0] if lengths else array.length if by_axis[0] is None else None
    origin = (array, axes[0], indices[0]) if is_choice and array.length is None else None
    return Array(take(builder, array, offset, *terms), length, origin=origin)


def _crossed(builder: Builder, matrix: Array, rows: Array, columns: Array) -> Array:
    terms = (rows.registers[:, None], _shape(matrix)[1]), (columns.registers[None, :], 1)
    return Array(take(builder, matrix, 0, *terms), rows.length)


def permutation(builder: Builder, _: Node, array: Array, order: Array) -> Array:
    """Every axis in the same order."""
    shape = array.registers.shape
    grids = np.meshgrid(*[order.registers] * len(shape), indexing="ij", sparse=True)
    terms = [(grid, math.prod(shape[axis + 1 :])) for axis, grid in enumerate(grids)]
    return Array(take(builder, array, 0, *terms))


def trimmed(arrays: Any) -> list[np.ndarray]:
    """The registers of arrays of one size, with no more padding than each has."""
    most = min((len(each.registers) for each in arrays if each.length is not None), default=0)
    return [each.registers if each.length is None else each.registers[:most] for each in arrays]


def put(builder: Builder, _: Node, array: Array, indices: Array, values: Array) -> Array:
    """A copy with some elements replaced; of two writes to one place the later counts."""
    where, what = trimmed((indices, values))
    where = builder.masked(Array(where, indices.length), builder.number(-1))
    token, shape = _token(builder, array), _shape(array)
    if where.size > _FEW_WRITES:
        token = builder.token(array.registers) if isinstance(array, Written) else token
        return Array(_scattered(builder, where, what, token, shape))
    if isinstance(array, Written) or not is_constant(where):
        for index, value in zip(where, what, strict=True):
            token = int(builder.emit(ops.STORE, index, value, token))
        return Written(builder, shape, token)
    registers = array.registers.copy()
    registers.flat[builder.values(where).astype(int)] = what
    return Array(registers)


def tally(builder: Builder, arrays: Any, size: int) -> np.ndarray:
    """How often each of ``0 .. size - 1`` occurs in some arrays."""
    check_elements(size)
    where = np.concatenate([builder.masked(array, builder.number(-1)) for array in arrays])
    zeros = builder.token(np.full(size, ZERO))
    return _scattered(builder, where, np.full(where.size, ONE), zeros, (size,), adds=1)


def is_in(builder: Builder, _: Node, elements: Array, among: Array) -> Array:
    """For each element, whether the second array has it."""
    wanted = builder.values(elements.registers) if is_constant(elements.registers) else np.nan
    size = 4 * (elements.registers.size + among.registers.size)
    if np.isin(wanted, np.arange(size)).all() and elements.registers.size:
        counts = tally(builder, [among], int(np.max(wanted)) + 1)[np.asarray(wanted, int)]
    else:
        token = builder.token(among.registers)
        counts = builder.emit(ops.COUNT, elements.registers, token, builder.size(among))
    return Array(builder.emit(ops.LESS_EQUAL, ONE, counts), elements.length)


def argsort(builder: Builder, _: Node, array: Array) -> Array:
    """The stable order of all elements."""
    count = array.registers.size
    head = builder.reduce(ops.SORT, array.registers.ravel(), count=builder.size(array))
    order = builder.parts(head, count)
    builder.initial.append((order, np.arange(count)))
    return Array(order.reshape(array.registers.shape), array.length)


def extract(builder: Builder, node: Node, condition: Array, array: Array) -> Array:
    """The elements where a condition holds: a stable sort brings them to the front."""
    flags, values = trimmed((condition, array))
    is_left = builder.is_zero(builder.masked(Array(flags, condition.length), ZERO))
    order = argsort(builder, node, Array(is_left)).registers
    count = builder.emit(ops.SUBTRACT, builder.number(is_left.size), builder.total(is_left))
    return Array(take(builder, Array(values), 0, (order, 1)), int(count))


def roll(builder: Builder, node: Node, array: Array, by: Array | None = None) -> Array:
    """Elements shifted in a circle, along some axes or all in a row."""
    axes, shape = node.arguments["axis"], array.registers.shape
    if by is None and array.length is None:
        return Array(np.roll(array.registers, tuple(node.arguments["shift"]), tuple(axes) or None))
    shifts = builder.constant(node.arguments["shift"]) if by is None else by.registers
    if not axes:
        shape, counts = (array.registers.size,), [builder.size(array)]
    else:
        counts = [builder.number(size) for size in shape]
        counts[0] = counts[0] if array.length is None else array.length
    places = list(map(builder.constant, np.indices(shape, sparse=True)))
    for axis, shift in np.broadcast(axes or 0, shifts.ravel()):
        moved = builder.emit(ops.SUBTRACT, places[axis], shift)
        places[axis] = builder.emit(ops.MODULUS, moved, counts[axis])
    terms = [(place, math.prod(shape[axis + 1 :])) for axis, place in enumerate(places)]
    return Array(take(builder, array, 0, *terms).reshape(array.registers.shape), array.length)


def arange(builder: Builder, node: Node, *given: Array) -> Array:
    """A range with a symbol for its start, stop or step."""
    if node.arguments["max_size"] is None:
        raise NoKernel
    check_elements(node.arguments["max_size"])
    symbols = iter(given)
    start, stop, step = (
        builder.number(node.arguments[name])
        if name in node.arguments
        else next(symbols).registers.item()
        for name in ("start", "stop", "step")
    )
    steps = builder.constant(np.arange(node.arguments["max_size"]))
    values = builder.add(builder.emit(ops.MULTIPLY, steps, step), start)
    if node.shape != (-1,):  # The symbols are fixed by their bounds.
        return Array(values)
    count = _ceiling(builder, builder.emit(ops.SUBTRACT, stop, start), step)
    return Array(values, int(builder.emit(ops.CLIP, count, ZERO, INFINITY)))


def reshape(builder: Builder, node: Node, array: Array) -> Array:
    """The same elements in another shape."""
    assert node.shape is not None
    if array.length is None:
        return Array(array.registers.reshape(node.shape))
    row, flat = math.prod(node.shape[1:]), array.registers.ravel()
    length = builder.size(array)
    if row > 1:
        length = int(builder.emit(ops.DIVIDE, length, builder.number(row)))
    return Array(flat[: flat.size // row * row].reshape(flat.size // row, *node.shape[1:]), length)


def resize(builder: Builder, node: Node, array: Array) -> Array:
    """Cut off, or filled up."""
    assert node.shape is not None
    size, fill = math.prod(node.shape), builder.number(float(node.arguments["fill_value"]))
    kept = builder.masked(array, fill)[:size]
    return Array(np.append(kept, np.full(size - kept.size, fill)).reshape(node.shape))


def broadcast(_: Builder, node: Node, array: Array) -> Array:
    """Repeated along new axes and those of size one."""
    assert node.shape is not None
    shape = node.shape if array.length is None else (len(array.registers), *node.shape[1:])
    check_elements(math.prod(shape))
    return Array(np.broadcast_to(array.registers, shape), array.length)
