"""The interface that every encoding implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp

from dimod_qudit._checks import finite_number
from dimod_qudit.model.quadratic import Array, Quadratic

_MOST_BITS_ENUMERATED = 12


class Code:
    """How digits ``z`` spell the integers from 0 to a span: the value is ``weights @ z``.

    Args:
        weights: A whole number of at least 0 for each digit.
        levels: How many values each digit takes; one number, or one for each digit.
        penalty: For a code of bits that has invalid words, ``(linear, matrix, offset)`` such
            that ``z @ matrix @ z + linear @ z + offset`` is 0 on the words of :meth:`words` and
            at least 1 on all others.
        overshoot: A bound on ``(value / span - 1) / sqrt(penalty)`` over invalid words. The
            default assumes the worst, and so gives a larger penalty weight.
    """

    def __init__(
        self, weights: Any, levels: Any = 2, penalty: Any = None, overshoot: float | None = None
    ) -> None:
        self.weights = _whole_numbers("weights", weights, least=0)
        self.levels = np.broadcast_to(_whole_numbers("levels", levels, least=2), self.weights.shape)
        if overshoot is not None and finite_number("overshoot", overshoot) < 0:
            raise ValueError(f"overshoot must be at least 0, not {overshoot!r}")
        self.overshoot = overshoot
        self.penalty: Quadratic | None = None
        if penalty is not None:
            linear, terms = np.asarray(penalty[0], float), sp.coo_array(penalty[1])
            self.penalty = Quadratic.from_terms(
                linear, terms.row, terms.col, terms.data, penalty[2]
            )

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        return f"Code(weights={self.weights.tolist()}, levels={self.levels.tolist()})"

    def words(self, values: Any) -> Array:
        """A word for each value, along a new last axis.

        The heaviest digit is filled first, and the earliest among equals. A digit of weight 0
        is set for the value 0.
        """
        values = np.asarray(values, np.int64)
        words, rest = np.zeros((*values.shape, len(self)), np.int64), values
        for k in np.argsort(-self.weights, kind="stable").tolist():
            weight = self.weights[k]
            words[..., k] = (
                np.minimum(rest // weight, self.levels[k] - 1) if weight else values == 0
            )
            rest = rest - weight * words[..., k]
        return words

    def fault(self, span: int) -> str | None:
        """Why this is no code for 0 to ``span``, or None if it is one."""
        if self.penalty is not None:
            return self._penalty_fault(self.penalty, span)
        order = np.argsort(self.weights)
        reach = np.cumsum(np.r_[0, (self.weights * (self.levels - 1))[order]])
        if reach[-1] != span:
            return f"its largest word has the value {reach[-1]}"
        for missed in reach[:-1][self.weights[order] > reach[:-1] + 1][:1]:
            return f"no word has the value {missed + 1}"
        return None

    def _penalty_fault(self, penalty: Quadratic, span: int) -> str | None:
        if (self.levels != 2).any() or len(penalty.linear) != len(self):
            return "a penalty needs digits of two levels, and a linear bias for each"
        # A long code is checked on a few of its valid words, and a short one on all words.
        few = np.linspace(0, span, 8).round()
        words = self.words(few)
        is_complete = (words @ self.weights == few).all()
        if is_short := len(self) <= _MOST_BITS_ENUMERATED:
            words = np.arange(2 ** len(self))[:, None] >> np.arange(len(self)) & 1
        values, prices = words @ self.weights, penalty.energies(words)
        valid = (values <= span) & (words == self.words(values)).all(axis=1)
        if not is_complete or (is_short and valid.sum() != span + 1):
            return "filling the heaviest digit first does not reach every value"
        if prices[valid].any() or not (prices[~valid] >= 1).all():
            return "its penalty must be 0 on the words of Code.words and at least 1 on all others"
        needed = ((values / span - 1)[~valid] / np.sqrt(prices[~valid])).max(initial=0)
        if self.overshoot is not None and self.overshoot < needed - 1e-12:
            return f"its overshoot must be at least {needed:g}"
        return None


class Encoding(ABC):
    """A rule that gives each range of integers a :class:`Code`.

    Examples:
        >>> class HalfAndOnes(Encoding):
        ...     def code(self, span):
        ...         return Code([span - span // 2, *[1] * (span // 2)])
        >>> HalfAndOnes().code(5)
        Code(weights=[3, 1, 1], levels=[2, 2, 2])
    """

    @abstractmethod
    def code(self, span: int) -> Code:
        """The code for 0 to ``span``, which is at least 2."""

    def size(self, span: int) -> tuple[int, int]:
        """The digits and the penalty's terms of that code.

        Override it where a code can be too long to build just for counting.
        """
        code = self.code(span)
        if not isinstance(code, Code):
            raise TypeError(f"{self!r}.code must return a Code, not a {type(code).__name__}")
        return len(code), 0 if code.penalty is None else code.penalty.matrix.nnz

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({arguments})"


def _whole_numbers(name: str, given: Any, least: int) -> Array:
    values = np.atleast_1d(given)
    if values.ndim > 1 or (values < least).any() or (values % 1 != 0).any():
        raise ValueError(f"{name} must be whole numbers of at least {least}, not {given!r}")
    return values.astype(np.int64)
