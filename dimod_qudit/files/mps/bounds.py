"""The BOUNDS section, and the domain that each MPS column ends up with."""

import math
from collections.abc import Iterable

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.logic.semicontinuous import Semicontinuous
from dimod_qudit.files.mps.values import Numbers, Sets, is_number
from dimod_qudit.files.rows import INFINITE

# What each kind of entry sets. None stands for the entry's value.
_KINDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "UP": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "LI": {"lower": None, "integer": 1},
    "UI": {"upper": None, "integer": 1},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "SC": {"upper": None, "semicontinuous": 1},
    "SI": {"upper": None, "semicontinuous": 1, "integer": 1},
    "BV": {"binary": 1},  # not bounds of 0 and 1, since Gurobi writes it beside a binary's FX
}
_WITHOUT_VALUE = ("MI", "PL", "FR", "BV")


class Bounds:
    """The entries so far, beside the columns so far."""

    def __init__(self, columns: dict[str, int]) -> None:
        self._columns = columns
        self._sets: Sets[tuple[str, str]] = Sets()

    def add(self, lines: Iterable[list[str]], numbers: Numbers) -> None:
        for fields in lines:
            kind = fields[0].upper()
            if kind in _KINDS and kind not in _WITHOUT_VALUE and len(fields) == 4:
                _, set_name, column, value = fields
            else:
                set_name, column, value = self._padded(kind, fields[1:])
            entries = self._sets.named[set_name]
            for what, given in _KINDS[kind].items():
                bound = numbers[value] if given is None else given
                if entries.setdefault((what, column), bound) != bound:
                    raise FileFormatError(
                        f"{column!r} has two {what} bounds, on which solvers disagree; keep one"
                    )

    def _padded(self, kind: str, fields: list[str]) -> list[str]:
        """The set, column and value of an entry that may leave out the first or the last."""
        size, has_value = len(fields), kind not in _WITHOUT_VALUE
        if kind in _KINDS and 1 + has_value <= size <= 3:
            may_lack_set = size < 3 and fields[0] in self._columns
            if may_lack_set and (has_value or size == 1 or fields[1] not in self._columns):
                return ["", *fields, ""][:3]
            if size > 1 and not has_value and all(map(is_number, fields[2:])):
                return [*fields[:2], ""]
        raise FileFormatError(
            f"cannot follow {' '.join([kind, *fields])[:60]!r}; a bound reads like 'UP BND x 5' "
            "or 'FR BND x', for an x that is listed under COLUMNS"
        )

    def apply(self, draft: Draft) -> None:
        given: dict[str, dict[str, float]] = {"integer": {}, "binary": {}, "semicontinuous": {}}
        given |= {"lower": draft.lower, "upper": draft.upper}
        for (what, column), bound in self._sets.merged(draft.doubts).items():
            given[what][column] = bound if abs(bound) < INFINITE else bound * math.inf
            if column not in draft.variables:
                draft.variables[column] = len(draft.variables)
                draft.doubts.append(
                    f"{column[:40]!r} is not listed under COLUMNS, so it is a new variable; "
                    "check its spelling"
                )
        draft.integers.update(given["integer"])
        draft.logic += map(Semicontinuous, given["semicontinuous"])
        # A marked column without any bound is binary.
        draft.binaries = {*given["binary"], *draft.integers.difference(draft.lower, draft.upper)}
        for column, upper in draft.upper.items():
            if upper < 0 and column not in draft.binaries:
                draft.lower.setdefault(column, -math.inf)
            elif upper == 1 and column in draft.integers and not draft.lower.get(column):
                draft.binaries.add(column)
