"""The CQM under construction, and the auxiliary variables that keep it quadratic.

Every auxiliary variable is tied to its definition from both sides. So each feasible sample, not
only an optimal one, has the energy of its state.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import dimod

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.nonlinear.cqm.polynomial import (
    ONE,
    ZERO,
    Expression,
    NotQuadratic,
    combination,
    constant,
    difference,
    expanded,
    from_cases,
    negation,
    total,
)

Definition = Callable[[Sequence[float]], float]

# Solvers accept a miss of a millionth of a row's size, which must stay below half a step.
WIDEST = 2**18
_CODES = 12
SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


class Allowance(NamedTuple):
    """The most auxiliary variables, and the most terms that are worked through.

    With ``reals``, a linear program may become variables. Only a sample in which those are at
    their best then has the energy of its state.
    """

    auxiliaries: int = 10_000
    terms: int = 10_000_000
    reals: bool = False


class Row(NamedTuple):
    """``left`` stands to 0 as ``sense`` says."""

    label: str
    left: Expression
    sense: str
    is_discrete: bool


class Formulation:
    """Variables and rows, and the operations on polynomials that may add to them.

    Attributes:
        labels, bounds: Of each variable.
        definitions: The value of each auxiliary variable, from those before it.
        reals: The continuous variables, which count as no auxiliaries.
        subject: What the next rows are named after.
        work: The terms so far.
    """

    def __init__(self, allowance: Allowance) -> None:
        self.labels: list[str] = []
        self.bounds: list[tuple[float, float]] = []
        self.definitions: dict[int, Definition] = {}
        self.rows: list[Row] = []
        self.subject, self.work = "", 0
        self.reals, self.allowance = set[int](), allowance
        self._is_bit: list[bool] = []
        self._known: dict[Any, Any] = {}

    def foresee(self, terms: float) -> None:
        """Refuse work past the allowance, before it is done."""
        if self.work + terms > self.allowance.terms:
            raise SizeLimitError(f"it would take more than {self.allowance.terms:,} terms")

    def spend(self, terms: int) -> None:
        self.foresee(terms)
        self.work += terms

    def variable(self, label: str, low: float, high: float) -> Expression:
        """A new integer."""
        number = len(self.labels)
        self.labels.append(label)
        self.bounds.append((low, high))
        self._is_bit.append((low, high) == (0, 1))
        return constant(low) if low == high else Expression({(number,): 1.0}, low, high, 1.0)

    def real(self, low: float, high: float) -> Expression:
        """A new continuous variable. A search sets its value, so any will do as its definition."""
        if low >= high:
            return constant(low)
        number = len(self.labels)
        self.reals.add(number)
        self.definitions[number] = lambda at: min(max(0, low), high)
        return Expression(self.variable(f"real{number}", low, high).terms, low, high, 0.0)

    def require(self, left: Expression, sense: str, is_discrete: bool = False) -> None:
        """Add a row, unless the bounds already keep it."""
        if not (SENSES[sense](left.low, 0) and SENSES[sense](left.high, 0)):
            self.spend(len(left.terms))
            self.rows.append(Row(f"{self.subject}_{len(self.rows)}", left, sense, is_discrete))

    def one_of(self, bits: Iterable[Expression], is_discrete: bool = False) -> None:
        self.require(difference(total(bits), ONE), "==", is_discrete)

    def sum(self, parts: Iterable[tuple[float, Expression]]) -> Expression:
        """The sum of each polynomial times its factor."""
        parts = list(parts)
        self.spend(sum(len(part.terms) for _, part in parts))
        return combination(parts)

    def product(self, first: Expression, second: Expression) -> Expression:
        for factor, other in (first, second), (second, first):
            if factor.is_constant:
                return other if factor.low == 1 else self.sum([(factor.low, other)])
        if first is second and first.is_bit:
            return first
        left = self._linear(first)
        right = left if first is second else self._linear(second)
        self.spend(len(left.terms) * len(right.terms))
        return expanded(left, right, self._is_bit)

    def choice(self, bit: Expression, chosen: Expression, other: Expression) -> Expression:
        """``chosen if bit else other``."""
        if bit.is_constant:
            return chosen if bit.low else other
        if chosen.is_constant and other.is_constant:
            return from_cases([(chosen.low, bit), (other.low, negation(bit))])
        change = self.product(bit, difference(chosen, other))
        return _one_among(self.sum([(1.0, other), (1.0, change)]), [chosen, other])

    def tabulated(self, function: Callable[[float], float], value: Expression) -> Expression:
        """Any function of something whose cases are known."""
        cases = self.cases(value)
        self.spend(sum(len(indicator.terms) for indicator in cases.values()))
        return from_cases((float(function(case)), bit) for case, bit in cases.items())

    def cases(self, value: Expression) -> dict[float, Expression]:
        """An indicator of each value, through new bits if need be."""
        if value.is_constant:
            return {value.low: ONE}
        if value.cases is not None:
            return value.cases
        if value.is_bit:
            return {0.0: negation(value), 1.0: value}
        return self._once("cases", value, self._one_hot)

    def entry(self, table: Any, indices: Sequence[Expression]) -> Expression:
        """``table[indices]``, of an array of polynomials."""
        if not indices:
            return table
        last, rest = len(table) - 1, indices[1:]
        # An index leaves its range only where it stands for an element that is absent.
        pairs = [
            (self.entry(table[int(min(max(case, -len(table)), last))], rest), bit)
            for case, bit in self.cases(indices[0]).items()
        ]
        if len(pairs) == 1:
            return pairs[0][0]
        if all(value.is_constant for value, _ in pairs):
            self.spend(len(pairs))
            return from_cases((value.low, bit) for value, bit in pairs)
        picked = self.sum((1.0, self.product(bit, value)) for value, bit in pairs)
        return _one_among(picked, [value for value, _ in pairs])

    def at_most(self, first: Expression, second: Expression) -> Expression:
        """1 if ``first <= second``, else 0."""
        if first.high <= second.low or first.low > second.high:
            return constant(first.high <= second.low)
        if second.is_constant and self._has_cases(first):
            return self.tabulated(lambda case: case <= second.low, first)
        if first.is_constant and self._has_cases(second):
            return self.tabulated(lambda case: first.low <= case, second)
        if second.is_constant and first.step:
            second = constant(math.floor(second.low / first.step) * first.step)
        elif first.is_constant and second.step:
            first = constant(math.ceil(first.low / second.step) * second.step)
        if not first.step or not second.step:
            raise NotQuadratic(
                "it compares sums of fractions, so rounding can decide it; scale them to integers"
            )
        return self._once("sign", difference(first, second), self._is_not_positive)

    def equal(self, first: Expression, second: Expression) -> Expression:
        """1 if they are equal, else 0."""
        if first.cases is not None and second.cases is not None:
            shared = [case for case in first.cases if case in second.cases]
            both = (self.product(first.cases[case], second.cases[case]) for case in shared)
            return total(both).within(0, 1)
        for value, other in (first, second), (second, first):
            if other.is_constant and self._is_code(value):
                return self.cases(value).get(other.low, ZERO)
        sides = self.at_most(first, second), self.at_most(second, first)
        return difference(total(sides), ONE).within(0, 1)

    def truth(self, value: Expression) -> Expression:
        """1 if it is not zero, else 0."""
        if value.is_bit:
            return value
        if value.is_constant or value.cases is not None:
            return self.tabulated(bool, value)
        return negation(self.equal(value, ZERO))

    def any(self, bits: Sequence[Expression]) -> Expression:
        bits = [bit for bit in bits if bit.high]
        if len(bits) == 2:
            return difference(total(bits), self.product(*bits)).within(0, 1)
        return self.truth(total(bits))

    def all(self, bits: Sequence[Expression]) -> Expression:
        return negation(self.any([negation(bit) for bit in bits]))

    def maximum(self, values: Sequence[Expression]) -> Expression:
        leader = max(values, key=lambda value: value.low)
        values = [leader, *(v for v in values if v is not leader and v.high > leader.low)]
        if len(values) == 1:
            return leader
        if all(value.is_bit for value in values):
            return self.any(values)
        low, high = leader.low, max(value.high for value in values)
        picks = self._largest(values)
        step = min(value.step for value in values)
        if high - min(value.low for value in values) <= step * WIDEST:
            # An integer for the result keeps a linear model linear.
            result = self._multiple(low, high, step, lambda at: max(v.at(at) for v in values))
            for pick, value in zip(picks, values, strict=True):
                self.require(difference(value, result), "<=")
                self._require_if(pick, difference(result, value))
            return result
        products = [self.product(pick, value) for pick, value in zip(picks, values, strict=True)]
        result = total(products)
        for value in values:
            self.require(difference(value, result), "<=")
        return result.within(low, high, step)

    def cqm(self, objective: Expression) -> dimod.ConstrainedQuadraticModel:
        labels, cqm = self.labels, dimod.ConstrainedQuadraticModel()
        for v, (low, high) in enumerate(self.bounds):
            kind = "REAL" if v in self.reals else "BINARY" if self._is_bit[v] else "INTEGER"
            cqm.add_variable(
                kind, labels[v], lower_bound=max(low, -1e30), upper_bound=min(high, 1e30)
            )

        def terms(value: Expression) -> list[tuple[Any, ...]]:
            return [(*[labels[v] for v in key], c) for key, c in value.terms.items() if key]

        cqm.set_objective([*terms(objective), (objective.terms.get((), 0.0),)])
        for label, left, sense, is_discrete in self.rows:
            offset = left.terms.get((), 0.0)
            # dimod's tolerance grows with the right side, and must stay below a step.
            kept = offset if abs(offset) > WIDEST * left.step > 0 else 0.0
            cqm.add_constraint_from_iterable([*terms(left), (kept,)], sense, kept - offset, label)
            cqm.constraints[label].lhs.mark_discrete(is_discrete)
        return cqm

    def _is_code(self, value: Expression) -> bool:
        """Whether it is one variable of a few values, each of which is worth a bit."""
        return (
            len(value.terms) == value.degree == value.step == 1 and value.high - value.low < _CODES
        )

    def _has_cases(self, value: Expression) -> bool:
        key = "cases", frozenset(value.terms.items())
        return key in self._known and len(self._known[key]) <= _CODES

    def _once(self, kind: str, value: Expression, make: Callable[[Expression], Any]) -> Any:
        if (key := (kind, frozenset(value.terms.items()))) not in self._known:
            self._known[key] = make(value)
        return self._known[key]

    def _auxiliary(self, low: float, high: float, definition: Definition) -> Expression:
        if len(self.definitions) - len(self.reals) >= self.allowance.auxiliaries:
            raise SizeLimitError(
                f"it would take more than {self.allowance.auxiliaries:,} auxiliary variables"
            )
        self.definitions[len(self.labels)] = definition
        return self.variable(f"aux{len(self.definitions) - 1}", low, high)

    def _multiple(self, low: float, high: float, step: float, value: Definition) -> Expression:
        """A new multiple of ``step``."""
        _check_width(high - low, step)
        ends = math.ceil(low / step), math.floor(high / step)
        return combination([(step, self._auxiliary(*ends, lambda at: value(at) / step))])

    def _require_if(self, bit: Expression, left: Expression) -> None:
        """``left <= 0`` wherever the bit is 1, by a big-M row."""
        if left.high > 0:
            _check_width(left.high, left.step)
            self.require(combination([(1.0, left), (-left.high, negation(bit))]), "<=")

    def _is_not_positive(self, value: Expression) -> Expression:
        if value.is_constant:
            return constant(value.low <= 0)
        bit = self._auxiliary(0, 1, lambda at: value.at(at) <= 0)
        self._require_if(bit, value)
        self._require_if(negation(bit), difference(constant(value.step), value))
        return bit

    def _largest(self, values: Sequence[Expression]) -> list[Expression]:
        """Bits of which one is set, meant for the largest value."""
        if len(values) == 2:
            bit = self._auxiliary(0, 1, lambda at: values[0].at(at) >= values[1].at(at))
            return [bit, negation(bit)]
        memo: list[Any] = [None, 0]  # the point, and its largest value's place

        def place(at: Sequence[float]) -> int:
            if memo[0] is not at:
                memo[:] = at, max(range(len(values)), key=lambda k: values[k].at(at))
            return memo[1]

        return self._indicators(range(len(values)), place)

    def _one_hot(self, value: Expression) -> dict[float, Expression]:
        if not value.step:
            raise NotQuadratic("it takes a sum of fractions; scale them to integers")
        _check_width(value.high - value.low, value.step)
        first, last = math.ceil(value.low / value.step), math.floor(value.high / value.step)
        values = [k * value.step for k in range(first, last + 1)]
        cases = dict(zip(values, self._indicators(values, value.at), strict=True))
        self.require(difference(combination(cases.items()), value), "==")
        return cases

    def _indicators(self, values: Iterable[float], definition: Definition) -> list[Expression]:
        def indicator(value: float) -> Expression:
            return self._auxiliary(0, 1, lambda at: definition(at) == value)

        bits = list(map(indicator, values))
        self.one_of(bits, is_discrete=True)
        return bits

    def _linear(self, value: Expression) -> Expression:
        """The same value without products."""
        if value.degree < 2:
            return value
        products = [key for key in value.terms if len(key) == 2]
        if len(products) > 1 and 0 < value.high - value.low <= value.step * WIDEST:
            return self._once("value", value, self._named)
        rest = {key: c for key, c in value.terms.items() if len(key) < 2}
        parts = [(value.terms[key], self._monomial(*key)) for key in products]
        terms = combination([(1.0, Expression(rest, -math.inf, math.inf, 0)), *parts]).terms
        return Expression(terms, value.low, value.high, value.step)

    def _named(self, value: Expression) -> Expression:
        result = self._multiple(value.low, value.high, value.step, value.at)
        self.require(difference(value, result), "==")
        return result

    def _monomial(self, u: int, v: int) -> Expression:
        first, second = (Expression({(w,): 1.0}, *self.bounds[w], 1.0) for w in (u, v))

        def both(value: Expression) -> Expression:
            bit = self._auxiliary(0, 1, value.at)
            self.require(difference(bit, first), "<=")
            self.require(difference(bit, second), "<=")
            self.require(difference(total([first, second]), total([bit, ONE])), "<=")
            return bit

        value = expanded(first, first if u == v else second, self._is_bit)
        return self._once("value", value, both if first.is_bit and second.is_bit else self._named)


def _one_among(result: Expression, values: Sequence[Expression]) -> Expression:
    """What is known of a result that always equals one of the values."""
    low, high = min(value.low for value in values), max(value.high for value in values)
    return result.within(low, high, min(value.step for value in values))


def _check_width(width: float, step: float) -> None:
    if width > WIDEST * (step or 1):
        raise NotQuadratic(
            f"its terms span {width / (step or 1):.3g} steps, and at most {WIDEST:,} are exact; "
            "give the integers tighter bounds"
        )
