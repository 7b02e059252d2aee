"""The numbers of an MPS file, and the named sets in which it gives limits."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Generic, TypeVar

from dimod_qudit.exceptions import FileFormatError

Key = TypeVar("Key", bound=Hashable)


def number(field: str, finite: bool = False) -> float:
    """The value of a field."""
    value = _parsed(field)
    if math.isnan(value) or (finite and math.isinf(value)):
        raise FileFormatError(f"{field[:40]!r} is not a finite number such as -1.5; correct it")
    return value


def is_number(field: str) -> bool:
    """Whether a field has a value."""
    return not math.isnan(_parsed(field))


def _parsed(field: str) -> float:
    try:
        return float(field.upper().replace("D", "E"))  # Fortran writes 1.5D+2
    except ValueError:
        return math.nan


class Numbers(dict[str, float]):
    """The values of fields, remembered because most files use few."""

    def __missing__(self, field: str) -> float:
        if len(self) > 2**12:
            self.clear()
        value = self[field] = number(field)
        return value


class Sets(Generic[Key]):
    """The sets of an RHS, RANGES or BOUNDS section, by name."""

    def __init__(self) -> None:
        self.named: dict[str, dict[Key, float]] = defaultdict(dict)

    def merged(self, doubts: list[str]) -> dict[Key, float]:
        """A set that restates an earlier entry is an alternative, which the format leaves out."""
        merged: dict[Key, float] = {}
        for name, entries in self.named.items():
            if merged.keys().isdisjoint(entries.keys()):
                merged |= entries
            else:
                doubts.append(
                    f"the set {name[:40]!r} restates entries of an earlier one, so it is ignored; "
                    "to use it, put it first"
                )
        return merged
