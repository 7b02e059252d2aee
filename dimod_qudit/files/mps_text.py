"""Respell MPS text in the plain free form that HiGHS reads rightly.

Left alone, HiGHS minimizes under ``OBJSENSE MAXIMIZE``, loses the entries of a column called
``name`` and misplaces the bounds of names with spaces. So fields are checked here and names are
replaced by aliases. What HiGHS cannot carry, such as quadratic rows, is set aside.
"""

import math
from collections.abc import Callable
from itertools import pairwise

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.source import line_error, unsupported

_OBJECTIVE_PRODUCTS = ("QUADOBJ", "QMATRIX", "QSECTION")
_ROW_LISTS = ("ROWS", "LAZYCONS", "USERCUTS")
_HEADERS = ("NAME", "OBJSENSE", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QCMATRIX", "ENDATA")
_HEADERS_READ = (*_HEADERS, *_ROW_LISTS, *_OBJECTIVE_PRODUCTS)
_UNSUPPORTED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "CSECTION": "cones",
    "SCENARIOS": "scenarios",
}
_FIXED_FIELD_STARTS = (0, 4, 14, 24, 39, 49, None)


class PlainMps:
    """An MPS file whose row ``i`` is called ``r<i>`` and whose column ``j`` is called ``v<j>``."""

    def __init__(self, text: str, split: Callable[[str], list[str]]) -> None:
        self.lines = ["NAME", "ROWS"]
        self.rows: dict[str, str] = {}
        self.columns: dict[str, str] = {}
        self.maximize = False
        self.binaries: set[str] = set()
        self.integers: set[str] = set()
        self.row_products: dict[str, list[tuple[str, str, float]]] = {}
        self._cost_rows: dict[str, bool] = {}  # only the first is the objective
        self._ranges: list[str] = []  # kept for last: HiGHS measures them from the RHS so far
        self._section = self._quadratic_row = ""
        for number, line in enumerate(text.split("\n"), start=1):
            try:
                self._add_line(line, split)
            except FileFormatError as error:
                raise line_error(number, str(error)) from None
        if self._section != "ENDATA":
            raise FileFormatError(
                "it has no ENDATA line, so it may be truncated; copy it again, or add ENDATA if "
                "it is whole"
            )

    def _add_line(self, line: str, split: Callable[[str], list[str]]) -> None:
        words = line.split()
        if line.upper().startswith("*SENSE:MAX"):  # PuLP's only record of the direction
            self.maximize = True
        if not words or words[0].startswith("*"):
            return
        if self._section == "ENDATA":
            raise FileFormatError("there is text after ENDATA; remove it or make it a comment")
        keyword = words[0].upper()
        # A data line may start with a keyword too, but then it has more fields or is indented.
        may_be_header = len(words) == 1 or (len(words) == 2 and not line[0].isspace())
        if keyword in _UNSUPPORTED and may_be_header:
            self._section = keyword
        elif keyword in _HEADERS_READ and (may_be_header or not self._section):
            self._open(keyword, line.strip()[len(keyword) :].strip())
        elif not self._section:
            raise FileFormatError(
                f"an MPS file starts with NAME or ROWS, not {line.strip()[:40]!r}; check that it "
                "is in MPS format and that comments start with an asterisk"
            )
        else:
            self._add_fields(words if self._section == "OBJSENSE" else split(line))

    def _open(self, section: str, argument: str) -> None:
        self._section = section
        if section == "OBJSENSE" and argument:
            self._add_fields([argument])
        elif section == "QCMATRIX":
            _look_up(self.rows, argument, "ROWS")
            if argument in self._cost_rows:
                raise FileFormatError("QCMATRIX is for constraints; use QMATRIX for the objective")
            self._quadratic_row = argument
        elif section == "QSECTION":
            if argument and not self._cost_rows.get(argument):
                raise FileFormatError("QSECTION is read for the objective only; use QCMATRIX")
            self.lines.append("QUADOBJ")
        elif section == "ENDATA":
            self.lines += ["RANGES", *self._ranges, section]
        elif section not in ("NAME", "OBJSENSE", "RANGES", *_ROW_LISTS):
            self.lines.append(section)

    def _add_fields(self, fields: list[str]) -> None:
        section, count = self._section, len(fields)
        if section in _UNSUPPORTED:
            raise FileFormatError(unsupported(_UNSUPPORTED[section]))
        if section == "OBJSENSE" and count == 1 and fields[0][:3].upper() in ("MIN", "MAX"):
            self.maximize = fields[0][:3].upper() == "MAX"
        elif section in _ROW_LISTS and count == 2 and fields[0].upper() in ("N", "L", "G", "E"):
            self._add_row(fields[0].upper(), fields[1])
        elif section == "ROWS" and count == 6 and fields[0] == "N":
            raise FileFormatError(unsupported("multiple objectives"))
        elif section == "COLUMNS" and count == 3 and fields[1].upper() == "'MARKER'":
            if fields[2].upper() not in ("'INTORG'", "'INTEND'"):
                raise FileFormatError(unsupported(f"{fields[2]} markers"))
            self.lines.append(f" M 'MARKER' {fields[2].upper()}")
        elif section == "COLUMNS" and count in (3, 5):
            column = self.columns.setdefault(fields[0], f"v{len(self.columns)}")
            self._add_entries(column, fields[1:])
        elif section in ("RHS", "RANGES") and 2 <= count <= 5:
            self._add_entries("SET", fields[count % 2 :])  # the name of the set is optional
        elif section == "BOUNDS" and 2 <= count <= 4:
            self._add_bound(fields[0].upper(), fields[1:])
        elif section in (*_OBJECTIVE_PRODUCTS, "QCMATRIX") and count == 3:
            self._add_product(fields[0], fields[1], _number(fields[2], finite=True))
        else:
            raise FileFormatError(
                f"{' '.join(fields)[:60]!r} is neither an entry of {section} nor a supported "
                "section; correct it, or copy the file again if it is truncated"
            )

    def _add_row(self, kind: str, name: str) -> None:
        if name in self.rows:
            raise FileFormatError(f"two rows are called {name!r}; rename one")
        self.rows[name] = f"r{len(self.rows)}"
        if kind == "N":
            self._cost_rows[name] = not self._cost_rows
        self.lines.append(f" {kind} {self.rows[name]}")

    def _add_entries(self, owner: str, pairs: list[str]) -> None:
        in_matrix = self._section == "COLUMNS"
        lines = self._ranges if self._section == "RANGES" else self.lines
        for row, value in zip(pairs[::2], pairs[1::2], strict=True):
            alias = _look_up(self.rows, row, "ROWS")
            number = _number(value, finite=in_matrix or row in self._cost_rows)
            if in_matrix or self._cost_rows.get(row, True):
                lines.append(f" {owner} {alias} {number}")

    def _add_bound(self, kind: str, fields: list[str]) -> None:
        if kind in ("SC", "SI"):
            raise FileFormatError(unsupported("semicontinuous variables"))
        if kind in ("FR", "MI", "PL", "BV"):
            has_set_name = len(fields) > 1 and fields[1] in self.columns
            name, value = fields[1 if has_set_name else 0], ""
        elif kind in ("LO", "UP", "FX", "LI", "UI") and len(fields) > 1:
            name, value = fields[-2], str(_number(fields[-1], finite=False))
        else:
            raise FileFormatError("a bound reads like 'UP BND x 5' or 'FR BND x'")
        alias = _look_up(self.columns, name, "COLUMNS")
        # Gurobi writes BV beside a fixed binary's FX, and HiGHS would keep only the first.
        if kind == "BV":
            self.binaries.add(name)
            return
        if kind in ("LI", "UI"):
            self.integers.add(name)
            kind = "LO" if kind == "LI" else "UP"
        self.lines.append(f" {kind} SET {alias} {value}")

    def _add_product(self, u: str, v: str, bias: float) -> None:
        aliases = " ".join(_look_up(self.columns, name, "COLUMNS") for name in (u, v))
        if self._section == "QCMATRIX":
            self.row_products.setdefault(self._quadratic_row, []).append((u, v, bias))
        else:
            self.lines.append(f" {aliases} {bias}")


def respell(text: str) -> PlainMps:
    """Read ``text`` as free MPS or, failing that, as fixed MPS, whose names may hold spaces."""
    try:
        return PlainMps(text, str.split)
    except FileFormatError as free_error:
        try:
            return PlainMps(text, _fixed_fields)
        except FileFormatError:
            raise free_error from None


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:stop] for start, stop in pairwise(_FIXED_FIELD_STARTS)]
    if any(left[-1:].strip() and right[:1].strip() for left, right in pairwise(fields)):
        raise FileFormatError("a field overruns its columns")
    return [field.strip() for field in fields if field.strip()]


def _look_up(aliases: dict[str, str], name: str, section: str) -> str:
    if name not in aliases:
        raise FileFormatError(f"{name[:40]!r} is not listed under {section}; add or correct it")
    return aliases[name]


def _number(field: str, finite: bool) -> float:
    try:
        value = float(field.upper().replace("D", "E"))  # Fortran writes 1.5D+2
    except ValueError:
        value = math.nan
    if math.isnan(value) or (finite and math.isinf(value)):
        raise FileFormatError(f"{field[:40]!r} is not a finite number such as -1.5; correct it")
    return value
