"""Sixteen 16-bit integers as one value, which LLVM maps to the vector registers of any host.

Numba vectorizes only innermost loops, so a sum over neighbours would pass through memory at each
term. Each operation here is a NumPy function, which says what it does and runs under
``NUMBA_DISABLE_JIT``, and a few vector instructions that kernels use in its place.

A variable's bits in all replicas are one 16-bit word, so that a large model stays in the cache.
Sums wrap around.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from dimod_qudit.model.quadratic import Array
from dimod_qudit.search.compile.jit import extending, intrinsic, types

LANES = 16

#: Each lane's bit in a word.
MASKS = (1 << np.arange(LANES)).astype(np.uint16)

_BITS, _WORDS, _LONGS = (ir.VectorType(ir.IntType(width), LANES) for width in (1, 16, 32))


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("dimod_qudit.lanes")


@extending.register_model(_Vector)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORDS)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_WORDS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _LONGS(None))


def _broadcast(_: Any, value: Any) -> Any:
    return _Vector()(types.int16), lambda _, builder, __, values: _spread(builder, *values)


@intrinsic(_broadcast)
def broadcast(value: int) -> Array:
    """``value`` in every lane."""
    return np.full(LANES, value, np.int16)


def _add_where(_: Any, sums: Any, term: Any, word: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        mask = builder.sext(builder.bitcast(values[2], _BITS), _WORDS)
        return builder.add(values[0], builder.and_(_spread(builder, values[1]), mask))

    return sums(sums, types.int16, types.uint16), emit


@intrinsic(_add_where)
def add_where(sums: Array, term: int, word: int) -> Array:
    """``sums``, plus ``term`` in the lanes whose bit is set."""
    return sums + (word & MASKS > 0) * np.int16(term)


def _draw(_: Any, table: Any, start: Any, scale: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), _WORDS.as_pointer())
        drawn = builder.load(address, align=2)
        factors = (builder.zext(v, _LONGS) for v in (drawn, _spread(builder, values[2])))
        return builder.trunc(builder.lshr(builder.mul(*factors), _LONGS([16] * LANES)), _WORDS)

    return _Vector()(table, types.intp, types.uint16), emit


@intrinsic(_draw)
def draw(table: Array, start: int, scale: int) -> Array:
    """Entries of ``table`` times ``scale / 2**16``."""
    return (table[start : start + LANES].astype(np.int64) * int(scale) >> 16).astype(np.int16)


def _flips(_: Any, slopes: Any, limits: Any, word: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        mask = builder.sext(builder.bitcast(values[2], _BITS), _WORDS)
        costs = builder.sub(builder.xor(values[0], mask), mask)
        return builder.bitcast(builder.icmp_signed("<", costs, values[1]), ir.IntType(LANES))

    return types.uint16(slopes, limits, types.uint16), emit


@intrinsic(_flips)
def flips(slopes: Array, limits: Array, word: int) -> int:
    """The word of the bits whose flips cost less than their limits."""
    return int(MASKS @ (np.where(word & MASKS, -slopes, slopes) < limits))
