"""The rule that lowers each kind of symbol, and those for arithmetic."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.graph import Node
from dimod_qudit.nonlinear.lowering import indexing, ops
from dimod_qudit.nonlinear.lowering.builder import (
    INFINITY,
    ONE,
    ZERO,
    Array,
    Builder,
    NoKernel,
    is_constant,
)

#: The most registers that one instruction reduces. More make a tree, of which a move visits a path.
FAN_IN = 16


def _op(op: int) -> Callable[..., Any]:
    return lambda builder, *registers: builder.emit(op, *registers)


def _chained(step: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, *registers: reduce(partial(step, builder), registers)


def _sum(builder: Builder, *registers: np.ndarray) -> np.ndarray:
    if len(registers) == 2:
        return builder.add(*registers)
    return builder.reduce(ops.SUM, np.stack(np.broadcast_arrays(*registers), axis=-1))


def _extreme(op: int, of_two: int) -> Callable[..., Any]:
    def rule(builder: Builder, *registers: np.ndarray) -> np.ndarray:
        if len(registers) == 2:
            return builder.emit(of_two, *registers)
        return reduction(builder, op, np.stack(np.broadcast_arrays(*registers), axis=-1))

    return rule


_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "Absolute": _op(ops.ABSOLUTE),
    "Add": _sum,
    "And": _op(ops.AND),
    "Copy": lambda _, a: a,
    "Cos": _op(ops.COS),
    "Divide": _op(ops.DIVIDE),
    "Equal": _op(ops.EQUAL),
    "Exp": _op(ops.EXP),
    "Expit": _op(ops.EXPIT),
    "LessEqual": _op(ops.LESS_EQUAL),
    "Log": _op(ops.LOG),
    "Logical": _op(ops.OR),
    "Maximum": _op(ops.MAX_PLUS),
    "Minimum": _op(ops.MINIMUM),
    "Modulus": _op(ops.MODULUS),
    "Multiply": _op(ops.MULTIPLY),
    "NaryAdd": _sum,
    "NaryMaximum": _extreme(ops.GREATEST, ops.MAX_PLUS),
    "NaryMinimum": _extreme(ops.LEAST, ops.MINIMUM),
    "NaryMultiply": _chained(_op(ops.MULTIPLY)),
    "Negative": lambda builder, a: builder.emit(ops.SUBTRACT, ZERO, a),
    "Not": Builder.is_zero,
    "Or": _op(ops.OR),
    "Rint": _op(ops.RINT),
    "SafeDivide": _op(ops.SAFE_DIVIDE),
    "Sin": _op(ops.SIN),
    "Square": lambda builder, a: builder.emit(ops.MULTIPLY, a, a),
    "SquareRoot": _op(ops.SQUARE_ROOT),
    "Subtract": _op(ops.SUBTRACT),
    "Tanh": _op(ops.TANH),
    "Where": _op(ops.WHERE),
    "Xor": _op(ops.XOR),
}


def elementwise(builder: Builder, node: Node, *arrays: Array, rule: Any = None) -> Array:
    """Apply a rule, by default the node's own, to arrays of one shape and to single numbers."""
    assert node.shape is not None
    registers = indexing.trimmed(arrays)
    length = next((array.length for array in arrays if array.length is not None), None)
    for at, array in enumerate(arrays):
        if array.length is None and array.registers.ndim and array.registers.size == 1:
            registers[at] = array.registers.reshape(())
    result = (rule or _ELEMENTWISE[node.kind])(builder, *registers)
    if length is None and result.shape != node.shape:
        result = np.broadcast_to(result, node.shape)
    return Array(result, length)


def reduction(
    builder: Builder, op: int, rows: np.ndarray, initial: float | None = None, count: int = INFINITY
) -> np.ndarray:
    """Reduce the last axis. Sums become trees later, when they have been merged."""
    neutral = {ops.SUM: 0, ops.PRODUCT: 1, ops.GREATEST: -math.inf, ops.LEAST: math.inf}[op]
    start = builder.number(neutral if initial is None else initial)
    if op == ops.SUM and count == INFINITY and is_constant(rows):
        return builder.constant(builder.values(rows).sum(axis=-1) + builder.values(start))
    while op != ops.SUM and count == INFINITY and rows.shape[-1] > FAN_IN:
        *shape, width = rows.shape
        padding = np.full((*shape, -width % FAN_IN), builder.number(neutral))
        groups = np.append(rows, padding, axis=-1).reshape(*shape, -(-width // FAN_IN), FAN_IN)
        rows = builder.reduce(op, groups, builder.number(neutral))
    return builder.reduce(op, rows, start, count)


def along(
    builder: Builder, op: int, array: Array, axes: tuple[int, ...] = (), initial: Any = None
) -> Array:
    """Reduce some axes, or all."""
    shape = array.registers.shape
    reduced = sorted(axis % len(shape) for axis in axes) or list(range(len(shape)))
    kept = [axis for axis in range(len(shape)) if axis not in reduced]
    rows = array.registers.transpose(kept + reduced).reshape(
        *(shape[axis] for axis in kept), math.prod(shape[axis] for axis in reduced)
    )
    if array.length is None or 0 in kept:
        return Array(reduction(builder, op, rows, initial), array.length)
    count = builder.times(array.length, math.prod(shape[axis] for axis in reduced[1:]))
    return Array(reduction(builder, op, rows, initial, count))


def _reduce(op: int, builder: Builder, node: Node, array: Array) -> Array:
    return along(builder, op, array, **node.arguments)


def _quantify(op: int, builder: Builder, node: Node, array: Array) -> Array:
    truths = Array(builder.emit(ops.OR, array.registers), array.length)
    initial = node.arguments["initial"]
    return along(builder, op, truths, node.arguments["axes"], initial and 1.0)


def _mean(builder: Builder, _: Node, array: Array) -> Array:
    total = along(builder, ops.SUM, array).registers
    return Array(builder.emit(ops.SAFE_DIVIDE, total, builder.size(array)))


def _softmax(builder: Builder, _: Node, array: Array) -> Array:
    top = along(builder, ops.GREATEST, array).registers
    powers = builder.emit(ops.EXP, builder.emit(ops.SUBTRACT, array.registers, top))
    total = along(builder, ops.SUM, Array(powers, array.length)).registers
    return Array(builder.emit(ops.DIVIDE, powers, total), array.length)


def _matrix_product(builder: Builder, node: Node, left: Array, right: Array) -> Array:
    assert node.shape is not None
    x, y = indexing.trimmed((left, right))
    is_inner = left.length is not None and x.ndim == 1
    if right.length is not None and not is_inner:
        raise NoKernel
    columns = y[None] if y.ndim == 1 else y.swapaxes(-1, -2)
    rows = x[None] if x.ndim == 1 else x
    products = builder.emit(ops.MULTIPLY, rows[..., :, None, :], columns[..., None, :, :])
    count = left.length if is_inner and left.length is not None else INFINITY
    sums = reduction(builder, ops.SUM, products, count=count)
    if left.length is None or is_inner:
        return Array(sums.reshape(node.shape))
    return Array(sums.reshape(len(x), *node.shape[1:]), left.length)


def _quadratic(builder: Builder, node: Node, array: Array) -> Array:
    x, (rows, columns) = array.registers.ravel(), node.arguments["coords"]
    terms = np.append(x, builder.emit(ops.MULTIPLY, x[rows], x[columns]))
    biases = np.append(node.arguments["linear"], node.arguments["quadratic"])
    start = builder.listed(terms, biases)
    return Array(builder.append((), ops.SUM, INFINITY, ZERO, ZERO, start, terms.size))


def _spline(builder: Builder, node: Node, array: Array) -> Array:
    """By the recursion of Cox and de Boor, along a new last axis."""
    knots, x = node.arguments["t"], array.registers[..., None]
    is_past = builder.emit(ops.LESS_EQUAL, builder.constant(knots), x)
    offsets = builder.emit(ops.SUBTRACT, x, builder.constant(knots))
    basis = builder.emit(ops.SUBTRACT, is_past[..., :-1], is_past[..., 1:])
    for degree in range(1, node.arguments["k"] + 1):
        widths = builder.constant(knots[degree:] - knots[:-degree])
        scaled = builder.emit(ops.SAFE_DIVIDE, basis, widths)
        rising = builder.emit(ops.MULTIPLY, scaled[..., :-1], offsets[..., : -degree - 1])
        falling = builder.emit(ops.MULTIPLY, scaled[..., 1:], offsets[..., degree + 1 :])
        basis = builder.emit(ops.SUBTRACT, rising, falling)
    terms = builder.emit(ops.MULTIPLY, basis, builder.constant(node.arguments["c"]))
    sums = builder.reduce(ops.SUM, terms)
    return Array(sums if array.length is not None else sums.reshape(node.shape or ()), array.length)


def _accumulate(builder: Builder, node: Node, *arrays: Array) -> Array:
    """Lower all steps at once on stand-ins for the running value, and then chain them."""
    expression, initial = node.arguments["expression"], node.arguments["initial"]
    first = arrays[0].registers if initial is None else builder.constant(initial)
    arrays = arrays[initial is None :]
    operands = indexing.trimmed(arrays)
    mark, listed = builder.code.size, builder.operands.size
    stand_ins = builder.append(operands[0].shape, ops.ABSOLUTE)
    given, lowered = iter([stand_ins, *operands]), dict[int, np.ndarray]()
    for at, (step, is_needed) in enumerate(zip(expression.nodes, expression.needed(), strict=True)):
        if step.kind == "Input":
            lowered[at] = next(given)
        elif step.kind == "Constant":
            lowered[at] = builder.constant(step.arguments["array"].reshape(()))
        elif is_needed and step.kind in _ELEMENTWISE:
            lowered[at] = _ELEMENTWISE[step.kind](builder, *(lowered[i] for i in step.inputs))
        elif is_needed:
            raise NoKernel
    results = lowered[expression.objective]
    results = np.broadcast_to(first if results is stand_ins else results, stand_ins.shape)
    previous = np.append(first, results.ravel()[:-1])
    for reads in (builder.code.used[mark:, ops.A : ops.C + 1], builder.operands.used[listed:]):
        is_stand_in = (mark <= reads) & (reads < mark + stand_ins.size)
        reads[is_stand_in] = previous[reads[is_stand_in] - mark]
    return Array(results, arrays[0].length)


def uncovered(builder: Builder, node: Node, *arrays: Array) -> Array:
    """By how many elements some arrays fail to hold each of a range once."""
    counts = indexing.tally(builder, arrays, node.arguments["primary_set_size"])
    return Array(np.array(builder.total(builder.emit(ops.DEVIATION, counts, ONE))))


_RULES: dict[str, Callable[..., Array]] = {
    **dict.fromkeys(_ELEMENTWISE, elementwise),
    "AccumulateZip": _accumulate,
    "AdvancedIndexing": indexing.advanced,
    "All": partial(_quantify, ops.LEAST),
    "Any": partial(_quantify, ops.GREATEST),
    "ARange": indexing.arange,
    "ArgSort": indexing.argsort,
    "BasicIndexing": indexing.basic,
    "BroadcastTo": indexing.broadcast,
    "BSpline": _spline,
    "Concatenate": lambda _, node, *arrays: Array(
        np.concatenate([array.registers for array in arrays], node.arguments["axis"])
    ),
    "Constant": lambda builder, node: Array(builder.constant(node.arguments["array"])),
    "Extract": indexing.extract,
    "IsDisjointCover": lambda builder, *rest: Array(
        builder.is_zero(uncovered(builder, *rest).registers)
    ),
    "IsIn": indexing.is_in,
    "MatrixMultiply": _matrix_product,
    "Max": partial(_reduce, ops.GREATEST),
    "Mean": _mean,
    "Min": partial(_reduce, ops.LEAST),
    "Permutation": indexing.permutation,
    "Prod": partial(_reduce, ops.PRODUCT),
    "Put": indexing.put,
    "QuadraticModel": _quadratic,
    "Reshape": indexing.reshape,
    "Resize": indexing.resize,
    "Roll": indexing.roll,
    "Size": lambda builder, _, array: Array(np.array(builder.size(array))),
    "SoftMax": _softmax,
    "Sum": partial(_reduce, ops.SUM),
    "Transpose": lambda _, __, array: Array(array.registers.T, array.length),
}


def lower_node(builder: Builder, node: Node, inputs: list[Array]) -> Array:
    """The registers of a symbol, given those of its inputs."""
    if node.kind not in _RULES:
        raise NoKernel
    return _RULES[node.kind](builder, node, *inputs)
