"""Read LP text through dimod, after respelling it in the plain form that dimod reads rightly.

Left alone, dimod's reader takes ``x y`` for ``x + y``, ``x +`` for ``x + 1`` and the start of
``inflow`` for a number. So each statement's syntax is checked here and each name is replaced by
a harmless alias, while dimod gathers the terms and builds the model.
"""

import math
import re

import dimod

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.lp_sections import Section, split_sections
from dimod_qudit.files.rows import RowLabels, sides
from dimod_qudit.files.source import line_error
from dimod_qudit.files.tidy import checked_bounds

# Patterns over the symbols of a Section.
_NAME = r"[nif](?!:)"
_VALUE = r"[-+]?[#i]"
_TERM = rf"(?:#?{_NAME}|#)"
_PRODUCT = rf"#?{_NAME}(?:\*{_NAME}|\^#)"
_LINEAR = rf"[-+]?{_TERM}(?:[-+]{_TERM})*"
_QUADRATIC = rf"(?:[-+]?{_PRODUCT}(?:[-+]{_PRODUCT})*)?"
_LABEL = r"[nif#]:"

_OPPOSITE = {"<": ">", ">": "<", "=": "=", "+": "-", "-": "+"}
_ROW_FORM = "a constraint reads like 'name: 2 x + [ 3 x * y ] <= 4', with variables on the left"
_OBJECTIVE_FORM = "an objective reads like 'name: 2 x + [ 6 x * y + 2 x ^ 2 ] / 2 + 1'"
_BOUND_FORM = "a bound reads like '0 <= x <= 5', 'x >= -1' or 'x free'"
_LIST_FORM = "this section lists names, separated by spaces"
_FORMS = {"min": _OBJECTIVE_FORM, "max": _OBJECTIVE_FORM, "bounds": _BOUND_FORM}
_FORMS |= {"rows": _ROW_FORM, "more_rows": _ROW_FORM, "binary": _LIST_FORM, "general": _LIST_FORM}

_Limits = dict[str, float]  # a lower limit under ">" and an upper one under "<"


def load_lp(text: str) -> tuple[dimod.ConstrainedQuadraticModel, bool]:
    """The model in LP ``text`` as a minimization, and whether the text maximizes."""
    sections = split_sections(text)
    plain = _PlainText()
    for section in sections:
        plain.add(section)
    plain.check_bounds()
    try:
        cqm = dimod.lp.loads(str(plain))
    except (ValueError, RuntimeError) as error:
        raise FileFormatError(f"dimod's LP reader refused it ({error})") from error
    cqm.relabel_variables({alias: name for name, alias in plain.aliases.items()})
    cqm.relabel_constraints({f"r{i}": label for i, label in enumerate(plain.row_labels())})
    return cqm, sections[0].kind == "max"


class _Cursor:
    """A position in a section, moved by matching patterns against its symbols."""

    def __init__(self, section: Section) -> None:
        self.section = section
        self.symbols = "".join(section.symbols)
        self.position = 0

    def done(self) -> bool:
        return self.position == len(self.symbols)

    def sees(self, pattern: str) -> re.Match[str] | None:
        return re.compile(pattern).match(self.symbols, self.position)

    def take(self, pattern: str) -> range:
        """Step over a match, if there is one, and return the positions of its tokens."""
        start = self.position
        if match := self.sees(pattern):
            self.position = match.end()
        return range(start, self.position)

    def expect(self, pattern: str) -> range:
        if not (found := self.take(pattern)):
            raise self.error()
        return found

    def word(self, pattern: str) -> str:
        """The first token of a match, or an empty string."""
        found = self.take(pattern)
        return self.section.tokens[found[0]] if found else ""

    def comparison(self) -> str:
        return self.symbols[self.expect("[<>=]")[0]]

    def value(self) -> float:
        found = self.expect(_VALUE)
        size = float(self.section.tokens[found[-1]])
        return -size if self.symbols[found[0]] == "-" else size

    def ends_row(self) -> bool:
        lines, here = self.section.lines, self.position
        return self.done() or lines[here] != lines[here - 1] or bool(self.sees(_LABEL))

    def error(self, position: int | None = None) -> FileFormatError:
        here = self.position if position is None else position
        tokens, last = self.section.tokens, min(here, len(self.symbols) - 1)
        nearby = " ".join(tokens[max(here - 3, 0) : here + 3])[:80]
        return line_error(
            self.section.lines[last], f"cannot follow {nearby!r}; {_FORMS[self.section.kind]}"
        )


class _PlainText:
    """An LP file with one of each section, one spelling of each operator and aliases as names."""

    def __init__(self) -> None:
        self.aliases: dict[str, str] = {}
        self.objective = "min"
        self.rows: list[str] = []
        self.row_names: list[tuple[str, list[str]]] = []  # with the suffix of each side
        self.bounds: dict[str, _Limits] = {}
        self.declared: dict[str, dict[str, None]] = {"general": {}, "binary": {}}

    def __str__(self) -> str:
        lines = [self.objective, "st", *self.rows, "bounds"]
        for name, limits in self.bounds.items():
            lines += [f"{self.aliases[name]} {side}= {value}" for side, value in limits.items()]
        for kind, names in self.declared.items():
            lines += [kind, *(self.aliases[name] for name in names)]
        return "\n".join([*lines, "end\n"])

    def add(self, section: Section) -> None:
        cursor = _Cursor(section)
        if section.kind in ("min", "max"):
            cursor.take(_LABEL)
            self.objective = f"{section.kind} obj: {self._expression(cursor, halved=True)}"
            if not cursor.done():
                raise cursor.error()
        while not cursor.done():
            if section.kind == "bounds":
                self._add_bound(cursor)
            elif section.kind in self.declared:
                self.declared[section.kind][self._variable(cursor)] = None
            else:
                self._add_row(cursor)

    def check_bounds(self) -> None:
        """Refuse impossible bounds now, because dimod clips them into the range of their type."""
        for name, limits in self.bounds.items():
            lower, upper = limits.get(">", 0), limits.get("<", math.inf)
            if name in self.declared["binary"]:
                lower, upper = max(lower, 0), min(upper, 1)
            checked_bounds(name, lower, upper, is_integer=name in self.declared["general"])

    def row_labels(self) -> list[str]:
        labels = RowLabels(name for name, _ in self.row_names)
        return [
            labels.new(name or f"R{i}", suffix, is_given=bool(name))
            for i, (name, suffixes) in enumerate(self.row_names)
            for suffix in suffixes
        ]

    def _add_row(self, cursor: _Cursor) -> None:
        name = cursor.word(_LABEL)
        limits = _leading_limit(cursor) if _starts_range(cursor) else {}
        lhs = self._expression(cursor, halved=False)
        _add_trailing_limit(cursor, limits)
        if not cursor.ends_row():
            raise cursor.error()
        parts = sides(name, limits.get(">", -math.inf), limits.get("<", math.inf))
        for _, sense, rhs in parts:
            self.rows.append(f"r{len(self.rows)}: {lhs} {sense.replace('==', '=')} {rhs}")
        self.row_names.append((name, [suffix for suffix, _, _ in parts]))

    def _add_bound(self, cursor: _Cursor) -> None:
        limits = _leading_limit(cursor) if cursor.sees(f"{_VALUE}[<>=]{_NAME}") else {}
        name = self._variable(cursor)
        if not limits and cursor.take("f"):
            limits = {">": -math.inf, "<": math.inf}
        elif not limits or cursor.sees("[<>=]"):
            _add_trailing_limit(cursor, limits)
        self.bounds.setdefault(name, {}).update(limits)

    def _expression(self, cursor: _Cursor, halved: bool) -> str:
        parts = self._spell(cursor, cursor.take(_LINEAR))
        while opening := cursor.take(r"[-+]\[" if parts else r"[-+]?\["):
            products = self._spell(cursor, cursor.take(_QUADRATIC))
            cursor.expect(r"\]/#" if halved else r"\]")
            for i in range(opening.stop, cursor.position):
                if cursor.symbols[i] in "^/" and float(cursor.section.tokens[i + 1]) != 2:
                    raise cursor.error(i)
            if cursor.symbols[opening[0]] == "-":  # dimod takes no minus before a bracket
                products = [_OPPOSITE.get(token, token) for token in products]
            parts += ["+ [", *products, "] / 2" if halved else "]"]
            parts += self._spell(cursor, cursor.take(f"(?=[-+]){_LINEAR}"))
        return " ".join(parts)

    def _spell(self, cursor: _Cursor, found: range) -> list[str]:
        """The plain tokens of a run of terms, starting with a sign."""
        spelled = ["+"] if found and cursor.symbols[found[0]] not in "+-" else []
        run = slice(found.start, found.stop)
        for symbol, token in zip(cursor.symbols[run], cursor.section.tokens[run], strict=True):
            if symbol in "nif":
                spelled.append(self._alias(token))
            elif symbol != "#":
                spelled.append(symbol)
            elif math.isfinite(float(token)):
                spelled.append(token)
            else:
                line = cursor.section.lines[cursor.section.tokens.index(token)]
                raise line_error(line, f"{token[:40]} is too large for a float; rescale the model")
        return spelled

    def _variable(self, cursor: _Cursor) -> str:
        if not (name := cursor.word(_NAME)):
            raise cursor.error()
        self._alias(name)
        return name

    def _alias(self, name: str) -> str:
        if name not in self.aliases:
            self.aliases[name] = f"v{len(self.aliases)}"
        return self.aliases[name]


def _starts_range(cursor: _Cursor) -> bool:
    """Tell ``1 <= 2 x <= 3`` from ``1 <= 2``, which ends after its second number."""
    start = cursor.position
    ranged = cursor.take(f"{_VALUE}[<>]") and not (cursor.take("[-+]?#") and cursor.ends_row())
    cursor.position = start
    return bool(ranged)


def _leading_limit(cursor: _Cursor) -> _Limits:
    value = cursor.value()
    return _limits(_OPPOSITE[cursor.comparison()], value)


def _add_trailing_limit(cursor: _Cursor, limits: _Limits) -> None:
    trailing = _limits(cursor.comparison(), cursor.value())
    if limits.keys() & trailing.keys():
        raise cursor.error(cursor.position - 1)
    limits.update(trailing)


def _limits(comparison: str, value: float) -> _Limits:
    return dict.fromkeys("><" if comparison == "=" else comparison, value)
