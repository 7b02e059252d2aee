"""The binary encoding."""

from dimod_qudit.convert.encodings.base import Code, Encoding


class Binary(Encoding):
    """``x = z0 + 2 z1 + 4 z2 + ...``, the last weight trimmed so that no word passes the span."""

    def code(self, span: int) -> Code:
        return Code(binary_weights(span))


def binary_weights(span: int) -> list[int]:
    """Powers of two, then the rest of ``span``."""
    powers = [2**k for k in range(span.bit_length() - 1)]
    return [*powers, span - sum(powers)]
