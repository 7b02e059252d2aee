"""The arithmetic-progression encoding."""

import math

from dimod_qudit.convert.encodings.base import Code, Encoding


class Arithmetic(Encoding):
    """``x = z0 + 2 z1 + 3 z2 + ...``, the last weight trimmed so that no word passes the span."""

    def code(self, span: int) -> Code:
        count, _ = self.size(span)
        return Code([*range(1, count), span - math.comb(count, 2)])

    def size(self, span: int) -> tuple[int, int]:
        return (math.isqrt(8 * span) + 1) // 2, 0
