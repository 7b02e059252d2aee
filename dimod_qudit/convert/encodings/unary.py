"""The unary encoding."""

import numpy as np

from dimod_qudit.convert.encodings.base import Code, Encoding


class Unary(Encoding):
    """``x = z0 + z1 + ...``, with one bit for each unit of the span."""

    def code(self, span: int) -> Code:
        return Code(np.ones(span, int))

    def size(self, span: int) -> tuple[int, int]:
        return span, 0
