"""What the entries of each MPS section mean."""

import math
from collections.abc import Iterable

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.mps.bounds import Bounds
from dimod_qudit.files.mps.logic import LOGIC, LogicEntries
from dimod_qudit.files.mps.products import PRODUCTS, Products
from dimod_qudit.files.mps.values import Numbers, Sets, misfit, not_finite, unlisted
from dimod_qudit.files.rebuild import Term
from dimod_qudit.files.source import unsupported

_ROW_LISTS = ("ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS")
_SETTINGS = ("OBJSENSE", "OBJSENS", "OBJNAME", "REFROW")
_UNSUPPORTED = {
    "NLCONS": "nonlinear constraints",
    "CSECTION": "cones",
    "SCENARIOS": "scenarios",
}
SECTIONS = (
    *("NAME", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"),
    *(*_SETTINGS, *_ROW_LISTS, *PRODUCTS, *LOGIC, *_UNSUPPORTED),
)
_ROW_KINDS = {spelling: kind for kind in "NLGE" for spelling in (kind, kind.lower())}

Lines = Iterable[list[str]]  # the fields of each


class Entries:
    """The model so far, to which the entries of the open section are added."""

    def __init__(self, is_fixed: bool) -> None:
        self.section = ""
        self.maximize = False
        self._is_fixed = is_fixed
        self._argument = self._objective_name = self._column = ""
        self._rows: dict[str, list[Term]] = {}
        self._kinds: list[str] = []
        self._free_rows: dict[str, None] = {}
        self._columns: dict[str, int] = {}  # the id of each
        self._integers: set[str] = set()
        self._is_marked = self._has_markers = False
        self._limits: dict[str, Sets[str]] = {"RHS": Sets(), "RANGES": Sets()}
        self._bounds = Bounds(self._columns)
        self._products = Products(self._columns)
        self._numbers = Numbers()
        self._logic = LogicEntries(self._rows, self._columns, self._numbers)

    def knows(self, name: str) -> bool:
        return name in self._rows or name in self._columns

    def awaits_a_name(self) -> bool:
        return self.section in ("OBJNAME", "REFROW") and not self._argument

    def open(self, section: str, argument: str) -> None:
        self.section, self._argument = section, argument
        if section in _SETTINGS and argument:
            self.add([[argument]])
        elif section == "QCMATRIX" or (section == "QSECTION" and argument):
            if argument not in self._rows:
                raise unlisted(argument, "ROWS")
            if section == "QCMATRIX" and argument in self._free_rows:
                raise FileFormatError("QCMATRIX is for constraints; use QMATRIX for the objective")

    def add(self, lines: Lines) -> None:
        if self.section in _ROW_LISTS:
            self._add_rows(lines)
        elif self.section == "COLUMNS":
            self._add_columns(lines)
        elif self.section in self._limits:
            self._add_limits(lines)
        elif self.section == "BOUNDS":
            self._bounds.add(lines, self._numbers)
        elif self.section in PRODUCTS:
            self._products.add(self.section, self._argument, lines, self._numbers)
        elif self.section in LOGIC:
            self._logic.add(self.section, lines)
        else:
            for fields in lines:
                self._add_setting(fields)

    def draft(self) -> Draft:
        draft = Draft(dict(self._columns), self.maximize, integers=self._integers)
        self._bounds.apply(draft)
        rhs, ranges = (sets.merged(draft.doubts) for sets in self._limits.values())
        draft.doubts += [
            f"{name[:40]!r} is not listed under ROWS, so its {section} entry is ignored; check "
            "its spelling"
            for section, entries in (("RHS", rhs), ("RANGES", ranges))
            for name in sorted(entries.keys() - self._rows.keys())
        ]
        objective = self._objective()
        for name, products in self._products.by_row().items():
            draft.multiplied.update(*([term[i] for term in products] for i in (0, 1)))
            self._rows.get(name or objective, draft.objective).extend(products)
        if not math.isfinite(constant := -rhs.get(objective, 0.0)):
            raise FileFormatError(f"the RHS entry of {objective!r} is not finite; correct it")
        draft.objective += [*self._rows.get(objective, ()), (constant,)]
        if self.maximize:
            draft.objective = [(*term[:-1], -term[-1]) for term in draft.objective]

        draft.names, draft.rows = list(self._rows), list(self._rows.values())
        sides = [rhs.get(name, 0.0) for name in self._rows]
        inf, kinds = math.inf, self._kinds
        draft.row_lower = [b if k in "GE" else -inf for k, b in zip(kinds, sides, strict=True)]
        draft.row_upper = [b if k in "LE" else inf for k, b in zip(kinds, sides, strict=True)]
        for i, name in enumerate(self._rows if ranges else ()):
            if name in ranges and kinds[i] != "N":
                if kinds[i] == "L" or (kinds[i] == "E" and ranges[name] < 0):
                    draft.row_lower[i] = sides[i] - abs(ranges[name])
                else:
                    draft.row_upper[i] = sides[i] + abs(ranges[name])
        self._logic.apply(draft, self._free_rows)
        return draft

    def _objective(self) -> str:
        if self._objective_name and self._objective_name not in self._free_rows:
            raise FileFormatError(
                f"OBJNAME names {self._objective_name[:40]!r}, which is not an N row; correct it"
            )
        return self._objective_name or next(iter(self._free_rows), "")

    def _add_setting(self, fields: list[str]) -> None:
        if self.section in _UNSUPPORTED:
            raise FileFormatError(unsupported(_UNSUPPORTED[self.section]))
        if self.section not in _SETTINGS or len(fields) > 1:
            raise misfit(fields, self.section)
        self._argument = fields[0]
        if self.section == "OBJNAME":
            self._objective_name = fields[0]
        elif self.section != "REFROW":  # which only weighs the members of marked sets
            if fields[0][:3].upper() not in ("MIN", "MAX"):
                raise misfit(fields, self.section)
            self.maximize = fields[0][:3].upper() == "MAX"

    def _add_rows(self, lines: Lines) -> None:
        rows, kinds = self._rows, self._kinds
        for fields in lines:
            if len(fields) != 2 or fields[0] not in _ROW_KINDS:
                fields = self._lazy_row(fields)
            kind, name = fields
            if name in rows:
                raise FileFormatError(f"two rows are called {name!r}; rename one")
            rows[name] = []
            kinds.append(_ROW_KINDS[kind])
            if kind in "Nn":
                self._free_rows[name] = None

    def _lazy_row(self, fields: list[str]) -> list[str]:
        """The kind and name in an entry that also gives Gurobi's level of laziness."""
        if len(fields) == 6 and fields[0] == "N":
            raise FileFormatError(unsupported("multiple objectives"))
        kind = "".join(fields[:-1]).rstrip("123 ")
        if self.section == "ROWS" or kind not in _ROW_KINDS:
            raise misfit(fields, self.section)
        return [kind, fields[-1]]

    def _add_columns(self, lines: Lines) -> None:
        rows, column, numbers, inf = self._rows, self._column, self._numbers, math.inf
        key = len(self._columns) - 1
        for fields in lines:
            size = len(fields)
            if (size != 3 and size != 5) or fields[1] not in rows:
                if self._is_marker(fields):
                    continue
                if self._is_fixed and size in (2, 4) and column:  # a blank name is the last one
                    fields, size = [column, *fields], size + 1
                elif size not in (3, 5):
                    raise misfit(fields, self.section)
            if fields[0] != column:
                column = self._column = fields[0]
                if column in self._columns:
                    raise FileFormatError(
                        f"the entries of column {column!r} are apart; put them on adjacent lines"
                    )
                key = self._columns[column] = key + 1
                if self._is_marked:
                    self._integers.add(column)
            for i in (1,) if size == 3 else (1, 3):
                if (row := rows.get(fields[i])) is None:
                    raise unlisted(fields[i], "ROWS")
                bias = numbers[fields[i + 1]]
                if row and row[-1][0] == key:
                    if row[-1][1] != bias:
                        raise _repeated(f"column {column!r}", fields[i])
                elif not -inf < bias < inf:
                    raise not_finite(fields[i + 1])
                elif bias:
                    row.append((key, bias))

    def _is_marker(self, fields: list[str]) -> bool:
        if len(fields) < 3 or fields[-2].upper() != "'MARKER'":
            return False
        if fields[-1].upper() not in ("'INTORG'", "'INTEND'"):
            raise FileFormatError(unsupported(f"{fields[-1][:40]} markers"))
        if len(fields) > 3:
            raise misfit(fields, self.section)
        self._is_marked = fields[-1].upper() == "'INTORG'"
        self._has_markers |= self._is_marked
        if not self._has_markers:
            raise FileFormatError("'INTEND' comes before any 'INTORG'; mark where integers start")
        return True

    def _add_limits(self, lines: Lines) -> None:
        sets, numbers = self._limits[self.section].named, self._numbers
        for fields in lines:
            size = len(fields)
            if not 2 <= size <= 5:
                raise misfit(fields, self.section)
            first = size % 2  # the name of the set is optional
            entries = sets[fields[0] if first else ""]
            if not first and fields[0] not in self._rows:
                raise unlisted(fields[0], "ROWS")  # more likely a field is missing
            for i in (first,) if size < 4 else (first, first + 2):
                value = numbers[fields[i + 1]]
                if entries.setdefault(fields[i], value) != value:
                    raise _repeated(self.section, fields[i])


def _repeated(owner: str, row: str) -> FileFormatError:
    return FileFormatError(
        f"{owner} has two entries for row {row!r}, on which solvers disagree; keep one"
    )
