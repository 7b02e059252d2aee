"""Polynomials as users write them, with ``+``, ``*``, ``**`` and ``<=``."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, whole_number
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model import bridge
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

    def number(self, label: Hashable) -> int:
        """The position of a variable, from 1."""
        if label not in self.numbers:
            raise ValueError(f"unknown variable {label!r}; add it with add_variable first")
        return self.numbers[label]

    def read(self, given: Any) -> Terms:
        """The terms of anything that stands for a polynomial, in a new dict."""
        if isinstance(given, PolynomialExpression) and given._domains is self:
            return dict(given._terms)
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
        return terms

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
            raise SizeLimitError(
                f"the term ({names}, ...) has degree {len(factors)}, past the limit of "
                f"{MAX_DEGREE}; name a part of the product with a variable of its own"
            )
        return tuple(factors)


class PolynomialExpression:
    """A polynomial in the variables of one :class:`PolynomialModel`. It never changes.

    It adds to and multiplies with numbers, other expressions and dimod's symbols. A comparison
    gives what :meth:`PolynomialModel.add_constraint` takes.
    """

    __slots__ = "_domains", "_terms"
    __array_priority__ = 100  # NumPy's scalars then leave the operation to this class.

    def __init__(self, domains: Domains, terms: Terms) -> None:
        self._domains, self._terms = domains, terms

    def __repr__(self) -> str:
        return f"PolynomialExpression({self.terms!r})"

    @property
    def terms(self) -> dict[tuple[Hashable, ...], float]:
        """The coefficient of each tuple of labels, in a new dict. The constant's tuple is empty."""
        label = [None, *self._domains.labels].__getitem__
        return {tuple(map(label, key)): bias for key, bias in self._terms.items() if bias}

    @property
    def degree(self) -> int:
        """The most factors in a term."""
        return max((len(key) for key, bias in self._terms.items() if bias), default=0)

    def energies(self, samples_like: Any) -> Array:
        """The value at each sample, which needs only the variables that occur."""
        polynomial = self._polynomial()
        used = polynomial.used()
        labels = [self._domains.labels[i] for i in np.flatnonzero(used).tolist()]
        return polynomial.restricted(used).energies(bridge.sample_columns(samples_like, labels))

    def energy(self, sample: Any) -> float:
        """The value at one sample."""
        return float(self.energies(sample).item())

    def __add__(self, other: Any) -> PolynomialExpression:
        return self._with(added(dict(self._terms), self._domains.read(other)))

    def __mul__(self, other: Any) -> PolynomialExpression:
        theirs, terms, reduced = self._domains.read(other), Terms(), self._domains.reduced
        check_expansion(len(self._terms) * len(theirs))
        for left, a in self._terms.items():
            for right, b in theirs.items():
                key = reduced(sorted(left + right))
                terms[key] = terms.get(key, 0.0) + a * b
            check_size(len(terms))
        return self._with(terms)

    def __pow__(self, exponent: int) -> PolynomialExpression:
        result = self._with({(): 1.0})
        for _ in range(whole_number("the exponent", exponent, 0, 4 * MAX_DEGREE)):
            check_size(len(result._terms) * len(self._terms) // MAX_DEGREE)
            result *= self
        return result

    def __neg__(self) -> PolynomialExpression:
        return self * -1

    def __sub__(self, other: Any) -> PolynomialExpression:
        return self + -self._with(self._domains.read(other))

    def __rsub__(self, other: Any) -> PolynomialExpression:
        return -self + other

    def __truediv__(self, divisor: float) -> PolynomialExpression:
        return self * (1 / finite_number("the divisor", divisor))

    __radd__, __rmul__ = __add__, __mul__

    def __le__(self, other: Any) -> dimod.sym.Le:
        return dimod.sym.Le(*self._sides(other))

    def __ge__(self, other: Any) -> dimod.sym.Ge:
        return dimod.sym.Ge(*self._sides(other))

    def __eq__(self, other: Any) -> dimod.sym.Eq:
        return dimod.sym.Eq(*self._sides(other))

    __hash__ = None  # type: ignore[assignment]

    def _sides(self, other: Any) -> tuple[PolynomialExpression, Any]:
        return (self, other) if isinstance(other, Real) else (self - other, 0)

    def _with(self, terms: Terms) -> PolynomialExpression:
        return PolynomialExpression(self._domains, terms)

    def _polynomial(self) -> Polynomial:
        values = np.fromiter(self._terms.values(), float, len(self._terms))
        size = len(self._domains.labels)
        return Polynomial(padded(list(self._terms)), values, size).part(values != 0)


def added(terms: Terms, more: Terms) -> Terms:
    """Add to ``terms``, in place."""
    for key, bias in more.items():
        terms[key] = terms.get(key, 0.0) + bias
    check_size(len(terms))
    return terms


def check_size(count: int) -> None:
    """Refuse a model of so many terms."""
    if count > MAX_TERMS:
        raise SizeLimitError(
            f"the polynomial has over {MAX_TERMS:,} terms, which is the limit; leave out the "
            "smallest, or name a long sum with a variable of its own"
        )


def is_quadratic_model(given: Any) -> bool:
    """Whether it is one of dimod's symbols, models or views of a CQM."""
    return hasattr(given, "iter_quadratic") and hasattr(given, "offset")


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
    return ((tuple(term[:-1]), term[-1]) for term in given)
