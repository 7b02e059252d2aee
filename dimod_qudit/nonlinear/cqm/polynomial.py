"""Polynomials of degree two at most in integer variables, with what is known of their values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Terms = dict[tuple[int, ...], float]

# Sums of multiples of a power of two are exact in floating point; those of 0.1 are not.
_FINEST = 2**16


class NotQuadratic(ValueError):
    """Why a symbol has no exact quadratic form."""


@dataclass(slots=True, eq=False)
class Expression:
    """One element of an array. It is never changed once it is made.

    Attributes:
        terms: The coefficient of each sorted tuple of variables.
        low, high: Bounds on its value.
        step: A power of two, 1 at most, of which its value is a multiple; 0 if there is none.
        cases: If known, each value that it takes, with a polynomial that is 1 just then, else 0.
    """

    terms: Terms
    low: float
    high: float
    step: float
    cases: "dict[float, Expression] | None" = None

    @property
    def is_constant(self) -> bool:
        return self.low == self.high

    @property
    def is_bit(self) -> bool:
        return self.low >= 0 and self.high <= 1 and self.step == 1

    @property
    def degree(self) -> int:
        return max(map(len, self.terms), default=0)

    def within(self, low: float, high: float, step: float = 0) -> "Expression":
        """The same, with more that is known of its value."""
        low, high = max(self.low, low), min(self.high, high)
        if low >= high:
            return constant(low)
        return Expression(self.terms, low, high, max(self.step, step), self.cases)

    def at(self, point: Sequence[float]) -> float:
        return sum(c * math.prod(point[v] for v in key) for key, c in self.terms.items())


def constant(value: float) -> Expression:
    value = float(value)
    if not math.isfinite(value):
        raise NotQuadratic(f"it can be {value}")
    return Expression({(): value} if value else {}, value, value, _step(value))


def combination(parts: Iterable[tuple[float, Expression]]) -> Expression:
    """The sum of each polynomial times its factor."""
    terms: Terms = {}
    low, high, step = 0.0, 0.0, 1.0
    for factor, part in parts:
        if not factor:
            continue
        for key, coefficient in part.terms.items():
            terms[key] = terms.get(key, 0.0) + factor * coefficient
        low += factor * (part.low if factor > 0 else part.high)
        high += factor * (part.high if factor > 0 else part.low)
        step = min(step, part.step * _step(factor))
    terms = {key: coefficient for key, coefficient in terms.items() if coefficient}
    if len(terms) == (() in terms):
        return constant(terms.get((), 0))
    return Expression(terms, low, high, step * (step * _FINEST >= 1))


def total(parts: Iterable[Expression]) -> Expression:
    return combination((1.0, part) for part in parts)


def difference(first: Expression, second: Expression) -> Expression:
    return combination([(1.0, first), (-1.0, second)])


def negation(bit: Expression) -> Expression:
    return difference(ONE, bit)


def from_cases(pairs: Iterable[tuple[float, Expression]]) -> Expression:
    """What has each value when its indicator is 1. Exactly one of the indicators is."""
    grouped: dict[float, list[Expression]] = {}
    for value, indicator in pairs:
        grouped.setdefault(constant(value).low, []).append(indicator)
    if len(grouped) == 1:
        return constant(*grouped)
    cases = {
        value: group[0] if len(group) == 1 else total(group).within(0, 1)
        for value, group in grouped.items()
    }
    result = combination(cases.items()).within(min(cases), max(cases))
    if not result.is_constant:
        result.cases = cases
    return result


def expanded(first: Expression, second: Expression, is_bit: Sequence[bool]) -> Expression:
    """The product of two linear polynomials."""
    terms: Terms = {}
    for left, a in first.terms.items():
        for right, b in second.terms.items():
            if left == right and left and is_bit[left[0]]:
                key = left
            else:
                key = left + right if left <= right else right + left
            terms[key] = terms.get(key, 0.0) + a * b
    corners = [a * b for a in (first.low, first.high) for b in (second.low, second.high)]
    low = max(min(corners), 0) if first is second else min(corners)
    step = first.step * second.step
    terms = {key: coefficient for key, coefficient in terms.items() if coefficient}
    if len(terms) == (() in terms):
        return constant(terms.get((), 0))
    return Expression(terms, low, max(corners), step * (step * _FINEST >= 1))


def _step(value: float) -> float:
    if value % 1 == 0:
        return 1.0
    denominator = value.as_integer_ratio()[1]
    return 1 / denominator if denominator <= _FINEST else 0.0


ZERO, ONE = constant(0), constant(1)
