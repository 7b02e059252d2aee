"""Ways to spell a bounded integer in digits."""

import re
from typing import Any

from dimod_qudit.convert.encodings.arithmetic import Arithmetic
from dimod_qudit.convert.encodings.base import Code, Encoding
from dimod_qudit.convert.encodings.binary import Binary
from dimod_qudit.convert.encodings.bounded_coefficient import BoundedCoefficient
from dimod_qudit.convert.encodings.domain_wall import DomainWall
from dimod_qudit.convert.encodings.mixed_radix import FewestLevels, Radix
from dimod_qudit.convert.encodings.native import Native
from dimod_qudit.convert.encodings.one_hot import OneHot
from dimod_qudit.convert.encodings.unary import Unary

__all__ = [
    "Arithmetic",
    "Binary",
    "BoundedCoefficient",
    "Code",
    "DomainWall",
    "Encoding",
    "FewestLevels",
    "Native",
    "OneHot",
    "Radix",
    "Unary",
]

_BITS: dict[str, Encoding] = {
    "binary": Binary(),
    "unary": Unary(),
    "one-hot": OneHot(),
    "domain-wall": DomainWall(),
    "arithmetic": Arithmetic(),
    "bounded-coefficient": BoundedCoefficient(),
}
_QUDITS: dict[str, Encoding] = {
    "native": Native(),
    "radix-4": Radix(4),
    "fewest-levels": FewestLevels(),
}
QUBO_ENCODINGS, QUIO_ENCODINGS = tuple(_BITS), tuple(_QUDITS)


def as_encoding(encoding: Any) -> Encoding:
    """The encoding of a name; an :class:`Encoding` is returned as it is."""
    if isinstance(encoding, Encoding):
        return encoding
    if isinstance(encoding, str):
        if named := (_BITS | _QUDITS).get(encoding):
            return named
        if match := re.fullmatch(r"(radix|bounded-coefficient)-([0-9]+)", encoding):
            return (Radix if match[1] == "radix" else BoundedCoefficient)(int(match[2]))
    raise (ValueError if isinstance(encoding, str) else TypeError)(
        f"unknown encoding {encoding!r}; use {', '.join(_BITS)} or bounded-coefficient-CAP, "
        "for a QUIO also native, radix-LEVELS or fewest-levels, or an instance of Encoding"
    )
