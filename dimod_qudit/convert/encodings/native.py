"""The native encoding."""

from dimod_qudit.convert.encodings.base import Code, Encoding


class Native(Encoding):
    """One qudit with a level for each value: ``x = z``."""

    def code(self, span: int) -> Code:
        return Code([1], span + 1)
