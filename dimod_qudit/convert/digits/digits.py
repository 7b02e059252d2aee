"""The affine map from digits to integers, which is all that an encoding leaves behind."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dimod_qudit.convert.encodings import Code
from dimod_qudit.model.quadratic import Array, Quadratic


@dataclass(frozen=True, eq=False)
class Digits:
    """The digits of each integer in turn, then a bit for each product of two bits.

    Attributes:
        codes: The distinct codes.
        strict: For each code, whether it has invalid words.
        code_of: For each integer, the index of its code.
        pairs: The pairs of integers whose products the rows hold.
    """

    codes: list[Code]
    strict: list[bool]
    code_of: Array
    pairs: Array

    @classmethod
    def of(cls, codes: list[Code], pairs: Array) -> Digits:
        """From a code for each integer."""
        index = {code: i for i, code in enumerate(dict.fromkeys(codes))}
        strict = [code.penalty is not None for code in index]
        return cls(list(index), strict, np.array([index[code] for code in codes], int), pairs)

    @cached_property
    def starts(self) -> Array:
        """Where each integer's digits begin, and where the last ones end."""
        lengths = np.array([len(code) for code in self.codes], int)
        return np.r_[0, np.cumsum(lengths[self.code_of])].astype(np.int32)

    @cached_property
    def levels(self) -> Array:
        """The number of values of each digit, product bits included."""
        return np.r_[self._each("levels"), np.full(len(self.factors), 2)]

    @property
    def factors(self) -> Array:
        """For each product bit, the two digits that it stands for."""
        return self._products[0]

    @cached_property
    def expansion(self) -> sp.csr_array:
        """The matrix ``E`` that takes digits to the integers, followed by their products."""
        columns = np.arange(self.starts[-1], dtype=np.int32)
        shape = len(self.code_of), len(self.levels)
        own = sp.csr_array((self._each("weights") * 1.0, columns, self.starts), shape)
        return sp.vstack([own, self._products[1]], format="csr") if len(self.pairs) else own

    def spell(self, integers: Array) -> Array:
        """The digits of one point."""
        digits = np.zeros(len(self.levels), np.int64)
        for code, members, places in self._groups():
            digits[places] = code.words(integers[members])
        digits[self.starts[-1] :] = digits[self.factors].prod(axis=1)
        return digits

    def is_valid(self, digits: Array, span: Array) -> Array:
        """For each row of ``digits``, whether all its words are valid."""
        valid = np.ones(len(digits), bool)
        for strict, (code, members, places) in zip(self.strict, self._groups(), strict=True):
            if strict:
                words = digits[:, places].astype(np.int64)
                values = np.minimum(words @ code.weights, span[members])
                valid &= (words == code.words(values)).all(axis=(1, 2))
        return valid

    @property
    def heaviest(self) -> Array:
        """For each integer, the value of the word in which all digits are 1."""
        return np.array([code.weights.sum() for code in self.codes])[self.code_of]

    def overshoots(self, spans: Array) -> Array:
        """For each integer, its code's ``overshoot``, or else that of its heaviest word."""
        known = np.array([code.overshoot for code in self.codes], float)[self.code_of]
        worst = np.maximum(self.heaviest / np.maximum(spans, 1) - 1, 0)
        return np.where(np.isnan(known), worst, known)

    def penalty(self, validity_weights: Array, product_weight: float) -> Quadratic:
        """Zero if all words are valid and all product bits right, and positive otherwise."""
        linear, offset = np.zeros(len(self.levels)), 0.0
        # Rosenberg's u v - 2 u p - 2 v p + 3 p is 0 if p = u v, and at least 1 if not.
        (u, v), p = self.factors.T, np.arange(self.starts[-1], len(linear), dtype=np.int32)
        linear[p] = 3 * product_weight
        biases = np.repeat(np.array([1.0, -2, -2]) * product_weight, len(p))
        terms = [(np.r_[u, p, p], np.r_[v, u, v], biases)]
        for code, members, places in self._groups():
            if code.penalty is not None:
                weights, (u, v, bias) = validity_weights[members, None], code.penalty.terms()
                linear[places] += weights * code.penalty.linear
                offset += weights.sum() * code.penalty.offset
                terms.append((places[:, u].ravel(), places[:, v].ravel(), (weights * bias).ravel()))
        u, v, biases = map(np.concatenate, zip(*terms, strict=True))
        return Quadratic.from_terms(linear, u, v, biases, offset)

    def _groups(self) -> list[tuple[Code, Array, Array]]:
        """Each code with the integers that use it, and the places of their digits."""
        order = np.argsort(self.code_of, kind="stable")
        ends = np.searchsorted(self.code_of[order], np.arange(len(self.codes) + 1))
        groups = []
        for i, code in enumerate(self.codes):
            members = order[ends[i] : ends[i + 1]]
            places = self.starts[members, None] + np.arange(len(code), dtype=np.int32)
            groups.append((code, members, places))
        return groups

    def _each(self, name: str) -> Array:
        values = np.empty(self.starts[-1], np.int64)
        for code, _, places in self._groups():
            values[places] = getattr(code, name)
        return values

    @cached_property
    def _products(self) -> tuple[Array, sp.csr_array]:
        """``x y`` is the sum over pairs of their bits, of which a bit and itself is that bit."""
        (x, y), lengths, weights = self.pairs.T, np.diff(self.starts), self._each("weights")
        counts = lengths[x] * lengths[y]
        pair = np.repeat(np.arange(len(x), dtype=np.int32), counts)
        place = np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts, counts)
        u, v = np.array(np.divmod(place, lengths[y][pair])) + self.starts[self.pairs[pair].T]
        bias = 1.0 * weights[u] * weights[v] * (1 + ((x == y)[pair] & (u != v)))
        kept = (u >= v) & (bias > 0)
        pair, u, v, bias = pair[kept], u[kept], v[kept], bias[kept]
        column = np.where(u == v, u, self.starts[-1] + np.cumsum(u != v) - 1).astype(np.int32)
        factors = np.column_stack([u, v])[u != v].astype(np.int32)
        return factors, sp.csr_array((bias, (pair, column)), (len(x), len(weights) + len(factors)))
