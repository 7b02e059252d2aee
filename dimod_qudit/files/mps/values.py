"""What MPS sections share: numbers, named sets of limits, and the errors of an entry."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Generic, TypeVar

from dimod_qudit.exceptions import FileFormatError

Key = TypeVar("Key", bound=Hashable)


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
        if math.isnan(value := _parsed(field)):
            raise not_finite(field)
        self[field] = value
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


def not_finite(field: str) -> FileFormatError:
    return FileFormatError(f"{field[:40]!r} is not a finite number such as -1.5; correct it")


def unlisted(name: str, section: str) -> FileFormatError:
    return FileFormatError(f"{name[:40]!r} is not listed under {section}; add or correct it")


def misfit(fields: list[str], section: str) -> FileFormatError:
    """The error for a line that has no place in the open section."""
    entry = " ".join(fields)[:60]
    if not section:
        return FileFormatError(
            f"an MPS file starts with NAME or ROWS, not {entry!r}; check that it is in MPS format "
            "and that comments start with an asterisk"
        )
    return FileFormatError(
        f"{entry!r} is neither an entry of {section} nor a supported section; correct it, or copy "
        "the file again if it is truncated"
    )
