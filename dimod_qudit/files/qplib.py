"""QPLIB's format (Furini et al., 2019): lists of numbers in a fixed order, without keywords."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.source import BYTES_EACH, check_size, line_error, split_blocks

T = TypeVar("T")

# The kinds of objective, of variables and of constraints, which decide what lists there are.
_TYPE = re.compile("[LDCQ][CBMIG][NBLDCQ]")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.I | re.A)
_CONTINUOUS, _INTEGER, _BINARY = range(3)


def parse_qplib(text: str, max_bytes: int) -> Draft:
    """The model in a file's text. Its starting point is checked and left out."""
    lines = _Lines(text)
    lines.take("the problem's name", str)
    objective, domain, constraints = lines.take("the problem's type, such as QCL", _type)
    maximize = lines.take("minimize or maximize", _is_maximize)
    size = lines.take("the number of variables", _count)
    has_rows = constraints not in "NB"
    height = lines.take("the number of constraints", _count) if has_rows else 0
    subject = f"the memory for its {size:,} variables and {height:,} constraints"
    check_size(BYTES_EACH * (size + height), max_bytes, subject)
    column, row = _index(size), _index(height)

    draft, sign = Draft({}, maximize, rows=[[] for _ in range(height)]), -1 if maximize else 1
    # The library halves every entry of a triangle, whether or not it is on the diagonal.
    if objective != "L":
        products = lines.table("quadratic terms of the objective", column, column, _finite)
        draft.objective += [(u, v, sign * bias / 2) for u, v, bias in products if bias]
    costs = lines.vector("linear coefficients of the objective", size, _finite)
    draft.objective += [(v, sign * bias) for v, bias in enumerate(costs) if bias]
    draft.objective.append((sign * lines.take("the objective's constant", _finite),))
    if constraints in "DCQ":
        products = lines.table("quadratic terms of the constraints", row, column, column, _finite)
        for r, u, v, bias in products:
            draft.rows[r] += [(u, v, bias / 2)] if bias else []
    if has_rows:
        for r, v, bias in lines.table("linear terms of the constraints", row, column, _finite):
            draft.rows[r].append((v, bias))
    every_row = draft.objective, *draft.rows
    draft.multiplied = {v for terms in every_row for t in terms if len(t) == 3 for v in t[:2]}

    limit = _limit(lines.take("the value for infinity", _positive))
    if has_rows:
        draft.row_lower = lines.vector("left-hand sides", height, limit)
        draft.row_upper = lines.vector("right-hand sides", height, limit)
    lower, upper = [0.0] * size, [1.0] * size
    if domain != "B":
        lower = lines.vector("lower bounds", size, limit)
        upper = lines.vector("upper bounds", size, limit)
    if domain in "MG":
        kinds = lines.vector("variable types", size, _kind)
    else:
        kinds = [_CONTINUOUS if domain == "C" else _INTEGER] * size

    lines.vector("starting values", size, _number)
    if has_rows:
        lines.vector("starting multipliers of the constraints", height, _number)
    lines.vector("starting multipliers of the bounds", size, _number)
    names = lines.names("names of variables", "x", size)
    if has_rows or lines.has_more():
        draft.names = lines.names("names of constraints", "c", height)
    if lines.has_more():
        raise line_error(lines.line, "there is text after the model; check the counts above it")

    for key, (v, kind, low, high) in enumerate(zip(names, kinds, lower, upper, strict=True)):
        if draft.variables.setdefault(v, key) != key:
            raise FileFormatError(f"two variables have the name {v!r}; rename one")
        draft.lower[v], draft.upper[v] = low, high
        if kind == _BINARY or (kind, low, high) == (_INTEGER, 0, 1):
            draft.binaries.add(v)
        elif kind == _INTEGER:
            draft.integers.add(v)
    return draft


class _Lines:
    """The lines that hold data. Whatever follows the fields that a line needs is a comment."""

    def __init__(self, text: str) -> None:
        blocks = split_blocks(text, "(?<=\n)")
        lines = (line for block in blocks for line in block.removesuffix("\n").split("\n"))
        split = ((number, line.split(None, 4)) for number, line in enumerate(lines, 1))
        self._data = (entry for entry in split if entry[1] and entry[1][0][0] not in "!%#")
        self._ahead: list[str] | None = None
        self.line = 0

    def has_more(self) -> bool:
        if self._ahead is None:
            self.line, self._ahead = next(self._data, (self.line, None))
        return self._ahead is not None

    def take(self, what: str, read: Callable[[str], T]) -> T:
        return self._fields(what, (read,))[0]

    def table(self, what: str, *readers: Callable[[str], Any]) -> Iterator[list[Any]]:
        """A count, and then that many lines."""
        count, entry = self.take(f"the number of {what}", _count), f"one of the {what}"
        return (self._fields(entry, readers) for _ in range(count))

    def vector(self, what: str, size: int, read: Callable[[str], T]) -> list[T]:
        """A default, and then a table of the entries that differ from it."""
        values = [self.take(f"the default of the {what}", read)] * size
        for i, value in self.table(what, _index(size), read):
            values[i] = value
        return values

    def names(self, what: str, prefix: str, size: int) -> list[str]:
        given = dict(self.table(what, _index(size), str))
        return [given.get(i) or f"{prefix}{i + 1}" for i in range(size)]

    def _fields(self, what: str, readers: tuple[Callable[[str], T], ...]) -> list[T]:
        self.has_more()
        fields, self._ahead = self._ahead, None
        if fields is None:
            raise line_error(self.line, f"the file ends before {what}, so it may be truncated")
        try:
            if len(fields) < len(readers):
                raise ValueError(f"it needs {len(readers)} fields")
            values = [read(field) for read, field in zip(readers, fields, strict=False)]
            # With a wrong count, an entry of a table would otherwise pass for a single number.
            if len(fields) > len(readers) and _NUMBER.fullmatch(fields[len(readers)]):
                raise ValueError("it has too many numbers; check the count above it")
        except ValueError as error:
            found = " ".join(fields)[:60]
            raise line_error(self.line, f"expected {what}, not {found!r}: {error}") from None
        return values


def _type(field: str) -> tuple[str, ...]:
    if not _TYPE.fullmatch(field.upper()):
        raise ValueError("its letters are one each of LDCQ, CBMIG and NBLDCQ")
    return tuple(field.upper())


def _is_maximize(field: str) -> bool:
    if not re.fullmatch("(min|max)imi[sz]e", field.lower()):
        raise ValueError("the third line gives the sense")
    return field.lower().startswith("max")


def _count(field: str) -> int:
    if not (field.isdecimal() and len(field) < 20):
        raise ValueError("it must be a whole number, at least 0")
    return int(field)


def _index(size: int) -> Callable[[str], int]:
    def read(field: str) -> int:
        if not 1 <= (index := _count(field)) <= size:
            raise ValueError(f"the index must be from 1 to {size}")
        return index - 1

    return read


def _kind(field: str) -> int:
    if field not in ("0", "1", "2"):
        raise ValueError("a type is 0 for continuous, 1 for integer or 2 for binary")
    return int(field)


def _number(field: str) -> float:
    if not _NUMBER.fullmatch(field):
        raise ValueError(f"{field[:40]!r} is not a number")
    return float(field.lower().replace("d", "e"))


def _finite(field: str) -> float:
    if math.isinf(value := _number(field)):
        raise ValueError("a coefficient must be finite")
    return value


def _positive(field: str) -> float:
    if (value := _number(field)) <= 0:
        raise ValueError("it must be above 0")
    return value


def _limit(infinity: float) -> Callable[[str], float]:
    def read(field: str) -> float:
        value = _number(field)
        return value if abs(value) < infinity else math.copysign(math.inf, value)

    return read
