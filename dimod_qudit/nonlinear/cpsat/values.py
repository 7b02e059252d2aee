"""The value of each register of a tape, as a linear expression of CP-SAT's variables."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy.special import expit

from dimod_qudit.nonlinear.cpsat.writer import CpWriter, Untranslatable, scaled
from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    ZERO,
    Expression,
    combination,
    constant,
    difference,
    total,
)
from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.tape import Tape

_FUNCTIONS: dict[int, Callable[[float], float]] = {
    ops.RINT: np.rint,
    ops.SQUARE_ROOT: np.sqrt,
    ops.EXP: np.exp,
    ops.EXPIT: expit,
    ops.LOG: np.log,
    ops.SIN: np.sin,
    ops.COS: np.cos,
    ops.TANH: np.tanh,
}


class Values:
    """Only the registers that are asked for get variables. Parameters count as 0."""

    def __init__(self, tape: Tape, cp: CpWriter, inputs: list[Expression]) -> None:
        self.tape, self.code, self._cp = tape, tape.code.tolist(), cp
        self._known, self._orders = dict(enumerate(inputs)), dict[int, list[Expression]]()

    def __getitem__(self, register: int) -> Expression:
        waiting = [register]
        while waiting:  # A chain may be too long for recursion.
            if (at := waiting[-1]) in self._known:
                waiting.pop()
            elif missing := [each for each in self._reads(at) if each not in self._known]:
                waiting += missing
            else:
                self._cp.spend(3)
                self._known[at] = self._value(at)
        return self._known[register]

    def operands(self, at: int) -> list[int]:
        """The list of a register that has one."""
        *_, start, count = self.code[at]
        return self.tape.operands[start : start + count].tolist()

    def finite(self, registers: list[int]) -> list[int]:
        """Without the infinite constants that stand for no limit, or fill up a list."""
        return [each for each in registers if math.isfinite(self.tape.initial[each])]

    def is_number(self, at: int) -> bool:
        """Whether a register is a constant."""
        return bool(at < self.tape.blocks[0] and self.tape.sources[at] < 0)

    def count(self, at: int) -> Expression:
        """How many of a list's operands take part."""
        _, a, *_, count = self.code[at]
        return constant(min(self.tape.initial[a], count)) if self.is_number(a) else self[a]

    def _reads(self, at: int) -> list[int]:
        op, a, b, c, *_ = self.code[at]
        if at < self.tape.blocks[0]:
            return []
        return self.finite([a, b, c, *(self.operands(at) if op in ops.WITH_LIST else ())])

    def _value(self, at: int) -> Expression:
        cp, (op, *given, start, stride) = self._cp, self.code[at]
        if at < self.tape.blocks[0]:
            return constant(self.tape.initial[at])
        if op in (ops.ARRAY, ops.STORE, ops.SORT, ops.SCATTER):
            return ZERO  # These only stand for arrays.
        if op in ops.WITH_LIST:
            return self._reduced(at)
        if op == ops.CLIP:
            top = [self[each] for each in self.finite(given[2:])]
            return cp.minimum([cp.maximum([total([self[given[0]], self[given[1]]]), ZERO]), *top])
        a, b, c = (self[each] for each in given)
        match op:
            case ops.MAX_PLUS:
                return total([cp.maximum([a, b]), c])
            case ops.LOOKUP:
                table, index = self.tape.constants, combination([(stride, a), (1, b)])
                return cp.element(index, lambda k: constant(table[_within(start + k, len(table))]))
            case ops.SUBTRACT:
                return difference(a, b)
            case ops.MULTIPLY:
                return cp.product(a, b)
            case ops.DIVIDE | ops.SAFE_DIVIDE:
                return cp.product(a, self._mapped(lambda x: 1 / x if x else 0, b))
            case ops.MODULUS if b.is_constant and b.low > 0:
                return difference(a, scaled(b.low, cp.quotient(a, b.low))).within(0, b.low)
            case ops.MINIMUM:
                return cp.minimum([a, b])
            case ops.EQUAL:
                return cp.equal(a, b)
            case ops.LESS_EQUAL:
                return cp.at_most(a, b)
            case ops.AND | ops.OR:
                return (cp.minimum if op == ops.AND else cp.maximum)([cp.truth(a), cp.truth(b)])
            case ops.XOR:
                return cp.truth(difference(cp.truth(a), cp.truth(b)))
            case ops.WHERE:
                return cp.choice(cp.truth(a), b, c)
            case ops.EXCESS:
                return cp.maximum([difference(a, b), ZERO])
            case ops.DEVIATION | ops.ABSOLUTE:
                return cp.maximum([difference(a, b), difference(b, a)]).within(0, math.inf)
            case ops.FLOOR:
                return cp.quotient(a)
            case ops.LOAD:
                return self._loaded(a, given[1])
            case ops.COUNT:
                items = enumerate(self.operands(given[1]))
                return total(cp.product(self.is_in(k, c), cp.equal(self[i], a)) for k, i in items)
            case ops.PART:
                return self._part(given[0], at - given[0] - 1)
            case _ if op in _FUNCTIONS:
                return self._mapped(_FUNCTIONS[op], a)
        raise Untranslatable("a symbol has no form for CP-SAT")

    def _mapped(self, function: Callable[[float], float], value: Expression) -> Expression:
        if value.is_constant:
            return constant(function(value.low))
        if not value.step:
            raise Untranslatable("it takes a function of a sum of fractions")
        index = scaled(1 / value.step, value).within(-math.inf, math.inf, 1)
        return self._cp.element(index, lambda k: constant(function(k * value.step)))

    def is_in(self, position: int, count: Expression) -> Expression:
        """1 if a position is among the first ``count``, else 0."""
        return self._cp.at_most(constant(position + 1), count)

    def _reduced(self, at: int) -> Expression:
        cp, (op, _, first, _, start, size), count = self._cp, self.code[at], self.count(at)
        if op == ops.PAIRS:
            raise Untranslatable("a quadratic assignment is beyond CP-SAT")
        operands = self.operands(at)
        items = [self[each] for each in (self.finite(operands) if op > ops.PRODUCT else operands)]
        given = [self[each] for each in self.finite([first])]
        if count.low < size:
            ends = [end for each in items + given for end in (each.low, each.high)]
            neutral = {ops.SUM: 0, ops.PRODUCT: 1, ops.GREATEST: min(ends)}.get(op, max(ends))
            items = [
                cp.choice(self.is_in(k, count), item, constant(neutral))
                for k, item in enumerate(items)
            ]
        cp.spend(sum(len(item.terms) for item in items) / 4)
        if op == ops.SUM:
            weights = self.tape.coefficients[start : start + size].tolist()
            return total([*given, combination(zip(weights, items, strict=True))])
        if op == ops.PRODUCT:
            return reduce(cp.product, given + items, ONE)
        return (cp.maximum if op == ops.GREATEST else cp.minimum)(given + items)

    def _loaded(self, index: Expression, array: int) -> Expression:
        cp, stores = self._cp, []
        while self.code[array][0] == ops.STORE:
            *store, array = self.code[array][1:4]
            stores.append(store)
        items = self.operands(array)
        value = cp.element(index, lambda k: self[items[_within(k, len(items))]])
        for place, stored in reversed(stores):
            value = cp.choice(cp.equal(index, self[place]), self[stored], value)
        return value

    def _part(self, head: int, position: int) -> Expression:
        cp, (op, where, what, array, adds, _) = self._cp, self.code[head]
        if op == ops.SORT:
            if head not in self._orders:
                self._orders[head] = self._order(head)
            return self._orders[head][position]
        value = self[self.operands(array)[position]]
        for index, new in zip(self.operands(where), self.operands(what), strict=True):
            is_here = cp.equal(self[index], constant(position))
            cp.spend(2)
            value = (
                total([value, cp.product(is_here, self[new])])
                if adds
                else cp.choice(is_here, self[new], value)
            )
        return value

    def _order(self, head: int) -> list[Expression]:
        """The stable order, in which the keys rise strictly once each has its position added."""
        cp, count, keys = self._cp, self.count(head), [self[each] for each in self.operands(head)]
        last, unit = constant(max(key.high for key in keys) + 1), len(keys) * cp.scale(keys)
        keys = [
            combination([(unit, cp.choice(self.is_in(k, count), key, last)), (k, ONE)])
            for k, key in enumerate(keys)
        ]
        order = [cp.variable(0, len(keys) - 1) for _ in keys]
        ranked = [cp.element(each, keys.__getitem__) for each in order]
        for earlier, later in pairwise(ranked):
            cp.require(difference(later, earlier), ">")
        return order


def _within(position: int, size: int) -> int:
    """As the kernels do with a position that padding gives."""
    return position if 0 <= position < size else 0
