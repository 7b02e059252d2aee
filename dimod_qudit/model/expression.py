"""Polynomials as users write them, with ``+``, ``*``, ``**`` and ``<=``."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, whole_number
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model.polynomial import Polynomial, check_expansion, padded
from dimod_qudit.model.quadratic import Array

MAX_DEGREE, MAX_TERMS = 16, 5_000_000

#: The coefficient of each sorted tuple of variables, which count from 1.
Terms = dict[tuple[int, ...], float]


class Domains:
    """The variables of one model, which its expressions share. They are only ever added to."""

    def __init__(self) -> None:
        self.labels: list[Hashable] = []
        self.numbers: dict[Hashable, int] = {}
        self.vartypes: list[dimod.Vartype] = []
        self.bounds: list[tuple[float, float]] = []
        self._two_valued: set[int] = set()

    def add(self, label: Hashable, vartype: dimod.Vartype, bounds: tuple[float, float]) -> None:
        """Append a variable."""
        self.numbers[label] = len(self.labels) + 1
        self.labels.append(label)
        self.vartypes.append(vartype)
        self.bounds.append(bounds)
        if vartype in (dimod.BINARY, dimod.SPIN):
            self._two_valued.add(len(self.labels))

    @contextmanager
    def all_or_none(self) -> Iterator[None]:
        """Take back the variables that a block adds, if it fails."""
        count = len(self.labels)
        try:
            yield
        except BaseException:
            while len(self.labels) > count:
                self._two_valued.discard(self.numbers.pop(self.labels.pop()))
            del self.vartypes[count:], self.bounds[count:]
            raise

    def number(self, label: Hashable) -> int:
        """The position of a variable, from 1."""
        if label not in self.numbers:
            raise ValueError(f"unknown variable {label!r}; add it with add_variable first")
        return self.numbers[label]

    def read(self, given: Any) -> Terms:
        """The terms of anything that stands for a polynomial, without zeros."""
        if isinstance(given, PolynomialExpression) and given._domains is self:
            return given._terms
        for v, vartype in _vartypes(given):  # Its squares were reduced by its own types.
            if vartype is not (own := self.vartypes[self.number(v) - 1]):
                raise ValueError(
                    f"variable {v!r} is {own.name} in this model, not {vartype.name}; take it from "
                    "the model's symbols()"
                )
        if isinstance(given, Mapping):
            check_size(len(given))
        number, terms = self.numbers.__getitem__, Terms()
        for term, bias in _items(given):
            if type(term) is not tuple and not isinstance(term, tuple | frozenset | list):
                raise TypeError(f"each term must be a tuple of labels, such as ({term!r},)")
            try:
                key = self.reduced(sorted(map(number, term)))
            except KeyError as error:
                self.number(error.args[0])
            if not (type(bias) is float and bias - bias == 0):  # the usual case, quickly
                bias = finite_number(f"the bias of {tuple(term)!r}", bias)
            if bias:
                terms[key] = terms.get(key, 0.0) + bias
                if len(terms) > MAX_TERMS:
                    check_size(len(terms))
        return _without_zeros(terms)

    def check_power(self, terms: Terms, exponent: int) -> None:
        """Refuse a power that is plainly past a limit, before it is multiplied out."""
        seen, apart, wide, degree = set[int](), 0, 0, 0
        for key in filter(None, terms):
            degree = max(degree, own := sum(i not in self._two_valued for i in key))
            if seen.isdisjoint(key):  # Each choice among such terms has a product of its own.
                seen.update(key)
                apart, wide = apart + 1, wide + bool(own)
        if degree * exponent > MAX_DEGREE:
            raise _too_high("the power", degree * exponent)
        check_size(math.comb(apart, min(exponent, apart // 2)))
        check_size(math.comb(max(wide + exponent - 1, 0), exponent))

    def reduced(self, factors: list[int]) -> tuple[int, ...]:
        """Sorted factors, in which a bit's square is the bit and a spin's is 1."""
        if self._two_valued and len(set(factors)) < len(factors):
            given, factors = factors, []
            for i in given:
                if not factors or factors[-1] != i or i not in self._two_valued:
                    factors.append(i)
                elif self.vartypes[i - 1] is dimod.SPIN:
                    factors.pop()
        if len(factors) > MAX_DEGREE:
            names = ", ".join(repr(self.labels[i - 1]) for i in factors[:3])
            raise _too_high(f"the term ({names}, ...)", len(factors))
        return tuple(factors)


def _elementwise(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Let the other operand be an array, which gives an array of expressions."""

    def operate(self: Any, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return np.frompyfunc(partial(operation, self), 1, 1)(other)
        return operation(self, other)

    return operate


class PolynomialExpression:
    """A polynomial in the variables of one :class:`PolynomialModel`. It never changes.

    It adds to and multiplies with numbers, arrays, other expressions and dimod's symbols of the
    model's variables. A comparison gives what :meth:`PolynomialModel.add_constraint` takes.
    """

    __slots__ = "_domains", "_sum"
    __array_priority__ = 100  # NumPy then leaves the operation to this class.

    def __init__(self, domains: Domains, terms: Terms) -> None:
        self._domains = domains
        # The merged terms, the addends that wait as a linked list, and how many terms those have.
        self._sum: tuple[Terms, Any, int] = terms, None, 0

    def __repr__(self) -> str:
        return f"PolynomialExpression({self.terms!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return PolynomialExpression, (self._domains, self._terms)

    def __deepcopy__(self, memo: dict[int, Any]) -> PolynomialExpression:
        # It leaves its model only for that model's copy. dimod.quicksum copies its first addend.
        return PolynomialExpression(memo.get(id(self._domains), self._domains), self._terms)

    @property
    def terms(self) -> dict[tuple[Hashable, ...], float]:
        """The coefficient of each tuple of labels, in a new dict. The constant's tuple is empty."""
        labels = self._domains.labels
        return {tuple(labels[i - 1] for i in key): bias for key, bias in self._terms.items()}

    @property
    def degree(self) -> int:
        """The most factors in a term."""
        return max(map(len, self._terms), default=0)

    def energies(self, samples_like: Any) -> Array:
        """The value at each sample, which needs only the variables that occur."""
        return self._energies(*positioned(samples_like))

    def energy(self, sample: Any) -> float:
        """The value at one sample."""
        return float(self.energies(sample).item())

    @_elementwise
    def __add__(self, other: Any) -> PolynomialExpression:
        # Addends wait until they outnumber the merged terms, so a long sum takes linear time.
        (terms, waiting, count), more = self._sum, self._domains.read(other)
        total = self._with(terms)
        total._sum = terms, (more, waiting), count + len(more) + 1
        return total if count + len(more) < len(terms) else self._with(total._terms)

    @_elementwise
    def __mul__(self, other: Any) -> PolynomialExpression:
        ours, theirs = self._terms, self._domains.read(other)
        check_expansion(count := len(ours) * len(theirs))
        if count > MAX_TERMS and set().union(*ours).isdisjoint(set().union(*theirs)):
            check_size(count)  # No two products are alike.
        terms, reduced = Terms(), self._domains.reduced
        for left, a in ours.items():
            for right, b in theirs.items():
                key = reduced(sorted(left + right))
                terms[key] = terms.get(key, 0.0) + a * b
            check_size(len(terms))
        return self._with(_without_zeros(terms))

    def __pow__(self, exponent: int) -> PolynomialExpression:
        exponent = whole_number("the exponent", exponent, 0, 4 * MAX_DEGREE)
        self._domains.check_power(self._terms, exponent)
        result = self._with({(): 1.0})
        for _ in range(exponent):
            check_size(len(result._terms) * len(self._terms) // MAX_DEGREE)
            result *= self
        return result

    def __pos__(self) -> PolynomialExpression:
        return self

    def __neg__(self) -> PolynomialExpression:
        return self / -1

    @_elementwise
    def __sub__(self, other: Any) -> PolynomialExpression:
        return self + -self._with(self._domains.read(other))

    def __rsub__(self, other: Any) -> PolynomialExpression:
        return -self + other

    @_elementwise
    def __truediv__(self, divisor: float) -> PolynomialExpression:
        divisor = finite_number("the divisor", divisor)
        return self._with(_without_zeros({k: bias / divisor for k, bias in self._terms.items()}))

    __radd__, __rmul__ = __add__, __mul__

    @_elementwise
    def __le__(self, other: Any) -> dimod.sym.Le:
        return dimod.sym.Le(*self._sides(other))

    @_elementwise
    def __ge__(self, other: Any) -> dimod.sym.Ge:
        return dimod.sym.Ge(*self._sides(other))

    @_elementwise
    def __eq__(self, other: Any) -> dimod.sym.Eq:
        if isinstance(other, Real | PolynomialExpression | Mapping) or is_quadratic_model(other):
            return dimod.sym.Eq(*self._sides(other))
        return NotImplemented

    __hash__ = None  # type: ignore[assignment]

    @property
    def _terms(self) -> Terms:
        """Without zeros. Expressions share such dicts, so none may be changed."""
        terms, waiting, _ = self._sum
        if waiting:
            addends = []
            while waiting:
                more, waiting = waiting
                addends.append(more)
            self._sum = _merged([terms, *reversed(addends)]), None, 0
        return self._sum[0]

    def _sides(self, other: Any) -> tuple[PolynomialExpression, Any]:
        return (self, other) if isinstance(other, Real) else (self - other, 0)

    def _with(self, terms: Terms) -> PolynomialExpression:
        return PolynomialExpression(self._domains, terms)

    def _polynomial(self) -> Polynomial:
        values = np.fromiter(self._terms.values(), float, len(self._terms))
        return Polynomial(padded(list(self._terms)), values, len(self._domains.labels))

    def _energies(self, samples: Array, position: Mapping[Hashable, int]) -> Array:
        """In a time that does not grow with the variables that it lacks."""
        if not len(samples):
            return np.empty(0)
        whole = self._polynomial()
        used = np.union1d(0, whole.indices)
        try:
            columns = [position[self._domains.labels[i - 1]] for i in used[1:].tolist()]
        except KeyError as error:
            raise ValueError(f"the sample has no value for variable {error.args[0]!r}") from None
        own = Polynomial(np.searchsorted(used, whole.indices), whole.values, len(columns))
        return own.energies(samples[:, columns])


def positioned(samples_like: Any) -> tuple[Array, dict[Hashable, int]]:
    """The samples as an array, and the column of each label."""
    samples, labels = dimod.as_samples(samples_like)
    return samples, {label: i for i, label in enumerate(labels)}


def _merged(addends: list[Terms]) -> Terms:
    terms = dict(addends[0])
    for more in addends[1:]:
        for key, bias in more.items():
            terms[key] = terms.get(key, 0.0) + bias
    check_size(len(terms := _without_zeros(terms)))
    return terms


def _without_zeros(terms: Terms) -> Terms:
    return terms if all(terms.values()) else {key: bias for key, bias in terms.items() if bias}


def check_size(count: int) -> None:
    """Refuse a model of so many terms."""
    if count > MAX_TERMS:
        raise SizeLimitError(
            f"the polynomial has over {MAX_TERMS:,} terms, which is the limit; leave out the "
            "smallest, or name a long sum with a variable of its own"
        )


def _too_high(subject: str, degree: int) -> SizeLimitError:
    return SizeLimitError(
        f"{subject} has degree {degree}, past the limit of {MAX_DEGREE}; name a part of the "
        "product with a variable of its own"
    )


def is_quadratic_model(given: Any) -> bool:
    """Whether it is one of dimod's symbols, models or views of a CQM."""
    return hasattr(given, "iter_quadratic") and hasattr(given, "offset")


def _vartypes(given: Any) -> Iterable[tuple[Hashable, dimod.Vartype]]:
    """The variables of what has types of its own."""
    if isinstance(given, PolynomialExpression):
        domains = given._domains
        return [
            (domains.labels[i - 1], domains.vartypes[i - 1]) for i in set().union(*given._terms)
        ]
    if isinstance(given, dimod.BinaryQuadraticModel):
        return [(v, given.vartype) for v in given.variables]
    return [(v, given.vartype(v)) for v in given.variables] if is_quadratic_model(given) else ()


def _items(given: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(given, Real):
        return [((), given)]
    if isinstance(given, PolynomialExpression | Mapping):
        return (given if isinstance(given, Mapping) else given.terms).items()
    if is_quadratic_model(given):
        given = [*given.linear.items(), *given.iter_quadratic(), (given.offset,)]
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise TypeError(
            "a polynomial must be an expression or a mapping from tuples of labels to biases, not "
            f"a {type(given).__name__}"
        )
    return map(_item, given)


def _item(term: Any) -> tuple[Any, Any]:
    if not isinstance(term, tuple | list | np.ndarray) or not len(term):
        raise TypeError(f"each term must be a tuple of labels and then a bias, not {term!r:.60}")
    return tuple(term[:-1]), term[-1]
