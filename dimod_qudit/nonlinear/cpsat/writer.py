"""Writing CP-SAT's constraints on linear expressions, in the text format of protocol buffers."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    ZERO,
    Expression,
    combination,
    constant,
    difference,
    negation,
    total,
)
from dimod_qudit.search.exact.cpsat.linear import LARGEST

# A row of fractions is scaled by at most this.
_FINEST = 10**6


class Untranslatable(ValueError):
    """The model has no form for CP-SAT, or too large a one."""


def scaled(factor: float, value: Expression) -> Expression:
    return combination([(factor, value)])


class CpWriter:
    """Each method that returns an expression adds the variables and constraints that define it.

    Attributes:
        is_exact: Whether no fraction was rounded so far, so that a proof holds for the model.
        tables: For a variable that depends on the item in one place, that place and its values.
    """

    def __init__(self, most_terms: float, must_stop: Callable[[], bool]) -> None:
        self._must_stop = must_stop
        self.lines, self.is_exact = list[str](), True
        self.tables: dict[tuple[int, ...], tuple[Expression, list[Expression]]] = {}
        self._size, self._left, self._known = 0, most_terms, dict[Any, Any]()

    def spend(self, terms: float) -> None:
        self._left -= terms
        if self._left < 0 or self._must_stop():
            raise Untranslatable("it is too large for the time")

    def variable(self, low: float, high: float, scale: float = 1) -> Expression:
        """A multiple of ``1 / scale``."""
        if not max(-low, high) * scale <= LARGEST:
            raise Untranslatable("a value is too large")
        ends = [math.floor(low * scale + 1e-6), math.ceil(high * scale - 1e-6)]
        self.lines.append(f"variables{{domain:{ends}}}")
        self._size += 1
        return scaled(1 / scale, Expression({(self._size - 1,): 1.0}, ends[0], ends[1], 1.0))

    def add(self, kind: str, body: str, conditions: Iterable[Expression] = ()) -> None:
        """A constraint that holds if all these bits are 1."""
        bits = list(conditions)
        if all(bit.high for bit in bits):
            literals = [self._literal(bit) for bit in bits if not bit.low]
            self.spend(3 + len(body) / 12)
            self.lines.append(f"constraints{{enforcement_literal:{literals} {kind}{{{body}}}}}")

    def scale(self, values: Iterable[Expression]) -> float:
        """What makes them whole, or else nearly so."""
        values = list(values)
        if step := min(value.step for value in values):
            return 1 / step
        self.is_exact, scale = False, 1
        for number in {c for value in values for c in value.terms.values()}:
            scale = min(
                math.lcm(scale, Fraction(number).limit_denominator(_FINEST).denominator), _FINEST
            )
            if scale == _FINEST:
                break
        return scale

    def text(self, value: Expression, scale: float = 1, has_offset: bool = True) -> str:
        """The fields of a linear expression."""
        if not max(-value.low, value.high, *map(abs, value.terms.values())) * scale <= LARGEST:
            raise Untranslatable("a value is too large")
        terms = {key[0]: round(c * scale) for key, c in value.terms.items() if key}
        offset = f" offset:{round(value.terms.get((), 0) * scale)}" * has_offset
        return f"vars:{list(terms)} coeffs:{list(terms.values())}{offset}"

    def require(self, value: Expression, sense: str, conditions: Iterable[Expression] = ()) -> None:
        """``value`` stands to 0 as the ``sense`` says, which is one of <=, >, == and !=."""
        if (sense == "<=" and value.high <= 0) or (sense == ">" and value.low > 0):
            return
        scale, far = self.scale([value]), 4 * LARGEST
        side = -round(value.terms.get((), 0) * scale)
        ends = {"<=": [-far, side], ">": [side + 1, far], "==": [side, side]}
        domain = ends.get(sense, [-far, side - 1, side + 1, far])
        self.add("linear", f"{self.text(value, scale, False)} domain:{domain}", conditions)

    def at_most(self, first: Expression, second: Expression) -> Expression:
        """1 if ``first <= second``, else 0."""
        gap = difference(first, second)
        if gap.high <= 0 or gap.low > 0:
            return constant(gap.high <= 0)
        return self._once("sign", gap, lambda: self._reified(gap, "<=", ">"))

    def equal(self, first: Expression, second: Expression) -> Expression:
        """1 if they are equal, else 0."""
        gap = difference(first, second)
        if gap.is_constant or gap.low > 0 or gap.high < 0:
            return constant(gap.low == gap.high == 0)
        if gap.is_bit or scaled(-1, gap).is_bit:
            return negation(scaled(1 if gap.is_bit else -1, gap))
        return self._once("zero", gap, lambda: self._reified(gap, "==", "!="))

    def truth(self, value: Expression) -> Expression:
        """1 if it is not zero, else 0."""
        return negation(self.equal(value, ZERO))

    def choice(self, bit: Expression, chosen: Expression, other: Expression) -> Expression:
        """``chosen if bit else other``."""
        if bit.is_constant:
            return chosen if bit.low else other
        if (gap := difference(chosen, other)).is_constant:
            return total([other, scaled(gap.low, bit)])
        result = self._among([chosen, other])
        self.require(difference(result, chosen), "==", [bit])
        self.require(difference(result, other), "==", [negation(bit)])
        return result

    def product(self, first: Expression, second: Expression) -> Expression:
        for factor, other in (first, second), (second, first):
            if factor.is_constant:
                return scaled(factor.low, other)
        for factor, other in (first, second), (second, first):
            if factor.is_bit:
                return self.choice(factor, other, ZERO)
        corners = [a * b for a in (first.low, first.high) for b in (second.low, second.high)]
        scales = [self.scale([each]) for each in (first, second)]
        result = self.variable(min(corners), max(corners), math.prod(scales))
        factors = " ".join(
            self.listed("exprs", [f], s) for f, s in zip((first, second), scales, strict=True)
        )
        self.add("int_prod", f"target{{{self.text(result, math.prod(scales))}}} {factors}")
        return result

    def maximum(self, values: Sequence[Expression]) -> Expression:
        leader = max(values, key=lambda value: value.low)
        values = [leader, *(v for v in values if v is not leader and v.high > leader.low)]
        if len(values) == 1:
            return leader
        scale = self.scale(values)
        result = self.variable(leader.low, max(value.high for value in values), scale)
        parts = " ".join(f"exprs{{{self.text(value, scale)}}}" for value in values)
        self.add("lin_max", f"target{{{self.text(result, scale)}}} {parts}")
        return result

    def minimum(self, values: Sequence[Expression]) -> Expression:
        return scaled(-1, self.maximum([scaled(-1, value) for value in values]))

    def quotient(self, value: Expression, divisor: float = 1) -> Expression:
        """Rounded down. The divisor is above 0."""
        if value.step == divisor == 1:
            return value
        result = self.variable(value.low // divisor, (value.high + 1e-9) // divisor)
        self.require(difference(scaled(divisor, result), value), "<=")
        self.require(difference(scaled(divisor, total([result, ONE])), value), ">")
        return result

    def element(self, index: Expression, entry: Callable[[int], Expression]) -> Expression:
        """``entry(index)``, of a whole index."""
        if index.step != 1 or index.high - index.low > self._left:
            raise Untranslatable("an index has too many values")
        position, table = self.by_item(index)
        if position and all(each.is_constant for each in table):  # One lookup serves for two.
            index, values = position, [entry(round(each.low)) for each in table]
        else:
            values = [entry(k) for k in range(math.ceil(index.low), math.floor(index.high) + 1)]
        if len(values) == 1:
            return values[0]
        scale, result = self.scale(values), self._among(values)
        place = self.listed("linear_index", [difference(index, constant(math.ceil(index.low)))])
        target = f"linear_target{{{self.text(result, scale)}}}"
        self.add("element", f"{place} {target} {self.listed('exprs', values, scale)}")
        if index is position and not result.is_constant:
            self.tables[max(result.terms)] = position, [scaled(scale, each) for each in values]
        return result

    def by_item(self, value: Expression) -> tuple[Expression | None, list[Expression]]:
        """The one place of a list that a value depends on, and the value for each item there."""
        found = {key: self.tables.get(key) for key in value.terms if key}
        tables = {key: each for key, each in found.items() if each}
        if len(tables) < len(found) or len({id(place) for place, _ in tables.values()}) != 1:
            return None, []
        (place, first), offset = next(iter(tables.values())), constant(value.terms.get((), 0))
        self.spend(len(first) * len(tables) / 2)
        return place, [
            combination(
                [(1, offset), *((value.terms[key], each[1][k]) for key, each in tables.items())]
            )
            for k in range(len(first))
        ]

    def listed(self, field: str, values: Iterable[Expression], scale: float = 1) -> str:
        """Fields that take one variable each."""
        return " ".join(f"{field}{{{self.text(self._single(value), scale)}}}" for value in values)

    def interval(self, start: Expression, size: Expression, scale: float) -> int:
        """The number of a new interval."""
        parts = {"start": start, "end": total([start, size]), "size": size}
        self.add("interval", " ".join(self.listed(name, [v], scale) for name, v in parts.items()))
        return len(self.lines) - self._size - 1

    def _among(self, values: Sequence[Expression]) -> Expression:
        low, high = min(value.low for value in values), max(value.high for value in values)
        return self.variable(low, high, self.scale(values))

    def _single(self, value: Expression) -> Expression:
        """The same value in at most one variable."""
        if len(value.terms) - (() in value.terms) <= 1:
            return value
        return self._once("value", value, lambda: self._named(value))

    def _named(self, value: Expression) -> Expression:
        result = self._among([value])
        self.require(difference(result, value), "==")
        return result

    def _literal(self, bit: Expression) -> int:
        key = max(bit.terms)
        if bit.terms not in ({key: 1}, {key: -1, (): 1}):
            return self._literal(self._once("value", bit, lambda: self._named(bit)))
        return key[0] if len(bit.terms) == 1 else -key[0] - 1

    def _reified(self, value: Expression, sense: str, opposite: str) -> Expression:
        bit = self.variable(0, 1)
        self.require(value, sense, [bit])
        self.require(value, opposite, [negation(bit)])
        return bit

    def _once(self, kind: str, value: Expression, make: Callable[[], Expression]) -> Expression:
        if (key := (kind, frozenset(value.terms.items()))) not in self._known:
            self._known[key] = make()
        return self._known[key]
