"""The MPS sections for sets, indicator rows and functions."""

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import NamedTuple

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.logic.builder import LogicStatement
from dimod_qudit.files.logic.general import FUNCTIONS, check_function, general
from dimod_qudit.files.logic.indicator import IndicatorRow
from dimod_qudit.files.logic.piecewise import PiecewiseLinear, add_costs
from dimod_qudit.files.logic.sos import SETS, Sos1
from dimod_qudit.files.mps.values import Numbers, is_number, misfit, unlisted

LOGIC = ("SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON")
_ARROWS = {"IF": "->", "OI": "<-", "FF": "<->"}


class _GeneralEntry(NamedTuple):
    function: str
    name: str
    operands: list[str | float]  # the result first; for PWL, x and y and then the coordinates


class LogicEntries:
    """The statements so far, beside the rows and columns so far."""

    def __init__(self, rows: Container[str], columns: dict[str, int], numbers: Numbers) -> None:
        self._rows, self._columns, self._numbers = rows, columns, numbers
        self._sets: list[Sos1] = []
        self._named_sets: dict[str, Sos1] = {}
        self._indicators: dict[str, tuple[str, int, str]] = {}
        self._general: list[_GeneralEntry] = []
        self._functions: dict[str, PiecewiseLinear] = {}
        self._costs: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def add(self, section: str, lines: Iterable[list[str]]) -> None:
        for fields in lines:
            size = len(fields)
            if section in ("SOS", "SETS"):
                self._add_to_sets(section, fields)
            elif section == "GENCONS":
                self._add_general(fields)
            elif section == "INDICATORS" and size == 4 and fields[0].upper() in _ARROWS:
                self._add_indicator(*fields)
            elif section == "PWLOBJ" and size == 3:
                self._costs[self._column(fields[0])].append(self._pair(fields[1:]))
            elif section == "PWLNAM" and size == 5 and fields[0] not in self._functions:
                y, x = map(self._column, fields[1:3])
                function = PiecewiseLinear(fields[0], y, x, [], self._pair(fields[3:]))
                self._functions[function.name] = function
            elif section == "PWLCON" and size == 3:
                if fields[0] not in self._functions:
                    raise unlisted(fields[0], "PWLNAM")
                self._functions[fields[0]].points.append(self._pair(fields[1:]))
            else:
                raise misfit(fields, section)

    def apply(self, draft: Draft, free_rows: Container[str]) -> None:
        draft.logic += [*self._sets, *self._functions.values(), *map(_statement, self._general)]
        for i, name in enumerate(draft.names if self._indicators else ()):
            if name in self._indicators:
                if name in free_rows:
                    raise FileFormatError(f"{name!r} is an N row; put its indicator on another")
                draft.logic.append(IndicatorRow(name, i, *self._indicators[name]))
        if self._costs:
            add_costs(draft, self._costs)

    def _column(self, name: str) -> str:
        if name not in self._columns:
            raise unlisted(name, "COLUMNS")
        return name

    def _pair(self, fields: list[str]) -> tuple[float, float]:
        return self._numbers[fields[0]], self._numbers[fields[1]]

    def _add_to_sets(self, section: str, fields: list[str]) -> None:
        """``S1 [SOS] [name] [priority]`` opens a set, and ``[set] column [weight]`` joins one."""
        if fields[-1] not in self._columns and ":" in fields[-1] and fields[0].upper() not in SETS:
            fields = [*fields[:-1], *fields[-1].rsplit(":", 1)]
        has_weight = len(fields) > 1 and is_number(fields[-1])
        *owner, column = fields[:-1] if has_weight else fields
        is_member = column in self._columns and (not owner or owner[0] in self._named_sets)
        if fields[0].upper() in SETS and not (is_member and self._sets):
            words = fields[2:] if fields[1:2] == ["SOS"] else fields[1:]
            name = words[0] if words else f"SOS{len(self._sets)}"
            self._sets.append(SETS[fields[0].upper()](name, []))
            self._named_sets[name] = self._sets[-1]
        elif self._sets and len(owner) <= 1 and (not owner or owner[0] in self._named_sets):
            members = (self._named_sets[owner[0]] if owner else self._sets[-1]).members
            # Pyomo lists no column for a variable that is in sets alone.
            weight = self._numbers[fields[-1]] if has_weight else len(members) + 1
            members.append((column if has_weight else self._column(column), weight))
        else:
            raise misfit(fields, section)

    def _add_indicator(self, kind: str, row: str, bit: str, value: str) -> None:
        if row not in self._rows:
            raise unlisted(row, "ROWS")
        if row in self._indicators:
            raise FileFormatError(f"row {row!r} has two indicators; give each a row of its own")
        if self._numbers[value] not in (0, 1):
            raise FileFormatError(f"the indicator of row {row!r} is {value}; make it 0 or 1")
        self._indicators[row] = self._column(bit), int(self._numbers[value]), _ARROWS[kind.upper()]

    def _add_general(self, fields: list[str]) -> None:
        """A line with a function and a name opens a constraint, and those below list its parts."""
        last = self._general[-1] if self._general else None
        if last and last.function == "PWL" and len(fields) == 2:
            if not last.operands:
                last.operands.extend(map(self._column, fields))
                return
            if is_number(fields[0]):
                last.operands.extend(self._pair(fields))
                return
        if len(fields) > 1 or (fields[0] not in self._columns and fields[0].upper() in FUNCTIONS):
            size = 2 if fields[0].upper() == "NORM" else 1
            function, name = " ".join(fields[:size]).upper(), " ".join(fields[size:])
            check_function(function)
            self._general.append(_GeneralEntry(function, name or f"GC{len(self._general)}", []))
        elif not last or last.function == "PWL":
            raise misfit(fields, "GENCONS")
        elif last.operands and fields[0] not in self._columns and is_number(fields[0]):
            last.operands.append(self._numbers[fields[0]])
        else:
            last.operands.append(self._column(fields[0]))


def _statement(entry: _GeneralEntry) -> LogicStatement:
    function, name, operands = entry
    if not operands:
        raise FileFormatError(f"{function} in {name!r} has no variables; list them below it")
    if function != "PWL":
        return general(function, name, str(operands[0]), operands[1:])
    (x, y), numbers = map(str, operands[:2]), list(map(float, operands[2:]))
    return PiecewiseLinear(name, y, x, list(zip(numbers[::2], numbers[1::2], strict=True)))
