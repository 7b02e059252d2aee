"""The bounded-coefficient encoding."""

import math

import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit.convert.encodings.base import Code, Encoding
from dimod_qudit.convert.encodings.binary import binary_weights


class BoundedCoefficient(Encoding):
    """``x = z0 + 2 z1 + 4 z2 + ... + cap z[k] + cap z[k + 1] + ...``: binary up to a cap.

    Args:
        cap: The largest weight; by default the square root of the span, rounded up.
    """

    def __init__(self, cap: int | None = None) -> None:
        self.cap = None if cap is None else whole_number("cap", cap)

    def code(self, span: int) -> Code:
        head, cap, repeats, rest = self._parts(span)
        return Code(np.r_[head, np.full(repeats, cap), np.full(int(rest > 0), rest)])

    def size(self, span: int) -> tuple[int, int]:
        head, _, repeats, rest = self._parts(span)
        return len(head) + repeats + (rest > 0), 0

    def _parts(self, span: int) -> tuple[list[int], int, int, int]:
        cap = min(self.cap or math.isqrt(span - 1) + 1, span)
        head = binary_weights(min(span, 2 ** cap.bit_length() - 1))
        return head, cap, *divmod(span - sum(head), cap)
