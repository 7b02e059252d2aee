"""Collects instructions, a whole array of them at a time.

An array of the model is an array of register numbers, so slicing, reshaping, broadcasting and
joining cost no instruction. A negative number ``r`` stands for the constant at ``~r``.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dimod_qudit.nonlinear.graph import check_elements
from dimod_qudit.nonlinear.lowering import ops

#: The most numbers in a model's constants.
MAX_CONSTANTS = 100_000_000

ZERO, ONE, INFINITY = ~0, ~1, ~2


class NoKernel(Exception):
    """The library has to evaluate this symbol."""


@dataclass(slots=True)
class Array:
    """Registers in the shape of a symbol.

    An array of changing size is padded to its greatest size, and the register ``length`` says
    how much of the first axis counts. The padding may hold anything.
    """

    registers: np.ndarray
    length: int | None = None
    #: Where its elements stand among the constants, once it has been looked up in.
    table: int | None = None
    #: The ARRAY or STORE that stands for it, once it has been loaded from.
    token: int | None = None
    #: The matrix, the axis and the index of which it is a choice of rows or columns.
    origin: "tuple[Array, int, Array] | None" = None


class Growing:
    """An array that is appended to."""

    def __init__(self, dtype: type, *shape: int) -> None:
        self.data: np.ndarray = np.zeros((64, *shape), dtype)
        self.size = 0

    def extend(self, count: int) -> int:
        """Add zeros, and return where they start."""
        start, self.size = self.size, self.size + count
        if self.size > len(self.data):
            grown = np.zeros((self.size * 3 // 2, *self.data.shape[1:]), self.data.dtype)
            grown[:start] = self.data[:start]
            self.data = grown
        return start

    @property
    def used(self) -> np.ndarray:
        """A view, which holds until the next extension."""
        return self.data[: self.size]


class Builder:
    """The instructions, their lists and the constants so far."""

    def __init__(self) -> None:
        self.code = Growing(np.int32, 6)
        self.operands, self.coefficients = Growing(np.int32), Growing(np.float64)
        self.constants = Growing(np.float64)
        #: Registers that do not start at zero, with their values.
        self.initial: list[tuple[Any, Any]] = []
        #: The number of elements of the table that starts at each position.
        self.table_sizes: dict[int, int] = {}
        self._known: dict[Any, int] = {}
        for value in (0, 1, math.inf):
            self.number(value)

    def number(self, value: float) -> int:
        """The register of a constant."""
        if value not in self._known:
            at = self.constants.extend(1)
            self.constants.data[at], self._known[value] = value, ~at
        return self._known[value]

    def constant(self, values: Any) -> np.ndarray:
        """The registers of an array of constants."""
        values = np.asarray(values)
        if values.size == 1:
            return np.full(values.shape, self.number(float(values.item())), np.int32)
        check_elements(self.constants.size + values.size, MAX_CONSTANTS)
        at = self.constants.extend(values.size)
        self.constants.used[at:] = values.ravel()
        return np.arange(~at, ~at - values.size, -1, dtype=np.int32).reshape(values.shape)

    def values(self, constants: Any) -> Any:
        """The numbers in registers that are constant."""
        return self.constants.data[~constants]

    def inputs(self, shape: tuple[int, ...], op: int = ops.INPUT) -> np.ndarray:
        """New registers that are set from outside."""
        return self.append(shape, op)

    def append(
        self,
        shape: tuple[int, ...],
        op: int,
        a: Any = ZERO,
        b: Any = ZERO,
        c: Any = ZERO,
        p: Any = 0,
        q: Any = 0,
    ) -> np.ndarray:
        """New instructions in a shape, to which their columns are broadcast."""
        count = math.prod(shape)
        check_elements(self.code.size + self.operands.size + count)
        at = self.code.extend(count)
        rows = self.code.used[at:].reshape(*shape, 6)
        for column, values in enumerate((op, a, b, c, p, q)):
            rows[..., column] = values
        return np.arange(at, at + count, dtype=np.int32).reshape(shape)

    def emit(
        self, op: int, a: Any, b: Any = ZERO, c: Any = ZERO, p: Any = 0, q: int = 0
    ) -> np.ndarray:
        """Apply an instruction to each element. Constants are folded, and scalars made once."""
        together = np.broadcast(a, b, c, p)
        if together.size == 1:
            key = (op, *map(int, next(together)), q)
            if key not in self._known:
                self._known[key] = self._scalar(key)
            return np.full(together.shape, self._known[key], np.int32)
        if op in ops.FOLDED and all(map(is_constant, (a, b, c))):
            check_elements(together.size, MAX_CONSTANTS)
            return self.constant(np.broadcast_to(self._fold(op, a, b, c), together.shape))
        return self.append(together.shape, op, a, b, c, p, q)

    def _scalar(self, row: tuple[int, ...]) -> int:
        if row[0] in ops.FOLDED and max(row[1:4]) < 0:
            return self.number(float(self._fold(*row[:4])))
        check_elements(self.code.size + self.operands.size + 1)
        at = self.code.extend(1)
        self.code.data[at] = row
        return at

    def _fold(self, op: int, *constants: Any) -> Any:
        with np.errstate(all="ignore"):
            return ops.FOLDED[op](*map(self.values, constants))

    def add(self, a: Any, b: Any) -> np.ndarray:
        """``a + b``."""
        return self.emit(ops.MAX_PLUS, a, a, b)

    def is_zero(self, a: Any) -> np.ndarray:
        """``not a``."""
        return self.emit(ops.EQUAL, a, ZERO)

    def listed(self, registers: np.ndarray, coefficients: Any = 1.0) -> int:
        """Add registers to the operands, and return where they start."""
        check_elements(self.code.size + self.operands.size + registers.size)
        at = self.operands.extend(registers.size)
        self.coefficients.extend(registers.size)
        self.operands.used[at:], self.coefficients.used[at:] = registers.ravel(), coefficients
        return at

    def reduce(
        self, op: int, registers: np.ndarray, initial: Any = ZERO, count: Any = INFINITY
    ) -> np.ndarray:
        """Reduce the first ``count`` registers along the last axis."""
        *shape, width = registers.shape
        starts = self.listed(registers) + width * np.arange(math.prod(shape)).reshape(shape)
        return self.append(tuple(shape), op, count, initial, ZERO, starts, width)

    def total(self, registers: Any) -> int:
        """The sum of all."""
        return int(self.reduce(ops.SUM, np.ravel(np.asarray(registers, np.int32))))

    def token(self, registers: np.ndarray) -> int:
        """An ARRAY of these registers."""
        return int(self.reduce(ops.ARRAY, registers.ravel()))

    def parts(self, head: Any, count: int) -> np.ndarray:
        """The registers that the latest instruction writes."""
        return self.append((count,), ops.PART, head)

    def size(self, array: Array) -> int:
        """The register of an array's number of elements."""
        if array.length is None:
            return self.number(array.registers.size)
        return self.times(array.length, math.prod(array.registers.shape[1:]))

    def times(self, register: int, factor: float) -> int:
        """A multiple of one register."""
        if factor == 1:
            return register
        return int(self.emit(ops.MULTIPLY, register, self.number(factor)))

    def masked(self, array: Array, padding: int) -> np.ndarray:
        """An array's registers in a row, with a known value in the padding."""
        flat = array.registers.ravel()
        if array.length is None:
            return flat
        beyond = self.emit(ops.LESS_EQUAL, self.size(array), self.constant(np.arange(flat.size)))
        return self.emit(ops.WHERE, beyond, padding, flat)


def is_constant(registers: Any) -> bool:
    """Whether none of the registers depends on the state."""
    return bool(np.max(registers, initial=-1) < 0)
